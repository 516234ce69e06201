import { badNumber, checkFinite, checkInteger, outOfRange } from '../base/check.js';

const NS_PER_MS = 1_000_000;
const US_PER_MS = 1000;
const HALF_NS_IN_MS = 0.000_000_5;
/** @internal Up to here, about 12 days, a double in milliseconds names its nanosecond with room to spare. */
export const NEAR_LIMIT_MS = 1_073_741_824;
const MAX_TICK = Number.MAX_SAFE_INTEGER;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
const nearestNs = (ms: number): number => Math.floor(ms * NS_PER_MS + 0.5);

/** @internal Converts between milliseconds and ticks so that a whole multiple of the tick is always exact. */
export class TickScale {
  readonly tickMs: number;
  /** The time of the last tick. */
  readonly maxMs: number;
  private readonly tickNs: number;
  // The tick in milliseconds, as a fraction in its lowest terms.
  private readonly numerator: number;
  private readonly denominator: number;

  constructor(tickMs: number) {
    const tickNs = typeof tickMs === 'number' ? Math.round(tickMs * NS_PER_MS) : Number.NaN;
    const slack = 4 * Number.EPSILON * tickNs;
    if (!(tickNs >= 1 && tickNs <= MAX_TICK && Math.abs(tickMs * NS_PER_MS - tickNs) <= slack)) {
      throw badNumber('tickMs', tickMs, 'a whole number of nanoseconds, from 0.000001 (1 ns) to 2^53-1 ns');
    }
    const divisor = gcd(tickNs, NS_PER_MS);
    this.tickMs = tickNs / NS_PER_MS;
    this.tickNs = tickNs;
    this.numerator = tickNs / divisor;
    this.denominator = NS_PER_MS / divisor;
    this.maxMs = this.toMs(MAX_TICK);
  }

  toMs(tick: number): number {
    return (tick * this.numerator) / this.denominator;
  }

  /** The tick in which a time from 0 to `maxMs` falls. */
  floor(ms: number): number {
    return ms < NEAR_LIMIT_MS ? Math.floor(nearestNs(ms) / this.tickNs) : this.roundFar(ms, 0);
  }

  /** The first tick that is not before a time from 0 to `maxMs`. */
  ceil(ms: number): number {
    return ms < NEAR_LIMIT_MS ? this.ceilNear(ms) : this.roundFar(ms, 1);
  }

  /** As `ceil`, for a time up to NEAR_LIMIT_MS. */
  ceilNear(ms: number): number {
    return Math.ceil(nearestNs(ms) / this.tickNs);
  }

  /**
   * The first tick that is not before `fromMs + spanMs`, or Infinity if time ends first. Late in time, that
   * sum would round a short span away, so this adds whole ticks instead.
   */
  ceilOfSum(fromMs: number, spanMs: number): number {
    const sumMs = fromMs + spanMs;
    if (sumMs > this.maxMs) return Infinity;
    if (sumMs < NEAR_LIMIT_MS) return this.ceil(sumMs);
    const fromTick = this.floor(fromMs);
    const restMs = fromTick === this.ceil(fromMs) ? 0 : fromMs - this.toMs(fromTick);
    const tick = fromTick + this.ceil(restMs + spanMs);
    return tick <= MAX_TICK ? tick : Infinity;
  }

  /** Nanoseconds no longer fit a double here, so this looks for the ticks on either side instead. */
  private roundFar(ms: number, stepIfBetween: 0 | 1): number {
    let tick = Math.min(Math.floor(ms / this.tickMs), MAX_TICK);
    while (this.toMs(tick) > ms) tick--;
    while (tick < MAX_TICK && this.toMs(tick + 1) <= ms) tick++;
    if (this.isTimeOf(tick, ms)) return tick;
    return this.isTimeOf(tick + 1, ms) ? tick + 1 : tick + stepIfBetween;
  }

  private isTimeOf(tick: number, ms: number): boolean {
    return Math.abs(this.toMs(tick) - ms) < HALF_NS_IN_MS || tick * this.tickMs === ms;
  }
}

/** Rounds up, as a deadline does. */
export function msToTicks(ms: number, tickMs: number): number {
  const scale = new TickScale(tickMs);
  checkFinite('ms', ms);
  if (ms < 0 || ms > scale.maxMs) throw outOfRange('ms', ms, `from 0 to ${scale.maxMs}`);
  return scale.ceil(ms);
}

/** The time at which a tick begins: `ticksToMs(3, 0.1)` is 0.3, which `3 * 0.1` is not. */
export function ticksToMs(ticks: number, tickMs: number): number {
  checkInteger('ticks', ticks, 0, MAX_TICK);
  return new TickScale(tickMs).toMs(ticks);
}

/** Rounds to the nearest nanosecond. */
export function msToNs(ms: number): number {
  checkFinite('ms', ms);
  return Math.round(ms * NS_PER_MS);
}

/** For a tick or a delay that reads better in nanoseconds: `tickMs: nsToMs(10)`. */
export function nsToMs(ns: number): number {
  checkFinite('ns', ns);
  return ns / NS_PER_MS;
}

/** Keeps fractions, to the nearest nanosecond. */
export function msToUs(ms: number): number {
  return msToNs(ms) / (NS_PER_MS / US_PER_MS);
}

/** For a tick or a delay that reads better in microseconds: `add(usToMs(250), callback)`. */
export function usToMs(us: number): number {
  checkFinite('us', us);
  return us / US_PER_MS;
}
