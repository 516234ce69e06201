// What it takes to open a port: its options, and the endpoint of its manager.

import type { Internals } from '../core/manager/internals.js';
import { badChoice, checkFunction, checkObject, withDefaults } from '../util/base/check.js';
import { TimerError } from '../util/base/errors.js';
import { perThread } from '../util/runtime/runtime.js';
import type { OnEventError } from './dispatch/failures.js';
import type { EventHandler } from './dispatch/runner.js';
import { Endpoint } from './endpoint.js';
import type { OpenScheduler } from './shared/scheduler.js';

/** All copies of htimer on a thread share this, as they share the table of managers. */
const endpoints = perThread('endpoints', () => new WeakMap<Internals, Map<number, Endpoint>>());

/** Returns the handlers by the numbers of their queues. */
export function checkedOptions(
  { context }: Internals,
  scheduler: OpenScheduler,
  options: { handlers?: object; onError?: unknown },
): { handlers: Map<number, EventHandler>; onError: OnEventError | undefined } {
  const { group, worker } = context.member;
  if (group.identity !== scheduler.group.identity) {
    throw new TimerError(
      'ERR_HTIMER_BAD_GROUP',
      'the manager and the scheduler belong to different groups. Make the manager with the group that createScheduler got',
    );
  }
  const { handlers, onError } = withDefaults(options, { handlers: {}, onError: undefined });
  if (onError !== undefined) checkFunction('onError', onError);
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
  const served = scheduler.queues.filter(({ name }) => given.has(name));
  return {
    handlers: new Map(served.map(({ name, number }) => [number, given.get(name)])),
    onError: onError as OnEventError | undefined,
  };
}

/** The manager's endpoint on a scheduler, which must have no open port. */
export function endpointFor(internals: Internals, scheduler: OpenScheduler): Endpoint {
  const { member } = internals.context;
  member.checkOpen();
  const byScheduler = endpoints.get(internals) ?? new Map<number, Endpoint>();
  const endpoint =
    byScheduler.get(scheduler.identity) ??
    new Endpoint(internals, scheduler, () => byScheduler.delete(scheduler.identity));
  endpoints.set(internals, byScheduler.set(scheduler.identity, endpoint));
  if (!endpoint.isPortOpen) return endpoint;
  throw new TimerError(
    'ERR_HTIMER_WORKER_TAKEN',
    `worker ${member.worker} has a port on this scheduler already. Use that one, or close it`,
  );
}
