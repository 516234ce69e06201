// Counts the timers of one thread's actors, and measures their runs, for the option `monitor`.

import type { Context } from '../../../core/manager/internals.js';
import type { Gauges } from '../shared/gauges.js';
import type { ActorTimer } from './resident.js';

/** When a run fell due, and when the manage call that found it due began. */
export interface DueTimes {
  readonly dueMs: number;
  readonly callMs: number;
}

export class TimerMeter {
  /** A timer keeps its first `callMs` while it is behind, so that a wait for its own key does not count as undriven. */
  private readonly callTimes = new WeakMap<ActorTimer, number>();

  constructor(
    private readonly gauges: Gauges,
    private readonly time: Context['time'],
  ) {}

  noteExpiry(timer: ActorTimer): void {
    if (!this.callTimes.has(timer)) this.callTimes.set(timer, this.time.currentTime);
  }

  noteOnTime(timer: ActorTimer): void {
    this.callTimes.delete(timer);
  }

  dueTimesOf(timer: ActorTimer, timeMs: number): DueTimes {
    const dueMs = this.time.scale.toMs(this.time.tickOf(Math.max(timeMs, 0)));
    return { dueMs, callMs: this.callTimes.get(timer) ?? dueMs };
  }

  /** Returns what to pass to `endRun`. */
  beginRun({ dueMs, callMs }: DueTimes): number {
    const nowMs = this.time.present();
    this.gauges.timings.noteStart(nowMs - dueMs, callMs - dueMs);
    return nowMs;
  }

  endRun(startMs: number): void {
    this.gauges.timings.noteEnd(this.time.present() - startMs);
  }

  countTimers(change: number): void {
    this.gauges.countTimers(change);
  }

  /** For a thread that has taken over. Until then, the count of the one before stands. */
  showTimers(count: number): void {
    this.countTimers(count - this.gauges.timers());
  }
}
