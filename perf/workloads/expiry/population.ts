// Timers that re-arm as they expire, once for each tick on average.
import { type Contender, STEP_TICKS, type Timers } from '../../contender.js';
import { randomSource, timersOf } from '../../tools.js';

export const TICK_MS = 0.001;
const SECOND_DELAY_MS = 600_000;
/** Delays are drawn beforehand and used in turn, so that drawing them is not part of the time. */
const DELAYS_MASK = 0xffff;

export interface Shape {
  pending: number;
  /** Each expiry also cancels a second timer and adds it again, as a timeout for the work would be. */
  hasSecondTimer?: boolean;
}

export class Population {
  readonly timers: Timers;
  expiries = 0;
  private tick = 0;
  private readonly shape: Shape;
  private readonly delays: Float64Array;

  constructor(contender: Contender, shape: Shape) {
    const { pending, hasSecondTimer = false } = shape;
    const random = randomSource();
    const ticks = (): number => 1 + Math.floor(random() * (2 * pending - 1));
    this.shape = shape;
    this.delays = Float64Array.from({ length: DELAYS_MASK + 1 }, () => ticks() * TICK_MS);
    this.timers = timersOf(contender, {
      keys: hasSecondTimer ? 2 * pending : pending,
      tickMs: TICK_MS,
      changes: hasSecondTimer,
      onExpire: (key) => this.expire(key),
    });

    for (let key = 0; key < pending; key++) {
      this.timers.add(key, ticks() * TICK_MS);
      if (hasSecondTimer) this.timers.add(pending + key, SECOND_DELAY_MS);
    }
  }

  /** Returns how many expired, which is at least `count`. */
  run(count: number): number {
    const before = this.expiries;
    this.stepUntil(before + count);
    return this.expiries - before;
  }

  /** Simulated time must have given a million expiries a second, less what the steps add to each delay. */
  checkRate(): void {
    const rate = this.expiries / this.tick;
    if (!(rate > 0.7 && rate < 1.1))
      throw new Error(`${this.expiries} timers expired, ${rate} for each tick`);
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
