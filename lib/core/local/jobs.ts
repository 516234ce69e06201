// What a timer does when it is due.

import { checkFunction, wantsRef } from '../../util/base/check.js';
import type { Finished, TimerId, TimerOptions, UnrunTimer } from '../../util/base/types.js';
import { checkTimerOptions, Period, TIMER_OPTIONS } from './period.js';

export type TimerCallback = (arg: unknown, id: TimerId) => void;

const IS_OWN = Symbol.for('htimer.isOwn');

/** Marks a timer's callback as htimer's own. Its argument means nothing to a user, so listings leave it out. */
export const ownCallback = <Arg>(callback: (arg: Arg) => void): TimerCallback =>
  Object.assign(callback as TimerCallback, { [IS_OWN]: true });

const HANDLER_NAME = Symbol();

/** Makes the callback of a handler's timers. It is a new function, since one function may serve several names. */
export const namedHandler = (name: string | null, handler: TimerCallback): TimerCallback =>
  Object.assign(handler.bind(undefined), { [HANDLER_NAME]: name });

export const nullHandler = namedHandler(null, () => {});

/** Stands for no worker. */
export const NOBODY = -1;

/** Hears of each change to a kept timer, before anything follows from it. */
export interface Journal {
  /** A pending timer has a new deadline. */
  noteMoved(slot: number, timeMs: number): void;
  /** A timer that is running has been armed again. */
  noteRearmed(slot: number): void;
  /** The timer's last run is starting, unless its callback arms it again. */
  noteRunning(slot: number): void;
  noteEnded(slot: number, outcome: number, owesNotice: boolean): void;
  /** A kept string or byte array is read only when it is needed, since most timers never run. */
  dataIn(slot: number): unknown;
}

/** The kept timers of earlier managers, which are armed in steps. */
export interface InheritedTimers {
  /** Arms all the timers that are left, for a call that needs them now. */
  finish(): void;
  outcomeOf(id: TimerId): Finished;
}

/** The job of a timer that needs more than a call: it repeats, has `ref: false`, owes a notice, or is kept. */
export interface Plan {
  readonly callback: TimerCallback;
  readonly period: Period | undefined;
  /** Whether the timer keeps a started manager's thread alive. */
  readonly isRef: boolean;
  /** The worker that wants a notice of the timer's end, or NOBODY. */
  readonly notified: number;
  /** Tells the sender of a `notify` timer how the timer has ended. For a kept timer, the journal does that. */
  readonly onEnd: ((id: TimerId, outcome: number) => void) | undefined;
  readonly journal: Journal | undefined;
}

/** A plain timer holds its bare callback, and so costs no object. */
export type Job = TimerCallback | Plan;

export const callbackOf = (job: Job): TimerCallback => (typeof job === 'function' ? job : job.callback);
export const planOf = (job: Job): Plan | undefined => (typeof job === 'function' ? undefined : job);

/** What a listing shows of a timer. */
export function describeTimer(id: TimerId, deadline: number, job: Job, arg: unknown): UnrunTimer {
  const callback = callbackOf(job);
  const period = planOf(job)?.period;
  const timer: UnrunTimer = { id, deadline, arg: IS_OWN in callback ? undefined : arg };
  if (HANDLER_NAME in callback) timer.handler = callback[HANDLER_NAME] as string | null;
  return period === undefined ? timer : { ...timer, periodMs: period.periodMs, missed: period.missed };
}

/** Checks the callback and the options of a local add, whose first deadline is `timeMs`. */
export function jobOf(
  callback: TimerCallback,
  options: TimerOptions | undefined,
  timeMs: number,
  maxMs: number,
): Job {
  checkFunction('callback', callback);
  if (options === undefined) return callback;
  checkTimerOptions(options, maxMs, TIMER_OPTIONS);
  const { periodMs, missed } = options;
  const isRef = wantsRef(options);
  if (periodMs === undefined && isRef) return callback;
  const period = periodMs === undefined ? undefined : new Period(timeMs, periodMs, missed);
  return { callback, period, isRef, notified: NOBODY, onEnd: undefined, journal: undefined };
}
