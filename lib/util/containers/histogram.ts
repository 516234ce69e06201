// Histograms of durations. One lies in a Float64Array, so it can be shared, and a sample allocates nothing.

import { badNumber, wrongType } from '../base/check.js';

/** A histogram of durations. It is plain data, and its counts only grow. */
export interface Histogram {
  count: number;
  sumMs: number;
  maxMs: number;
  /** Ascending, and the same in every histogram. */
  boundsMs: number[];
  /** `counts[i]` samples were above the bound before and up to `boundsMs[i]`. The last were above every bound. */
  counts: number[];
}

// The bounds are 2, 3, 4, 6, 8, 12 and so on, in units of about 4 µs, up to 65 seconds.
const UNITS_PER_MS = 256;
const BOUNDS = 47;
const FIRST_BOUND_MS = 0.007_812_5;
const LAST_BOUND_MS = 65_536;
const boundOf = (index: number): number => ((2 + (index & 1)) << (index >> 1)) / UNITS_PER_MS;

const SUM_MS = 0;
const MAX_MS = 1;
const COUNTS = 2;
/** @internal */
export const HISTOGRAM_VALUES = 50;

/** @internal Adds a sample to the histogram that begins at `start`. */
export function addSample(values: Float64Array, start: number, ms: number): void {
  values[start + SUM_MS] += ms;
  if (ms > values[start + MAX_MS]) values[start + MAX_MS] = ms;
  values[start + COUNTS + (ms <= FIRST_BOUND_MS ? 0 : ms > LAST_BOUND_MS ? BOUNDS : indexOf(ms))]++;
}

/** Finds a duration's count by the two highest bits of the last whole unit below it. */
function indexOf(ms: number): number {
  const units = (Math.ceil(ms * UNITS_PER_MS) - 1) | 0;
  const shift = 30 - Math.clz32(units);
  return 2 * shift + (units >> shift) - 1;
}

/** @internal `count` follows from `counts`, so they agree even while another thread adds samples. */
export function readHistogram(values: Float64Array, start: number): Histogram {
  const counts = Array.from(values.subarray(start + COUNTS, start + HISTOGRAM_VALUES));
  return {
    count: sumOf(counts),
    sumMs: values[start + SUM_MS],
    maxMs: values[start + MAX_MS],
    boundsMs: Array.from({ length: BOUNDS }, (_, index) => boundOf(index)),
    counts,
  };
}

/**
 * The duration that `percent` of the samples did not exceed, within 25% from 10 µs to a minute. With `earlier`, an
 * earlier reading of the same histogram, only the samples since then count. NaN if there are none.
 */
export function percentile(histogram: Histogram, percent: number, earlier?: Histogram): number {
  checkHistogram('histogram', histogram);
  if (!(typeof percent === 'number' && percent >= 0 && percent <= 100))
    throw badNumber('percent', percent, 'a number from 0 to 100');
  if (earlier !== undefined) checkHistogram('earlier', earlier);
  const counts = histogram.counts.map((count, index) => count - (earlier?.counts[index] ?? 0));
  if (counts.some((count) => count < 0))
    throw new RangeError(
      'earlier must be an earlier reading of the same histogram, but it has samples that this one lacks',
    );

  // A percent such as 99.9 is not exact, and its error must not be rounded up to a whole sample.
  let left = Math.max(Math.ceil(((sumOf(counts) * percent) / 100) * (1 - 4 * Number.EPSILON)), 1);
  for (const [index, count] of counts.entries()) {
    left -= count;
    if (left <= 0) return Math.min(middleOf(histogram.boundsMs, index), histogram.maxMs);
  }
  return Number.NaN;
}

/** The harmonic mean is off by the same share at both ends. */
function middleOf(boundsMs: readonly number[], index: number): number {
  if (index === 0) return boundsMs[0] / 2;
  return index === boundsMs.length ? Infinity : 2 / (1 / boundsMs[index - 1] + 1 / boundsMs[index]);
}

const sumOf = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

const hasNumbers = (list: unknown, length: number): boolean =>
  Array.isArray(list) && list.length === length && list.every(Number.isFinite);

function checkHistogram(name: string, value: Histogram): void {
  const hasLists = hasNumbers(value?.boundsMs, BOUNDS) && hasNumbers(value.counts, BOUNDS + 1);
  if (!hasLists || !Number.isFinite(value.maxMs))
    throw wrongType(name, value, 'a histogram from timingStats, such as row.lateness');
}
