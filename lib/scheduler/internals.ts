// The scheduler's front: all that a feature may do with a port, beyond its public methods.

import type { Internals } from '../core/manager/internals.js';
import type { Closable } from '../util/base/abort.js';
import { wrongType } from '../util/base/check.js';
import { TimerError } from '../util/base/errors.js';
import { Listeners } from '../util/containers/listeners.js';
import { perThread } from '../util/runtime/runtime.js';
import type { Waiter } from './admission/line.js';
import { Endpoint } from './endpoint.js';
import type { OpenScheduler, QueueSpec } from './shared/scheduler.js';
import { type SourceOptions, StreamSource } from './streams/source.js';

export { roomFor } from './admission/admission.js';
export { Waiter } from './admission/line.js';
export { PLAIN } from './channels/records.js';
export { type HandlerTimeout, Timeouts } from './dispatch/timeouts.js';
export { Claims } from './shared/claims.js';
export { hashOfFlow, homeOf } from './shared/flow.js';
export type { Stream, StreamOwner, StreamSource } from './streams/source.js';

export class PortInternals implements Closable {
  /** Only the scheduler's own files may use this. */
  readonly endpoint = endpointFor(this.manager, this.scheduler);
  /** Where events are offered, and wait for room. */
  readonly room = this.endpoint.room;
  readonly maxDataBytes = this.scheduler.maxDataBytes;
  isClosed = false;
  private readonly closing = new Listeners();
  private readonly unsubscribe = this.manager.onClosed(() => this.dropWaiters());

  constructor(
    readonly manager: Internals,
    private readonly scheduler: OpenScheduler,
  ) {}

  /** Checks a queue's name. */
  specOf(queue: string): QueueSpec {
    return this.endpoint.router.specOf(queue);
  }

  publish(): void {
    if (this.manager.context.member.isOpen()) this.endpoint.outbound.publish();
  }

  /** Plugs in a source of streams. From its first stream on, every worker applies the rule for holes. */
  openSource(options: SourceOptions): StreamSource {
    return new StreamSource(this.endpoint.streams, this.room, this.endpoint.onNews, options);
  }

  /** Calls `listener` when the port or its manager closes. */
  onClosed(listener: () => void): () => void {
    return this.closing.subscribe(listener);
  }

  isOpen(): boolean {
    return !this.isClosed && this.manager.context.member.isOpen();
  }

  checkOpen(): void {
    if (!this.isOpen()) throw this.closedError();
  }

  closedError(): TimerError {
    const { member } = this.manager.context;
    if (!member.isOpen()) return member.closedError();
    const message = `the port of worker ${member.worker} is closed. Make a new one`;
    return new TimerError('ERR_HTIMER_CLOSED', message);
  }

  /** Only `EventPort` calls this. Returns the waiters that were left in the port's line. */
  close(): Waiter[] {
    this.isClosed = true;
    this.unsubscribe();
    return this.dropWaiters();
  }

  private dropWaiters(): Waiter[] {
    this.closing.emitLast();
    return this.room.drain();
  }
}

// All copies of htimer on a thread share these tables, as they share the table of managers.
const endpoints = perThread('endpoints', () => new WeakMap<Internals, Map<number, Endpoint>>());
const ports = perThread('ports', () => new WeakMap<object, PortInternals>());

/** Finds or makes the manager's endpoint on a scheduler. Throws if that endpoint has an open port. */
function endpointFor(internals: Internals, scheduler: OpenScheduler): Endpoint {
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

export const registerPort = (port: object, internals: PortInternals): void => void ports.set(port, internals);

export function internalsOfPort(port: object): PortInternals {
  const internals = ports.get(port);
  if (internals === undefined) throw wrongType('port', port, 'an EventPort of this release of htimer');
  return internals;
}
