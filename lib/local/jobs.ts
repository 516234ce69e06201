// What a timer does when it is due.

import type { TimerId } from '../base/types.js';
import type { Period } from './period.js';

export type Callback = (arg: unknown, id: TimerId) => void;

/** Marks a callback of htimer's own, whose argument means nothing to a user and is left out of listings. */
export const IS_OWN = Symbol.for('htimer.isOwn');

/** A job that is more than one call. */
export interface Plan {
  readonly callback: Callback;
  readonly period: Period | undefined;
  /** Whether the timer keeps a started manager's thread alive. */
  readonly isRef: boolean;
  /** Tells the sender of a `notify` timer. */
  readonly onEnd: ((id: TimerId, outcome: number) => void) | undefined;
}

/** A plain timer holds its bare callback, and so costs no object. */
export type Job = Callback | Plan;

export const callbackOf = (job: Job): Callback => (typeof job === 'function' ? job : job.callback);
export const planOf = (job: Job): Plan | undefined => (typeof job === 'function' ? undefined : job);

export const restartPeriod = (job: Job, timeMs: number): void => planOf(job)?.period?.restart(timeMs);
