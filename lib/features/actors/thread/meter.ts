// Measures the timers of one thread's actors. A timer may wait for its key long after the manage call that found it due,
// so this is a source with no work, which notes when the manage calls begin.

import type { Internals } from '../../../core/manager/internals.js';
import type { KeptFlowTimer, PinnedFlow, PinnedQueue } from '../../../scheduler/internals.js';
import type { WorkSource } from '../../../util/base/work.js';
import type { Gauges } from '../shared/gauges.js';

/** It remembers the first manage call of this many ticks. */
const REMEMBERED = 2 ** 15;

export class TimerMeter implements WorkSource {
  private readonly gauges: Gauges;
  private readonly queue: PinnedQueue;
  private readonly time: Internals['context']['time'];
  private readonly callTimes = new Float64Array(REMEMBERED);
  private calls = 0;
  private lastTick = -1;

  constructor(gauges: Gauges, manager: Internals, queue: PinnedQueue) {
    this.gauges = gauges;
    this.queue = queue;
    this.time = manager.context.time;
    manager.addSource(this);
  }

  /** For a timer whose expiry is under way. Failed starts arm it for later than the shelf says, and a retry for earlier. */
  dueTickOf(timer: KeptFlowTimer): number {
    const { time } = this;
    const armedMs = typeof timer.due === 'number' ? Infinity : timer.due.timeMs;
    return time.tickOf(Math.max(Math.min(armedMs, this.queue.timers.timeOf(timer)), 0));
  }

  /** Returns what to pass to `endRun`. */
  beginRun(dueTick: number): number {
    const dueMs = this.time.scale.toMs(dueTick);
    const nowMs = this.time.present();
    const undrivenMs = Math.max((this.firstCallFrom(dueTick) ?? dueMs) - dueMs, 0);
    this.gauges.timings.noteStart(Math.max(nowMs - dueMs, undrivenMs), undrivenMs);
    return nowMs;
  }

  endRun(startMs: number): void {
    this.gauges.timings.noteEnd(this.time.present() - startMs);
  }

  countTimers(change: number): void {
    this.gauges.countTimers(change);
  }

  /** Comes before a timer is armed, in the place of any of its name. */
  noteArming({ record, name }: KeptFlowTimer): void {
    if (record.timer(name) === undefined) this.countTimers(1);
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

  beginCall(): void {
    const { currentTick, currentTime } = this.time;
    if (currentTick === this.lastTick) return;
    this.lastTick = currentTick;
    this.callTimes[this.calls++ % REMEMBERED] = currentTime;
  }

  work(): number {
    return 0;
  }

  nextWorkTick(): number {
    return Infinity;
  }

  holdsThread(): boolean {
    return false;
  }

  close(): void {}

  /** When the first manage call in a tick or after it began. Undefined if that is forgotten. */
  private firstCallFrom(tick: number): number | undefined {
    const isBefore = (call: number): boolean =>
      this.time.scale.floor(this.callTimes[call % REMEMBERED]) < tick;
    let low = Math.max(this.calls - REMEMBERED, 0);
    let high = this.calls - 1;
    if (low > 0 && !isBefore(low)) return undefined;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (isBefore(middle)) low = middle + 1;
      else high = middle;
    }
    return this.callTimes[low % REMEMBERED];
  }
}
