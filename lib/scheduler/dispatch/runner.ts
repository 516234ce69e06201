// Runs the handlers of one worker, by priority, and ends their events.

import { isThenable, show } from '../../util/base/check.js';
import * as at from '../shared/layout.js';
import { type Event, OVER } from './event.js';
import { isOwnAbort, type OnEventError } from './failures.js';
import type { Home } from './home.js';
import type { LocalQueue } from './local-queue.js';
import { Timeouts } from './timeouts.js';

/** A busy worker looks for idle peers after this many events of a shared queue. */
const EVENTS_PER_LOOK = 8;

export type EventHandler = (event: Event) => unknown;

/** A queue that this worker serves. */
interface ServedQueue {
  readonly queue: LocalQueue;
  readonly handler: EventHandler;
  readonly onError: OnEventError | undefined;
}

export class Runner {
  private readonly context = this.home.context;
  private readonly spans = this.context.scheduler.queues.map(({ timeoutMs }) => timeoutMs);
  readonly timeouts = new Timeouts<{ event: Event; onError?: OnEventError }>(this.context, this.spans);
  /** Sorted by priority. After a port has closed its entries stay, and their queues are unlinked. */
  private servedQueues: ServedQueue[] = [];
  private onError: OnEventError | undefined = undefined;
  private sinceLook = 0;

  constructor(
    private readonly home: Home,
    /** Lets peers take on what they can start sooner. */
    private readonly sharer: { share(queue: LocalQueue): void } | undefined,
    /** Is called when a handler's promise has settled, outside any manage call. */
    private readonly afterHandler: () => void,
  ) {}

  /** Links the queues that have handlers. `handlers` is by the queue's name. */
  serve(handlers: ReadonlyMap<string, EventHandler>, onError: OnEventError | undefined): void {
    this.onError = onError;
    this.servedQueues = this.home.queues
      .filter(({ spec }) => handlers.has(spec.name))
      .map((queue) => ({ queue, handler: handlers.get(queue.spec.name) as EventHandler, onError }))
      .sort((a, b) => a.queue.spec.priority - b.queue.spec.priority);
    for (const { queue } of this.servedQueues) queue.setLinked(true);
  }

  hasWork(): boolean {
    return this.firstReady() < this.servedQueues.length || this.home.failures.hasDrops();
  }

  /** Reports up to `limit` drops and handlers that are overdue at a tick, and returns how many. */
  reportFailures(limit: number, tick: number): number {
    const { callbacks } = this.context;
    let calls = 0;
    for (; calls < limit && callbacks.mayCall(); calls++) {
      if (this.home.failures.hasDrops()) {
        callbacks.call(this.home.failures.reportDrop, this.onError, undefined);
        continue;
      }
      const overdue = this.timeouts.overdueAt(tick);
      if (overdue === undefined) break;
      this.timeouts.remove(overdue);
      callbacks.call(this.giveUp, overdue.run.event, overdue.run.onError);
    }
    return calls;
  }

  /** Runs up to `limit` handlers, and returns how many. */
  run(limit: number): number {
    const { callbacks } = this.context;
    for (const { queue } of this.servedQueues) if (queue.spec.isShared) this.sharer?.share(queue);
    let runs = 0;
    while (runs < limit && callbacks.mayCall()) {
      const { servedQueues } = this;
      const index = this.firstReady();
      if (index === servedQueues.length) break;
      const served = servedQueues[index];
      const event = served.queue.take();
      if (event === undefined) continue;
      runs++;
      if (index + 1 < servedQueues.length) this.yieldToEquals(index);
      callbacks.call(this.handle, served, event);
      if (served.queue.spec.isShared) this.shareNowAndThen(served.queue);
    }
    return runs;
  }

  private shareNowAndThen(queue: LocalQueue): void {
    if (++this.sinceLook < EVENTS_PER_LOOK && queue.vacancies() > 0) return;
    this.sinceLook = 0;
    if (this.context.member.isOpen()) this.sharer?.share(queue);
  }

  private firstReady(): number {
    const { servedQueues } = this;
    let index = 0;
    while (index < servedQueues.length && !servedQueues[index].queue.canRun()) index++;
    return index;
  }

  /** Moves a queue behind the others of its priority. */
  private yieldToEquals(start: number): void {
    const { servedQueues } = this;
    const served = servedQueues[start];
    const { priority } = served.queue.spec;
    for (let index = start; servedQueues[index + 1]?.queue.spec.priority === priority; index++) {
      servedQueues[index] = servedQueues[index + 1];
      servedQueues[index + 1] = served;
    }
  }

  private readonly handle = (served: ServedQueue, event: Event): unknown => {
    const { queue, handler } = served;
    queue.running++;
    this.home.begin(queue, event);
    try {
      const returned = handler(event);
      if (returned !== undefined && isThenable(returned)) return this.await(served, event, returned);
    } catch (error) {
      return this.fail(event, error, served.onError);
    }
    return this.finish(queue, event);
  };

  /** The promise rejects if the port has no `onError`, and so is treated as any callback's is. */
  private await(served: ServedQueue, event: Event, returned: PromiseLike<unknown>): Promise<void> {
    const { queue, onError } = served;
    const promise = Promise.resolve(returned);
    const timeout = this.timeouts.add({ event, onError }, event.spec.number);
    queue.hold(event);
    const settle = (hasFailed: boolean, error: unknown): void => {
      // A handler that was given up has been reported already, and how it ends is of no use to anyone.
      if (event.phase === OVER) return;
      if (timeout !== undefined) this.timeouts.remove(timeout);
      try {
        if (hasFailed && !isOwnAbort(event, error)) this.fail(event, error, onError);
        else this.finish(queue, event);
      } finally {
        this.afterHandler();
      }
    };
    return promise.then(
      () => settle(false, undefined),
      (error) => settle(true, error),
    );
  }

  private readonly giveUp = (event: Event, onError: OnEventError | undefined): void => {
    const message = `the handler of '${event.queue}' for flow ${show(event.flow)} was given up after ${event.spec.timeoutMs} ms`;
    const error = new DOMException(message, 'TimeoutError');
    this.home.failures.controllerOf(event).abort(error);
    this.fail(event, error, onError);
  };

  /** `onError` comes first, so that what it enqueues is in flight before the event has ended. */
  private fail(event: Event, error: unknown, onError: OnEventError | undefined): void {
    const { member, counters } = this.context;
    if (member.isOpen()) counters.count(at.ERRORS, event.spec.number, 1);
    if (member.isOpen()) event.owner.fail?.(event);
    try {
      this.home.failures.report(onError, error, event);
    } finally {
      this.finish(this.home.queues[event.spec.number], event);
    }
  }

  private finish(queue: LocalQueue, event: Event): void {
    queue.running--;
    if (event.controller !== undefined) this.home.failures.forget(event);
    // A manager that has closed has been written off, and its counters may be a successor's by now.
    if (!this.context.member.isOpen()) {
      event.phase = OVER;
      return;
    }
    event.owner.end(event, at.FINISHED);
    this.context.outbound.publish();
  }
}
