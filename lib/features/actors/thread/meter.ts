// Counts the timers of one thread's actors, and measures their runs, for the option `monitor`.

import { type Context, Timings } from '../../../core/manager/internals.js';
import { TIMER_COUNT } from '../shared/protocol.js';
import type { ActorTimer } from './resident.js';

export class TimerMeter {
  private readonly timings = new Timings(this.gauges);
  /** When the manage call began that found a timer due. It stays while the timer is behind, so that a wait for its own key does not count as undriven. */
  readonly callTimes = new WeakMap<ActorTimer, number>();

  constructor(
    private readonly gauges: Float64Array,
    private readonly time: Context['time'],
  ) {}

  noteExpiry(timer: ActorTimer): void {
    if (!this.callTimes.has(timer)) this.callTimes.set(timer, this.time.currentTime);
  }

  /** Returns a function to call as the run begins, which returns one to call as it ends. */
  prepareRun(timer: ActorTimer, timeMs: number): () => () => void {
    const { time, timings } = this;
    const dueMs = time.scale.toMs(time.tickOf(Math.max(timeMs, 0)));
    const callMs = this.callTimes.get(timer) ?? dueMs;
    return () => {
      const startMs = time.present();
      timings.noteStart(startMs - dueMs, callMs - dueMs);
      return () => timings.noteEnd(time.present() - startMs);
    };
  }

  countTimers(change: number): void {
    this.gauges[TIMER_COUNT] += change;
  }

  /** For a thread that has taken over. Until then, the count of the one before stands. */
  showTimers(count: number): void {
    this.gauges[TIMER_COUNT] = count;
  }
}
