// What it takes to open a port: its handlers, and the station of its manager.

import { badChoice, checkFunction, checkObject, checkOptionNames, wrongType } from '../base/check.js';
import type { Closable } from '../base/cut-short.js';
import { TimerError } from '../base/errors.js';
import type { Inside } from '../manager/inside.js';
import { perThread } from '../runtime/runtime.js';
import type { EventHandler } from './local/stage.js';
import { Station } from './local/station.js';
import type { OpenScheduler } from './shared/scheduler.js';

/** What htimer/sockets may do with a port, beyond its public methods. */
export interface PortInside {
  readonly inside: Inside;
  readonly station: Station;
  readonly life: Closable;
  isOpen(): boolean;
  checkOpen(): void;
}

// All copies of htimer on a thread share these, as they share the table of managers.
const stations = perThread('stations.1', () => new WeakMap<Inside, Map<number, Station>>());
const ports = perThread('ports.1', () => new WeakMap<object, PortInside>());

export const registerPort = (port: object, inside: PortInside): void => void ports.set(port, inside);

export function insideOfPort(port: object): PortInside {
  const inside = ports.get(port);
  if (inside === undefined) throw wrongType('port', port, 'an EventPort of this release of htimer');
  return inside;
}

export function checkedHandlers(
  { context }: Inside,
  scheduler: OpenScheduler,
  options: { handlers?: object },
): Map<string, EventHandler> {
  const { group, worker } = context.member;
  if (group.identity !== scheduler.group.identity) {
    throw new TimerError(
      'ERR_HTIMER_BAD_GROUP',
      'the manager and the scheduler belong to different groups. Make the manager with the group that createScheduler got',
    );
  }
  checkOptionNames(options, ['handlers']);
  const { handlers = {} } = options;
  checkObject('handlers', handlers);
  const given = new Map(Object.entries(handlers));
  const names = scheduler.queues.map(({ name }) => name);
  for (const [name, handler] of given) {
    if (!names.includes(name)) throw badChoice('each name in handlers', name, names);
    checkFunction(`handlers.${name}`, handler);
  }
  for (const { name, workers } of scheduler.queues) {
    if (workers.includes(worker) === given.has(name)) continue;
    throw new TypeError(
      given.has(name)
        ? `handlers.${name} would never run, since the workers of queue '${name}' are [${workers.join(', ')}] and this is worker ${worker}. Remove the handler, or add ${worker} to that queue's workers`
        : `handlers.${name} is missing, and queue '${name}' lists this worker (${worker}). Add the handler, or give that queue workers without ${worker}`,
    );
  }
  return new Map(names.filter((name) => given.has(name)).map((name) => [name, given.get(name)]));
}

/** The manager's station on a scheduler, which must have no open port. */
export function stationFor(inside: Inside, scheduler: OpenScheduler): Station {
  const { member } = inside.context;
  member.checkOpen();
  const byScheduler = stations.get(inside) ?? new Map<number, Station>();
  const station =
    byScheduler.get(scheduler.identity) ??
    new Station(inside, scheduler, () => byScheduler.delete(scheduler.identity));
  stations.set(inside, byScheduler.set(scheduler.identity, station));
  if (!station.hasPort()) return station;
  throw new TimerError(
    'ERR_HTIMER_WORKER_TAKEN',
    `worker ${member.worker} has a port on this scheduler already. Use that one, or close it`,
  );
}
