import { badChoice, badNumber, checkObject, checkOptionNames } from '../../util/base/check.js';
import type { MissedRuns, TimerOptions } from '../../util/base/types.js';
import type { TickScale } from '../../util/time/ticks.js';
import type { Timeline } from './timeline.js';

export const MISSED_RUNS: readonly MissedRuns[] = ['burst', 'skip', 'delay'];
const MIN_PERIOD_MS = 0.000_001;

export function checkPeriod(periodMs: number, maxMs: number): void {
  if (!(typeof periodMs === 'number' && periodMs >= MIN_PERIOD_MS && periodMs <= maxMs)) {
    throw badNumber('periodMs', periodMs, `a number from ${MIN_PERIOD_MS} to ${maxMs}`);
  }
}

export const TIMER_OPTIONS = ['periodMs', 'missed', 'ref'];

/** Checks a timer's options. `known` lists the names that the call accepts. */
export function checkTimerOptions(options: TimerOptions, maxMs: number, known: readonly string[]): void {
  checkObject('options', options);
  // Most calls have only these, and are spared a search of the list.
  for (const name in options)
    if (name !== known[0] && name !== 'periodMs' && name !== 'ref') checkOptionNames(options, known);
  const { periodMs, missed } = options;
  if (periodMs !== undefined) checkPeriod(periodMs, maxMs);
  checkMissed(missed);
}

export function checkMissed(missed: MissedRuns | undefined): void {
  if (missed !== undefined && !MISSED_RUNS.includes(missed)) throw badChoice('missed', missed, MISSED_RUNS);
}

/** The deadlines of a periodic timer. Each deadline is worked out from the first, so no error adds up. */
export class Period {
  /** How many deadlines the last `next` has passed over. */
  skipped = 0;
  private firstMs = 0;
  private periods = 0;

  constructor(
    firstMs: number,
    readonly periodMs: number,
    readonly missed: MissedRuns = 'burst',
  ) {
    this.restart(firstMs);
  }

  /** Time begins at 0. One run stands for all the deadlines before that, and the later ones keep their phase. */
  restart(firstMs: number): void {
    const { periodMs } = this;
    if (firstMs >= 0) this.firstMs = firstMs;
    else this.firstMs = this.missed === 'delay' ? Math.max(firstMs, -periodMs) : firstMs % periodMs;
    this.periods = 0;
  }

  /** Steps past the run that is starting, and returns the next one's tick; Infinity if time ends first. */
  next({ scale, currentTime, currentTick }: Timeline): number {
    let tick = this.step(scale);
    this.skipped = 0;
    if (tick > currentTick || this.missed === 'burst') return tick;

    const firstMissed = this.periods;
    const elapsed = Math.floor((scale.toMs(currentTick) - this.firstMs) / this.periodMs);
    this.periods = Math.max(elapsed, firstMissed);
    tick = this.step(scale);
    // The division can fall just short of a whole number.
    if (tick <= currentTick) tick = this.step(scale);
    this.skipped = this.periods - firstMissed;
    if (this.missed === 'delay') {
      this.restart(currentTime);
      tick = this.step(scale);
    }
    // Late in time, a period can be too short for a double to count it. The next tick then has a run.
    if (tick > currentTick) return tick;
    return currentTick < Number.MAX_SAFE_INTEGER ? currentTick + 1 : Infinity;
  }

  /** The deadline that `next` has last stepped to, and returned `tick` for. Late in time, the sum may round to an earlier tick. */
  deadline(scale: TickScale, tick: number): number {
    const timeMs = this.firstMs + this.periods * this.periodMs;
    return scale.ceil(timeMs) < tick ? scale.toMs(tick) : timeMs;
  }

  private step(scale: TickScale): number {
    this.periods++;
    return scale.ceilOfSum(this.firstMs, this.periods * this.periodMs);
  }
}

/** For a caller that repeats a timer by itself: the deadline after that of the run which is starting, or Infinity. */
export function nextDeadline(time: Timeline, timeMs: number, periodMs: number, missed: MissedRuns): number {
  const period = new Period(timeMs, periodMs, missed);
  const tick = period.next(time);
  return tick === Infinity ? tick : period.deadline(time.scale, tick);
}
