// Whether a thread that has died is replaced, and how soon.

import { inspect } from 'node:util';
import { TimerError } from '../../util/base/errors.js';
import { pauseAfter } from '../../util/time/waiting.js';

/** An id is given up at this many deaths within this time, or this many failed joins in a row. */
const MAX_DEATHS = 5;
const DEATHS_SPAN_MS = 10_000;
/** The pause before a restart doubles with each recent death. The policies differ in which deaths they count. */
const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 500;

/**
 * Hears of each death under one worker id, except during `restart` or `close`, once it is marked gone. It returns
 * the pause before the replacement starts, or throws the error with which the id is given up.
 */
export type OnDeath = (cause: unknown, hadJoined: boolean, nowMs: number) => number;

/** Is called for each worker id at the start, and again when `restart` takes up an id that has no thread. */
export type RestartPolicy = (workerId: number) => OnDeath;

/** Gives an id up at its first death. */
export const neverRestart: RestartPolicy = () => (cause) => {
  throw cause;
};

/** Pauses for longer and longer, and gives up an id whose threads keep failing. */
export const backOff: RestartPolicy = (workerId) => {
  let deathTimes: number[] = [];
  let failedJoins = 0;
  return (cause, hadJoined, nowMs) => {
    deathTimes = [...deathTimes.filter((timeMs) => timeMs > nowMs - DEATHS_SPAN_MS), nowMs];
    failedJoins = hadJoined ? 0 : failedJoins + 1;
    if (deathTimes.length === MAX_DEATHS)
      throw givenUp(workerId, `died ${MAX_DEATHS} times in ${DEATHS_SPAN_MS / 1000} seconds`, cause);
    if (failedJoins === MAX_DEATHS)
      throw givenUp(workerId, `failed to join ${MAX_DEATHS} times in a row`, cause);
    return pauseAfter(deathTimes.length, FIRST_PAUSE_MS, MAX_PAUSE_MS);
  };
};

/** Tells of each death, and never gives up. A thread that keeps dying is replaced every MAX_PAUSE_MS. */
export function alwaysRestart(onDeath: (workerId: number, cause: unknown) => void): RestartPolicy {
  return (workerId) => {
    let repeats = 0;
    let lastDeathMs = -Infinity;
    return (cause, _hadJoined, nowMs) => {
      onDeath(workerId, cause);
      repeats = nowMs - lastDeathMs < 2 * MAX_PAUSE_MS ? repeats + 1 : 0;
      lastDeathMs = nowMs;
      return pauseAfter(repeats, FIRST_PAUSE_MS, MAX_PAUSE_MS);
    };
  };
}

function givenUp(workerId: number, what: string, cause: unknown): Error {
  const reason = (cause as Error).message ?? inspect(cause);
  const message = `worker ${workerId} has ${what}, and is not restarted again. The last cause was: ${reason}`;
  return Object.assign(new TimerError('ERR_HTIMER_WORKER_GONE', message), { cause });
}
