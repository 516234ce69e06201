import { badNumber } from '../base/check.js';
import { MonotonicClock } from '../base/clock.js';
import type { TickScale } from '../base/ticks.js';
import type { OpenGroup } from '../group/group.js';

/** One manager's time, and the checks that turn its callers' delays and times into deadlines. */
export class Timeline {
  readonly scale: TickScale;
  currentTime = 0;
  currentTick = 0;
  private readonly clock: MonotonicClock | undefined;

  constructor({ scale, start }: OpenGroup) {
    this.scale = scale;
    this.clock = start === undefined ? undefined : new MonotonicClock(start);
    this.moveTo(this.present());
  }

  now(): number {
    return this.clock === undefined ? this.currentTime : this.clock.now();
  }

  /** The clock's time, unless `manageTime` has run ahead of it. */
  present(): number {
    return Math.min(Math.max(this.now(), this.currentTime), this.scale.maxMs);
  }

  /** Whether time passes by itself. */
  hasClock(): boolean {
    return this.clock !== undefined;
  }

  moveTo(timeMs: number): void {
    this.currentTime = timeMs;
    this.currentTick = this.scale.floor(timeMs);
  }

  checkNotPast(timeMs: number): void {
    if (!(typeof timeMs === 'number' && timeMs >= this.currentTime && timeMs <= this.scale.maxMs)) {
      throw this.badTime(timeMs);
    }
  }

  /** Checks a time. Any in the past will do. */
  deadlineAt(timeMs: number): number {
    if (typeof timeMs === 'number' && timeMs >= 0 && timeMs <= this.scale.maxMs) return timeMs;
    this.checkNegative('timeMs', timeMs);
    return 0;
  }

  /** Checks a delay. A negative one gives the start of the present tick, which is due at once. */
  deadlineAfter(delayMs: number): number {
    return this.deadlineFrom(this.now(), delayMs);
  }

  deadlineFrom(nowMs: number, delayMs: number): number {
    if (typeof delayMs === 'number' && delayMs >= 0) {
      const timeMs = nowMs + delayMs;
      if (timeMs <= this.scale.maxMs) return timeMs;
    }
    this.checkNegative('delayMs', delayMs);
    return this.scale.toMs(this.scale.floor(this.present()));
  }

  private checkNegative(name: string, ms: number): void {
    if (!(Number.isFinite(ms) && ms < 0)) {
      throw badNumber(name, ms, `a finite number that gives a deadline of at most ${this.scale.maxMs} ms`);
    }
  }

  private badTime(timeMs: number): Error {
    return badNumber(
      'timeMs',
      timeMs,
      `a number from currentTime (${this.currentTime}) to ${this.scale.maxMs}`,
    );
  }
}
