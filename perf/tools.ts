import { setTimeout as sleep } from 'node:timers/promises';
import type { TimerGroup } from 'htimer';
import type { Contender, Setup, Timers } from './contender.js';

export const NS_PER_MS = 1e6;

/** Seeded (xorshift), so that every contender gets the same work. */
export function randomSource(seed = 0x2545_f491): () => number {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

export function shuffledKeys(count: number, random: () => number): Int32Array {
  const keys = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    const j = Math.floor(random() * (i + 1));
    keys[i] = keys[j];
    keys[j] = i;
  }
  return keys;
}

export function quantile(values: ArrayLike<number>, share: number): number {
  return Float64Array.from(values).sort()[Math.min(Math.floor(share * values.length), values.length - 1)];
}

export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

export function expectCount(what: string, actual: number, expected: number): void {
  if (actual !== expected) throw new Error(`${what}: counted ${actual}, and expected ${expected}`);
}

export function expectPending(timers: Timers, expected: number): void {
  if (timers.pending !== undefined) expectCount('pending', timers.pending(), expected);
}

export function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** 1,000 is '1k' and 1,000,000 is '1M'. */
export const short = (count: number): string =>
  new Intl.NumberFormat('en-US', { notation: 'compact' }).format(count).replace('K', 'k');

export function timersOf(contender: Contender, setup: Partial<Setup>): Timers {
  const unexpected = (key: number): never => {
    throw new Error(`timer ${key} was not meant to expire`);
  };
  if (contender.timers === undefined) throw new Error(`${contender.name} has no local timers`);
  return contender.timers({ keys: 1, tickMs: 1, changes: true, onExpire: unexpected, ...setup });
}

/** Whether a contender has local timers with all of these methods. */
export function can(contender: Contender, ...methods: (keyof Timers)[]): boolean {
  return contender.timers !== undefined && methods.every((method) => method in timersOf(contender, {}));
}

/** The heap and all array buffers, after a full collection. */
export async function bytesInUse(): Promise<number> {
  // Array buffers are freed in the background, after the collection that finds them dead.
  for (let i = 0; i < 3; i++) {
    globalThis.gc?.();
    await sleep(20);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** `process.memoryUsage` leaves out buffers that can grow. */
export function keptBytes(group: TimerGroup): number {
  const { keptBuffers = [] } = group as { keptBuffers?: readonly SharedArrayBuffer[] };
  return keptBuffers.reduce((sum, { byteLength }) => sum + byteLength, 0);
}
