// Add timers at random over a span of ticks, and then step through it, 16 ticks a call.
import { type Contender, STEP_TICKS, type Timers } from '../../contender.js';
import { can, expectCount, expectPending, median, NS_PER_MS, randomSource, timersOf } from '../../tools.js';
import type { Workload } from '../../workload.js';

class Drain {
  private readonly timers: Timers;
  private readonly dueAt: Float64Array;
  private readonly random = randomSource();
  private now = 0;
  private runs = 0;

  constructor(contender: Contender, count: number) {
    this.dueAt = new Float64Array(count);
    this.timers = timersOf(contender, { keys: count, changes: false, onExpire: (key) => this.expire(key) });
  }

  /** Returns the milliseconds that one pass took. */
  pass(span: number): number {
    const { dueAt } = this;
    for (let key = 0; key < dueAt.length; key++) dueAt[key] = this.now + 1 + Math.floor(this.random() * span);
    this.runs = 0;
    const start = performance.now();
    this.addAll();
    this.stepThrough(span);
    const elapsedMs = performance.now() - start;
    expectCount('runs', this.runs, dueAt.length);
    expectPending(this.timers, 0);
    return elapsedMs;
  }

  private addAll(): void {
    for (let key = 0; key < this.dueAt.length; key++) this.timers.add(key, this.dueAt[key] - this.now);
  }

  private stepThrough(span: number): void {
    for (const end = this.now + span; this.now < end; ) {
      this.now += STEP_TICKS;
      this.timers.step?.(this.now);
    }
  }

  private expire(key: number): void {
    if (this.now < this.dueAt[key]) throw new Error(`timer ${key} ran early, or twice`);
    this.dueAt[key] = Infinity;
    this.runs++;
  }
}

function drain(name: string, count: number, span: number, passes: number): Workload {
  return {
    id: `drain/${name}`,
    metrics: { 'for each timer': 'ns', 'for each call': 'ns' },
    isQuick: name === 'idle',
    accepts: (contender) => can(contender, 'step'),
    run(contender, effort) {
      const drain = new Drain(contender, count);
      const times = Array.from({ length: 2 * Math.ceil(passes * effort) }, () => drain.pass(span));
      const ns = median(times.slice(times.length / 2)) * NS_PER_MS;
      return { 'for each timer': ns / count, 'for each call': ns / (span / STEP_TICKS) };
    },
  };
}

export default [drain('sparse', 1e5, 1e7, 7), drain('idle', 10, 1e5, 200)];
