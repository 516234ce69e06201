// The scheduler's front: all that a feature may do with a port, beyond its public methods.

import type { Internals } from '../core/manager/internals.js';
import { type Closable, onCutShort } from '../util/base/abort.js';
import { wrongType } from '../util/base/check.js';
import { TimerError } from '../util/base/errors.js';
import type { TimerData } from '../util/base/types.js';
import { Listeners } from '../util/containers/listeners.js';
import { perThread } from '../util/runtime/runtime.js';
import { TAKEN } from './admission/admission.js';
import type { Line, Waiter } from './admission/line.js';
import { PLAIN } from './channels/records.js';
import { PinnedQueue } from './dispatch/pinned-queue.js';
import type { Endpoint } from './endpoint.js';
import { endpointFor } from './setup.js';
import { flowAt } from './shared/flow.js';
import type { OpenScheduler, QueueSpec } from './shared/scheduler.js';
import type { Flow } from './shared/types.js';
import { type SourceOptions, StreamSource } from './streams/source.js';

export { Waiter } from './admission/line.js';
export { Shares } from './admission/shares.js';
export { PLAIN } from './channels/records.js';
export type { Event } from './dispatch/event.js';
export type { KeptFlowTimer } from './dispatch/kept-flow-timers.js';
export type { PinnedFlow } from './dispatch/pinned-queue.js';
export { type LeftTimer, LeftTimers } from './left-timers.js';
export { Claims, FREE } from './shared/claims.js';
export { hashOfFlow, homeOf } from './shared/flow.js';
export { createSlimScheduler } from './shared/scheduler.js';
export type { Stream, StreamOwner } from './streams/source.js';
export type { Line, PinnedQueue, QueueSpec, StreamSource };

export class PortInternals implements Closable {
  readonly manager: Internals;
  readonly maxDataBytes: number;
  /** The line in which the port's sends wait. */
  readonly line: Line;
  /** For the scheduler's own files. */
  readonly endpoint: Endpoint;
  isClosed = false;
  private readonly closing = new Listeners();
  private readonly unsubscribe: () => void;

  constructor(manager: Internals, scheduler: OpenScheduler) {
    const endpoint = endpointFor(manager, scheduler);
    this.manager = manager;
    this.maxDataBytes = endpoint.context.scheduler.maxDataBytes;
    this.line = endpoint.room.own;
    this.endpoint = endpoint;
    this.unsubscribe = manager.onClosed(() => this.dropWaiters());
  }

  /** Checks a queue's name. */
  specOf(queue: string): QueueSpec {
    return this.endpoint.router.specOf(queue);
  }

  /** For a queue that lists this worker, before its first event has run. */
  pinnedQueue(queue: string): PinnedQueue {
    const { context, home } = this.endpoint;
    return new PinnedQueue(context, home, home.queues[this.specOf(queue).number]);
  }

  /** Makes an event that is never refused, as a forward is. Once the manager has closed there is nobody to get it. */
  post(queue: string, flow: Flow, data: TimerData): void {
    if (this.manager.context.member.isOpen()) this.endpoint.home.post(this.specOf(queue), flow, data);
  }

  /** The same, in some flow whose home is this worker. */
  postTo(worker: number, queue: string, data: TimerData): void {
    this.post(queue, flowAt(this.specOf(queue).workers, worker), data);
  }

  /** A line for another producer. Those that wait share the room by their weights, after the port's own. */
  newLine(weight: number, onChange: () => void): Line {
    return this.endpoint.room.newLine(weight, onChange);
  }

  /** As the port's `enqueue`, for an event that has been checked. `publish` must follow. */
  offer(spec: QueueSpec, hash: number, flow: Flow, data: TimerData): boolean {
    return this.endpoint.room.offer(spec, hash, flow, data, PLAIN) === TAKEN;
  }

  /** Returns true if the event is taken at once. Otherwise it joins the line, if it may wait. `publish` must follow. */
  put(line: Line, waiter: Waiter, mayWait: boolean): boolean {
    return this.endpoint.room.put(line, waiter, mayWait);
  }

  withdraw(waiter: Waiter): void {
    this.endpoint.room.withdraw(waiter);
  }

  publish(): void {
    if (this.manager.context.member.isOpen()) this.endpoint.outbound.publish();
  }

  /** As the port's own. Unless it `countsGone`, it does not wait for the events in the channels of a worker that is gone. */
  idle(signal: AbortSignal | undefined, countsGone: boolean): Promise<void> {
    const { room, context } = this.endpoint;
    return new Promise((resolve, reject) => {
      this.checkOpen();
      if (context.totals.isIdle(countsGone)) return resolve();
      function watcher(): boolean {
        if (!context.totals.isIdle(countsGone)) return false;
        release();
        room.watchers.delete(watcher);
        resolve();
        return true;
      }
      const release = onCutShort(this, signal, (error) => {
        room.watchers.delete(watcher);
        reject(error);
      });
      room.watch(watcher);
    });
  }

  /** For whoever drives all of a group's managers on one thread: this one may have work, or have made some for another. */
  onWork(listener: () => void): void {
    this.manager.context.agenda.subscribe(listener, true);
    this.endpoint.outbound.beforeEachPublish(listener);
  }

  /** Plugs in a source of streams. From its first stream on, every worker applies the rule for holes. */
  openSource(options: SourceOptions): StreamSource {
    return new StreamSource(this.endpoint, options);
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
    return new TimerError(
      'ERR_HTIMER_CLOSED',
      `the port of worker ${member.worker} is closed. Make a new one`,
    );
  }

  /** For the port. Returns what was left in its line. */
  close(): Waiter[] {
    this.isClosed = true;
    this.unsubscribe();
    return this.dropWaiters();
  }

  private dropWaiters(): Waiter[] {
    this.closing.emitLast();
    return this.endpoint.room.drain();
  }
}

/** All copies of htimer on a thread share this, as they share the table of managers. */
const ports = perThread('ports', () => new WeakMap<object, PortInternals>());

export const registerPort = (port: object, internals: PortInternals): void => void ports.set(port, internals);

export function internalsOfPort(port: object): PortInternals {
  const internals = ports.get(port);
  if (internals === undefined) throw wrongType('port', port, 'an EventPort of this release of htimer');
  return internals;
}
