// Reports what goes wrong with an event: to the port's `onError`, to the manager's, and to the event's signal.

import { ERRORS } from '../../core/group/layout.js';
import { show } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { warnOnce } from '../../util/base/warn.js';
import { Queue } from '../../util/containers/queue.js';
import type { EventContext } from '../shared/context.js';
import { LOST } from '../shared/layout.js';
import type { FailedEvent } from '../shared/types.js';
import { type Event, OVER } from './event.js';

export type OnEventError = (error: unknown, event: FailedEvent) => unknown;

export class Failures {
  /** The events under way whose signals have been read. */
  private readonly signaled = new Set<Event>();
  /** The events that were dropped and have not been reported yet, each with the reason. */
  private readonly drops = new Queue<{ event: Event; isAbandoned: boolean }>();

  constructor(private readonly context: EventContext) {}

  /** Must run inside a callback. Without the port's `onError` it throws, as any callback that fails does. */
  report(onError: OnEventError | undefined, error: unknown, { queue, flow, data, timer }: Event): void {
    if (onError === undefined) throw error;
    this.context.member.counts[ERRORS]++;
    this.context.callbacks.catchRejection(onError(error, { queue, flow, data, timer }));
  }

  /** An event is dropped if its worker is abandoned, or else because its flow is full. */
  noteDrop(event: Event, isAbandoned: boolean): void {
    this.drops.push({ event, isAbandoned });
    event.owner.fail?.(event);
  }

  hasDrops(): boolean {
    return this.drops.length > 0;
  }

  /** Must run as a callback. The event is in flight until it has been reported, so `idle` resolves after the report. */
  readonly reportDrop = (onError: OnEventError | undefined): void => {
    const { scheduler, callbacks, counters } = this.context;
    const { event, isAbandoned } = this.drops.shift();
    const message = `a forward to flow ${show(event.flow)} of '${event.queue}' was dropped, since that flow has maxFlowEvents (${scheduler.maxFlowEvents}) waiting`;
    const error = isAbandoned ? abandonedError(event) : new TimerError('ERR_HTIMER_FULL', message);
    counters.settle(LOST, event.spec.number, event.hash);
    if (onError !== undefined || callbacks.hasOnError()) this.report(onError, error, event);
    else warnOnce('HTIMER_EVENT_DROPPED', `${error.message}. The port's onError hears of each`);
  };

  controllerOf(event: Event): AbortController {
    if (event.controller !== undefined) return event.controller;
    const { member } = this.context;
    event.controller = new AbortController();
    if (event.phase === OVER) return event.controller;
    if (member.isOpen()) this.signaled.add(event);
    else event.controller.abort(member.closedError());
    return event.controller;
  }

  /** Stops following the signal of an event whose handler has ended. */
  forget(event: Event): void {
    this.signaled.delete(event);
  }

  /** Aborts the signals of all events under way, once the manager has closed. */
  abortAll(): void {
    for (const { controller } of this.signaled) controller?.abort(this.context.member.closedError());
    this.signaled.clear();
  }
}

export const abandonedError = ({ spec, flow }: Pick<Event, 'spec' | 'flow'>): TimerError =>
  new TimerError(
    'ERR_HTIMER_WORKER_GONE',
    `flow ${show(flow)} of '${spec.name}' takes no events, since its worker is gone and was abandoned. Attach a manager under that id, and open a port on it`,
  );

/** Whether a handler has merely passed on the abort of its own signal. */
export function isOwnAbort({ controller }: Event, error: unknown): boolean {
  const signal = controller?.signal;
  if (!signal?.aborted) return false;
  return error === signal.reason || (error as Error | undefined)?.cause === signal.reason;
}
