import { badNumber, FIRST_WALL_TIME_MS, isWallTime, outOfRange, wrongType } from '../../util/base/check.js';
import type { Clock } from '../../util/time/clock.js';
import { NEAR_LIMIT_MS, type TickScale } from '../../util/time/ticks.js';
import type { OpenGroup } from '../group/group.js';

/** One manager's time, and the checks that turn its callers' delays and times into deadlines. */
export class Timeline {
  readonly scale: TickScale;
  currentTime = 0;
  currentTick = 0;
  /** Whether the manager is started and between two manage calls, so that `currentTime` may be long past. */
  isStale = false;
  private readonly clock: Clock | undefined;
  /** A time up to this one needs no further check. */
  private readonly plainMs: number;
  /** Timers come in runs with one deadline. The times in this span are good, and round up to `spanTick`. */
  private spanFromMs = Infinity;
  private spanToMs = -Infinity;
  private spanTick = 0;

  constructor({ scale, clock }: OpenGroup) {
    this.scale = scale;
    this.clock = clock;
    this.plainMs = Math.min(scale.maxMs, NEAR_LIMIT_MS);
    this.moveTo(this.present());
  }

  now(): number {
    return this.clock === undefined ? this.currentTime : this.clock.now();
  }

  /** The clock's time, unless `manageTime` has run ahead of it. */
  present(): number {
    return Math.min(Math.max(this.now(), this.currentTime), this.scale.maxMs);
  }

  presentTick(): number {
    return this.scale.floor(this.present());
  }

  /** Whether time passes by itself. */
  hasClock(): boolean {
    return this.clock !== undefined;
  }

  timeOf(date: Date | number): number {
    // A date is known by its tag, which holds across realms.
    const wallMs = Object.prototype.toString.call(date) === '[object Date]' ? Number(date) : date;
    if (typeof wallMs !== 'number') throw wrongType('date', date, 'a Date or a number');
    if (!Number.isFinite(wallMs)) throw outOfRange('date', wallMs, 'a valid date');
    // The wall clock rounds down and is read first, so the result errs on the late side.
    return wallMs - Date.now() + this.now();
  }

  moveTo(timeMs: number): void {
    this.currentTime = timeMs;
    this.currentTick = this.scale.floor(timeMs);
  }

  checkNotPast(timeMs: number): void {
    if (!(typeof timeMs === 'number' && timeMs >= this.currentTime && timeMs <= this.plainMs)) {
      this.checkOddTime(timeMs);
    }
  }

  /** The tick of `deadlineAt(timeMs)`. */
  tickAt(timeMs: number): number {
    if (typeof timeMs !== 'number') return this.oddTickAt(timeMs);
    if (timeMs >= this.spanFromMs && timeMs <= this.spanToMs) return this.spanTick;
    if (!(timeMs >= 0 && timeMs <= this.plainMs)) return this.oddTickAt(timeMs);
    const tick = this.scale.ceilNear(timeMs);
    this.spanFromMs = timeMs;
    this.spanToMs = tick * this.scale.tickMs;
    if (this.spanToMs > this.plainMs) this.spanToMs = timeMs;
    this.spanTick = tick;
    return tick;
  }

  /** The tick of a deadline that has been checked. @inline Timeline.tickAt when inlined */
  tickOf(timeMs: number): number {
    return timeMs <= this.plainMs ? this.tickAt(timeMs) : this.scale.ceil(timeMs);
  }

  /** Checks a time, and returns it as a deadline. A time in the past is good too, and a negative one keeps a period's phase. */
  deadlineAt(timeMs: number): number {
    return typeof timeMs === 'number' && timeMs >= 0 && timeMs <= this.plainMs
      ? timeMs
      : this.oddDeadlineAt(timeMs);
  }

  /** Checks a delay, and returns its deadline. A negative delay gives the start of the present tick, which is due at once. */
  deadlineAfter(delayMs: number): number {
    return this.deadlineFrom(this.now(), delayMs);
  }

  deadlineFrom(nowMs: number, delayMs: number): number {
    if (typeof delayMs === 'number' && delayMs >= 0) {
      const timeMs = nowMs + delayMs;
      if (timeMs <= this.plainMs) return timeMs;
    }
    return this.oddDeadlineFrom(nowMs, delayMs);
  }

  /** A time or delay near `Date.now()` is a mistake, which would make a timer wait for decades. */
  checkNotWallTime(name: string, ms: number): void {
    if (!isWallTime(ms) || !this.hasClock() || this.currentTime >= FIRST_WALL_TIME_MS) return;
    throw new RangeError(
      `${name} must be a delay or a time on the manager's clock, but ${ms} looks like a wall time. Convert a date with timers.timeOf(date), or subtract Date.now() for a delay`,
    );
  }

  private oddTickAt(timeMs: number): number {
    return this.scale.ceil(Math.max(this.oddDeadlineAt(timeMs), 0));
  }

  private checkOddTime(timeMs: number): void {
    const { currentTime, scale } = this;
    this.checkNotWallTime('timeMs', timeMs);
    if (!(typeof timeMs === 'number' && timeMs >= currentTime && timeMs <= scale.maxMs))
      throw badNumber('timeMs', timeMs, `a number from currentTime (${currentTime}) to ${scale.maxMs}`);
  }

  /** Checks a delay from `fromMs`. A time is a delay from 0. */
  private checkOddSpan(name: string, fromMs: number, ms: number): void {
    this.checkNotWallTime(name, ms);
    if (Number.isFinite(ms) && (ms < 0 || fromMs + ms <= this.scale.maxMs)) return;
    throw badNumber(name, ms, `a finite number that gives a deadline of at most ${this.scale.maxMs} ms`);
  }

  private oddDeadlineAt(timeMs: number): number {
    this.checkOddSpan('timeMs', 0, timeMs);
    return timeMs;
  }

  private oddDeadlineFrom(nowMs: number, delayMs: number): number {
    const { scale } = this;
    this.checkOddSpan('delayMs', nowMs, delayMs);
    if (delayMs < 0) return scale.toMs(this.presentTick());
    // The sum may have been rounded down into an earlier tick.
    const tick = scale.ceilOfSum(nowMs, delayMs);
    return scale.ceil(nowMs + delayMs) < tick ? Math.min(scale.toMs(tick), scale.maxMs) : nowMs + delayMs;
  }
}
