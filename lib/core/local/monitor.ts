// Times a monitored manager's callbacks. Within a manage call, one reading of the clock ends one and begins the next.

import type { Wheel } from '../wheel/wheel.js';
import type { Context } from './context.js';
import type { Timeline } from './timeline.js';
import { Timings } from './timings.js';

export class Monitor {
  private readonly timings: Timings;
  private readonly time: Timeline;
  /** When the callback that is under way began, or NaN. */
  private startMs = Number.NaN;

  constructor({ member, time }: Context) {
    this.timings = Timings.of(member.group, member.worker);
    this.time = time;
  }

  /**
   * Notes the start of a callback. It takes the wheel, since V8 would box a time that is an argument.
   * @inline Monitor.endAt, Timings.noteStart, Timeline.now
   */
  beginRun({ takenTick }: Wheel): void {
    const { time } = this;
    const dueMs = time.scale.toMs(takenTick);
    const nowMs = time.now();
    this.endAt(nowMs);
    this.startMs = nowMs;
    this.timings.noteStart(nowMs - dueMs, time.currentTime - dueMs);
  }

  /** Notes the end of a callback that no other follows at once. */
  endRun(): void {
    if (!Number.isNaN(this.startMs)) this.endAt(this.time.now());
    this.startMs = Number.NaN;
  }

  private endAt(nowMs: number): void {
    if (nowMs >= this.startMs) this.timings.noteEnd(nowMs - this.startMs);
  }
}
