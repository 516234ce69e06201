// The types that htimer/events takes and gives.

import '../../util/base/types.js';
import type { TimerGroup } from '../../core/group/group.js';
import type { TimerData } from '../../util/base/types.js';

/** What an event belongs to: a safe integer from 0 up, or a string of up to 256 bytes. 1 and '1' differ. */
export type Flow = number | string;

/**
 * How a queue runs one flow's events:
 * - `'pinned'`: one at a time and in order, always on the same worker, which keeps the flow's state and timers.
 * - `'atomic'`: one at a time and in order, on any worker.
 * - `'ordered'`: many at once, and what they forward goes on in their order.
 * - `'parallel'`: many at once, in no order.
 */
export type Schedule = 'pinned' | 'atomic' | 'ordered' | 'parallel';

export interface QueueOptions {
  schedule: Schedule;
  /** The workers that handle the queue's events. By default, all of the group. */
  workers?: readonly number[];
  /** From 0 to 255. On each worker, the queue with the lowest number and a ready event goes first. Default 128. */
  priority?: number;
  /** How many of the queue's handlers may be under way on one worker. By default there is no limit. */
  concurrency?: number;
  /** A handler whose promise has not settled after this long is given up. By default there is no limit. */
  timeoutMs?: number;
  /** With `'drop'`, a forward to a flow that has `maxFlowEvents` waiting here is dropped. Default `'keep'`. */
  whenFull?: 'keep' | 'drop';
}

export type Queues = { readonly [name: string]: QueueOptions };
export type QueueName<All extends Queues> = keyof All & string;

export interface SchedulerOptions<All extends Queues = Queues> {
  /** Up to 64 queues, by their names. */
  queues: All;
  /** New events are refused once about this many are in flight. Up to 2^20; default 4,096. */
  maxEvents?: number;
  /** The limit for one flow's events, in all queues together. By default, an eighth of `maxEvents`. */
  maxFlowEvents?: number;
  /** The most that an event can carry as `data`. Text counts as UTF-8. Up to 1 MiB; default 64 KiB, which any datagram fits. */
  maxDataBytes?: number;
}

/** A scheduler is plain data: hand it to a thread as you hand it the group. */
export interface Scheduler<All extends Queues = Queues> {
  readonly buffer: SharedArrayBuffer;
  readonly group: TimerGroup;
  readonly queues: { readonly [Name in keyof All]: Required<QueueOptions> & Pick<All[Name], 'schedule'> };
  readonly maxEvents: number;
  readonly maxFlowEvents: number;
  readonly maxDataBytes: number;
}

/** An event that no handler has started on. */
export interface HeldEvent<Name extends string = string> {
  readonly queue: Name;
  readonly flow: Flow;
  readonly data: TimerData;
}

/** The event of a failure. `timer` is set if it was the expiry of a flow's timer. */
export interface FailedEvent<Name extends string = string> extends HeldEvent<Name> {
  readonly timer: string | undefined;
}

/** A pinned flow that had state or timers when its port stopped. Deadlines are on the group's clock. */
export interface StoppedFlow<Name extends string = string> {
  readonly queue: Name;
  readonly flow: Flow;
  readonly state: PinnedEvent['state'];
  readonly timers: { readonly name: string; readonly deadline: number; readonly data: TimerData }[];
}

/** An event lasts until its handler returns, or the promise settles or is given up. Then its methods throw. */
export interface FlowEvent<Name extends string = string> extends HeldEvent<Name> {
  /** Aborts if the handler is given up, or if the manager closes while it is under way. */
  readonly signal: AbortSignal;
  /** Makes an event for another stage. It is never refused. The flow and the data default to this event's. */
  forward(queue: Name, flow?: Flow, data?: TimerData): void;
}

export interface PinnedEvent<Name extends string = string> extends FlowEvent<Name> {
  /** The flow's own value in this queue. Setting it to `undefined` frees it. */
  // biome-ignore lint/suspicious/noExplicitAny: it is whatever the handler has put there
  state: any;
  /** The timer's name, if this event is the expiry of one. */
  readonly timer: string | undefined;
  /** Arms the flow's timer of this name, or moves it. Its expiry is an event of the flow, with this `data`. */
  setTimer(name: string, delayMs: number, data?: TimerData): void;
  /** Clears the flow's timer of this name. Its expiry is never delivered, even if it was waiting its turn already. */
  clearTimer(name: string): void;
}

/** A handler for each queue that lists the port's worker. An event lasts until its handler's promise settles. */
export type EventHandlers<All extends Queues = Queues> = {
  readonly [Name in keyof All]?: (
    event: 'pinned' extends All[Name]['schedule'] ? PinnedEvent<QueueName<All>> : FlowEvent<QueueName<All>>,
  ) => unknown;
};

export interface PortOptions<All extends Queues = Queues> {
  /** A handler for each queue that lists this worker, and for no other. */
  handlers?: EventHandlers<All>;
  /** Gets the handlers' throws, rejections and timeouts, and dropped forwards. By default the manager's does. */
  onError?: (error: unknown, event: FailedEvent<QueueName<All>>) => unknown;
}

/** `enqueued` is always `finished + lost + inFlight`. */
export interface QueueStats<Name extends string = string> {
  queue: Name;
  /** Events that were accepted or forwarded, and expiries. */
  enqueued: number;
  finished: number;
  /** Events that `enqueue` or `enqueueBurst` had no room for. */
  refused: number;
  /** Throws, rejections and timeouts. Those events count as finished too. */
  errors: number;
  /** Events that a worker held when it died or closed, and forwards that were dropped. */
  lost: number;
  inFlight: number;
}
