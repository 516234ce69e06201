// How the typed arrays that hold timers grow.

const MIN_CAPACITY = 64;
const DOUBLING_LIMIT = 1_048_576;
const COPY_BLOCK = 4096;

/**
 * A capacity for `needed` items: a power of two up to about a million, and from there one of four
 * steps to the next power, so that a large table is never more than a fifth empty.
 */
export function capacityFor(needed: number): number {
  const power = 2 ** (32 - Math.clz32(Math.max(needed, MIN_CAPACITY) - 1));
  const step = power > DOUBLING_LIMIT ? power / 8 : power;
  return (Math.max(1, Math.ceil(needed / step)) * step) | 0;
}

/** Copies into a new array and returns it. Blocks of zeros are skipped, so unused pages stay unmapped. */
export function copyInto(fresh: Int32Array, old: Int32Array): Int32Array {
  for (let start = 0; start < old.length; start += COPY_BLOCK) {
    const block = old.subarray(start, start + COPY_BLOCK);
    if (block.some((value) => value !== 0)) fresh.set(block, start);
  }
  return fresh;
}
