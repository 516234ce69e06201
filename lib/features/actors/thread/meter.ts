// Counts the timers of one thread's actors, and measures their runs, for the option `monitor`.

import type { Internals } from '../../../core/manager/internals.js';
import type { KeptFlowTimer, PinnedFlow, PinnedQueue } from '../../../scheduler/internals.js';
import type { Gauges } from '../shared/gauges.js';

/** When a run fell due, and when the manage call that found it due began. */
export interface DueTimes {
  readonly dueMs: number;
  readonly callMs: number;
}

export class TimerMeter {
  private readonly gauges: Gauges;
  private readonly queue: PinnedQueue;
  private readonly time: Internals['context']['time'];
  /** A timer keeps its first `callMs` while it is behind, so that a wait for its own key does not count as undriven. */
  private readonly callTimes = new WeakMap<KeptFlowTimer, number>();

  constructor(gauges: Gauges, manager: Internals, queue: PinnedQueue) {
    this.gauges = gauges;
    this.queue = queue;
    this.time = manager.context.time;
  }

  /** For a timer whose expiry is under way. Failed starts arm it for later than its entry says, and a retry for earlier. */
  dueTimesOf(timer: KeptFlowTimer): DueTimes {
    const expiry = timer.due as Exclude<KeptFlowTimer['due'], number>;
    const tick = this.time.tickOf(Math.max(Math.min(expiry.timeMs, this.queue.timers.timeOf(timer)), 0));
    const callMs = this.callTimes.get(timer) ?? expiry.callMs;
    this.callTimes.set(timer, callMs);
    return { dueMs: this.time.scale.toMs(tick), callMs };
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

  /** Comes before a timer is armed, in the place of any of its name. */
  noteArming(timer: KeptFlowTimer, timeMs: number): void {
    if (timer.record.timer(timer.name) === undefined) this.countTimers(1);
    if (!this.queue.timers.hasCome(timeMs)) this.callTimes.delete(timer);
  }

  noteClearing(flow: PinnedFlow, name: string): void {
    if (flow.timer(name) !== undefined) this.countTimers(-1);
  }

  noteDetaching(timer: KeptFlowTimer): void {
    if (timer.record.timer(timer.name) === timer) this.countTimers(-1);
  }

  /** For a thread that has taken over. Until then, the count of the one before stands. */
  recount(): void {
    let count = 0;
    for (const flow of this.queue.flows()) count += this.queue.timers.keptOf(flow).length;
    this.countTimers(count - this.gauges.timers());
  }
}
