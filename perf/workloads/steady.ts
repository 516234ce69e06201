// Timers that re-arm as they expire, a million times a second on a 1 µs tick.
//
// A contender that can be stepped runs through simulated time, 16 ticks a call. One that follows the
// real clock runs from the event loop. Either way the figure is the process's CPU time.
import { setTimeout as sleep } from 'node:timers/promises';
import { GCProfiler } from 'node:v8';
import { type Contender, STEP_TICKS, type Timers } from '../contender.js';
import { can, cpuMs, expectPending, NS_PER_MS, randomSource, short, timersOf } from '../tools.js';
import type { Sample, Workload } from '../workload.js';

const TICK_MS = 0.001;
const MIN_EXPIRIES = 2_000_000;
const MAX_REAL_MS = 4000;
const SECOND_DELAY_MS = 600_000;
/** Delays are drawn beforehand and used in turn, so that drawing them is not part of the time. */
const DELAYS_MASK = 0xffff;

interface Shape {
  pending: number;
  /** Otherwise the delays are spread evenly up to twice as much, for those who do not prefer one. */
  hasOneDuration?: boolean;
  /** Each expiry also cancels a second timer and adds it again, as a timeout for the work would be. */
  hasSecondTimer?: boolean;
  startTick?: number;
}

class Population {
  readonly timers: Timers;
  expiries = 0;
  private tick: number;
  private readonly shape: Shape;
  private readonly delays: Float64Array;

  constructor(contender: Contender, shape: Shape) {
    const { pending, hasOneDuration, hasSecondTimer = false, startTick = 0 } = shape;
    const random = randomSource();
    const isSpread = !(hasOneDuration || contender.prefersOneDuration);
    const ticks = (): number => (isSpread ? 1 + Math.floor(random() * (2 * pending - 1)) : pending);
    this.shape = shape;
    this.tick = startTick;
    this.delays = Float64Array.from({ length: DELAYS_MASK + 1 }, () => ticks() * TICK_MS);
    this.timers = timersOf(contender, {
      keys: hasSecondTimer ? 2 * pending : pending,
      tickMs: TICK_MS,
      changes: hasSecondTimer || !can(contender, 'step'),
      onExpire: (key) => this.expire(key),
    });

    this.timers.step?.(startTick * TICK_MS);
    for (let key = 0; key < pending; key++) {
      // On the real clock, the time that this loop takes spreads the first deadlines.
      this.timers.add(key, (this.timers.step && !isSpread ? 1 + key : ticks()) * TICK_MS);
      if (hasSecondTimer) this.timers.add(pending + key, SECOND_DELAY_MS);
    }
  }

  /** Returns how many expired: at least `count`, unless the real clock makes that take too long. */
  async run(count: number): Promise<number> {
    const before = this.expiries;
    if (this.timers.step !== undefined) this.stepUntil(before + count);
    const end = performance.now() + (MAX_REAL_MS * count) / MIN_EXPIRIES;
    while (this.expiries < before + count && performance.now() < end) await sleep(50);
    return this.expiries - before;
  }

  /** Simulated time must have given a million expiries a second, less what the steps add to each delay. */
  checkRate(): void {
    const rate = this.expiries / (this.tick - (this.shape.startTick ?? 0));
    const isRight = this.timers.step === undefined ? this.expiries > 0 : rate > 0.7 && rate < 1.1;
    if (!isRight) throw new Error(`${this.expiries} timers expired, ${rate} for each tick`);
  }

  private stepUntil(expiries: number): void {
    const lastTick = this.tick + 100 * (expiries - this.expiries + this.shape.pending);
    while (this.expiries < expiries && this.tick < lastTick) {
      this.tick += STEP_TICKS;
      this.timers.step?.(this.tick * TICK_MS);
    }
  }

  private expire(key: number): void {
    const { timers, shape } = this;
    const delayMs = this.delays[this.expiries++ & DELAYS_MASK];
    if (timers.rearm === undefined) timers.add(key, delayMs);
    else timers.rearm(key, delayMs);
    if (shape.hasSecondTimer) {
      timers.cancel?.(shape.pending + key);
      timers.add(shape.pending + key, SECOND_DELAY_MS);
    }
  }
}

async function measure(contender: Contender, shape: Shape, count: number): Promise<Sample> {
  const population = new Population(contender, shape);
  await population.run(count / 2);

  const profiler = new GCProfiler();
  profiler.start();
  const before = cpuMs();
  const expiries = await population.run(count);
  const spentMs = cpuMs() - before;
  const gcMs = profiler.stop().statistics.reduce((sum, { cost }) => sum + cost / 1000, 0);

  population.checkRate();
  expectPending(population.timers, shape.pending * (shape.hasSecondTimer ? 2 : 1));
  return { 'CPU for each expiry': (spentMs * NS_PER_MS) / expiries, GC: (100 * gcMs) / spentMs };
}

function steady(variant: string, shape: Shape): Workload {
  const { pending, hasOneDuration, hasSecondTimer, startTick } = shape;
  return {
    id: `steady/${variant}/${short(pending)}`,
    metrics: { 'CPU for each expiry': 'ns', GC: '%' },
    isQuick: pending === 100,
    accepts(contender) {
      if (startTick !== undefined) return can(contender, 'step') && !contender.hasShortRange;
      if (contender.native !== undefined) return true;
      return (
        (can(contender, 'step') || can(contender, 'rearm')) && (!hasSecondTimer || can(contender, 'cancel'))
      );
    },
    run(contender, effort) {
      const count = Math.max(MIN_EXPIRIES * effort, 3 * pending);
      const flags = [Number(!hasOneDuration), Number(hasSecondTimer ?? false)];
      return contender.native?.run('steady', pending, count, ...flags) ?? measure(contender, shape, count);
    },
  };
}

export default [
  ...[100, 1e5, 1e6].map((pending) => steady('re-arm', { pending })),
  ...[100, 1e5, 1e6].map((pending) => steady('second-timer', { pending, hasSecondTimer: true })),
  steady('one-duration', { pending: 1e5, hasOneDuration: true }),
  steady('ticks-above-2^31', { pending: 1e5, startTick: 2 ** 40 }),
];
