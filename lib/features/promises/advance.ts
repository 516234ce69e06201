// Moves the manual clock from deadline to deadline, so that what one timer sets off can arm the next in time.

import { type Internals, internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { badNumber } from '../../util/base/check.js';
import { nextTurn } from '../../util/time/host.js';

/** More steps than this at one time are taken for a loop that will never let time pass. */
const MAX_STEPS_IN_PLACE = 100_000;

/** For each manager, when its latest `advance` is over. */
const latest = new WeakMap<Internals, Promise<unknown>>();

/**
 * Lets `ms` pass on a manager with the manual clock. It stops at each deadline on the way, runs the timers that are due,
 * and lets promise jobs run. Calls that overlap take turns.
 */
export async function advance(timers: TimerManager, ms: number): Promise<void> {
  return stepThrough(() => [timers], ms, nextTurn);
}

/** The same for managers that share one time, of which the first stays. `settle` comes before and after each step. */
export function stepThrough(
  managers: () => readonly TimerManager[],
  ms: number,
  settle: () => Promise<void>,
): Promise<void> {
  const internals = internalsOf(managers()[0]);
  const { member, time } = internals.context;
  if (time.hasClock())
    throw new TypeError(
      "advance needs a manager with the manual clock. Make it, or its group, with clock: 'manual'",
    );
  const maxMs = time.scale.maxMs - time.currentTime;
  if (!(typeof ms === 'number' && ms >= 0 && ms <= maxMs))
    throw badNumber('ms', ms, `a number from 0 to ${maxMs}`);

  async function takeSteps(): Promise<void> {
    const endMs = time.currentTime + ms;
    member.checkOpen();
    await settle();
    for (let inPlace = 0; member.isOpen(); ) {
      const nextMs = Math.min(...managers().map((timers) => internalsOf(timers).nextWorkMs()));
      const timeMs = Math.max(Math.min(nextMs, endMs), time.currentTime);
      inPlace = timeMs === time.currentTime ? inPlace + 1 : 0;
      if (inPlace > MAX_STEPS_IN_PLACE) throw endlessError(timeMs);
      let work = 0;
      for (const timers of managers()) work += timers.manageTime(timeMs);
      if (work > 0) await settle();
      else if (timeMs >= endMs) return;
    }
  }

  const done = Promise.resolve(latest.get(internals)).then(takeSteps);
  const over = done.catch(() => {});
  latest.set(internals, over);
  return done;
}

export const endlessError = (timeMs: number): Error =>
  new RangeError(
    `time cannot pass ${timeMs} ms, since there is always more to do. Is a timer set again with no delay?`,
  );
