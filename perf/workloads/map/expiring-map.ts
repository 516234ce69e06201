// A table of 100,000 sessions that expire: sets of new and of present keys, gets that refresh, and memory.
import { TTLCache } from '@isaacs/ttlcache';
import { ExpiringMap } from 'htimer';
import { LRUCache } from 'lru-cache';
import { benchmark } from '../../benchmark.js';
import {
  EXPIRING_MAP,
  LRU_LAZY,
  LRU_PURGING,
  MAP,
  NUMBER_MAP,
  TIMEOUT_MAP,
  TTL_CACHE,
} from '../../report/names.js';
import { bytesInUse, expectCount, NS_PER_MS, randomSource, shuffledKeys } from '../../tools.js';
import type { Sample, Workload } from '../../workload.js';

const KEYS = 100_000;
const TTL_MS = 600_000;
/** Each operation is repeated for about this long, in whole passes over the keys. */
const MEASURE_MS = 500;

type Key = string | number;

interface Table {
  readonly size: number;
  set(key: Key, value: number): unknown;
  get(key: Key): number | undefined;
  clear(): void;
}

/** What a program writes by hand. It reuses a key's timeout, and all timeouts share one callback. */
class TimeoutMap implements Table {
  private readonly entries = new Map<Key, { value: number; timeout: NodeJS.Timeout }>();
  private readonly expire = (key: Key): void => void this.entries.delete(key);

  get size(): number {
    return this.entries.size;
  }

  set(key: Key, value: number): void {
    const entry = this.entries.get(key);
    if (entry === undefined) {
      this.entries.set(key, { value, timeout: setTimeout(this.expire, TTL_MS, key) });
    } else {
      entry.value = value;
      entry.timeout.refresh();
    }
  }

  get(key: Key): number | undefined {
    const entry = this.entries.get(key);
    entry?.timeout.refresh();
    return entry?.value;
  }

  clear(): void {
    for (const { timeout } of this.entries.values()) clearTimeout(timeout);
    this.entries.clear();
  }
}

function setAll(table: Table, keys: Key[]): void {
  for (let i = 0; i < keys.length; i++) table.set(keys[i], 1);
}

function getAll(table: Table, keys: Key[]): void {
  let found = 0;
  for (let i = 0; i < keys.length; i++) found += table.get(keys[i]) ?? 0;
  expectCount('values found', found, keys.length);
}

async function measure(create: () => Table, keyOf: (i: number) => Key, effort: number): Promise<Sample> {
  const random = randomSource();
  const keys = Array.from({ length: Math.ceil(KEYS * effort) }, (_, i) => keyOf(i));
  const orders = [0, 1, 2].map(() => Array.from(shuffledKeys(keys.length, random), (i) => keys[i]));
  // Hashing and flattening the keys is the caller's cost.
  expectCount('keys', new Set(keys).size, keys.length);

  const before = await bytesInUse();
  const table = create();
  setAll(table, keys);
  const bytes = ((await bytesInUse()) - before) / keys.length;

  let turn = 0;
  const timed = (pass: typeof setAll, prepare?: () => void): number => {
    let [totalMs, count] = [0, 0];
    for (; totalMs < MEASURE_MS * effort; count += keys.length) {
      prepare?.();
      const start = performance.now();
      pass(table, orders[turn++ % orders.length]);
      totalMs += performance.now() - start;
    }
    expectCount('size', table.size, keys.length);
    return (totalMs * NS_PER_MS) / count;
  };
  const round = (): Sample => ({
    'set, new key': timed(setAll, () => table.clear()),
    'set, present key': timed(setAll),
    'refreshing get': timed(getAll),
  });
  round();
  return { ...round(), 'bytes a key': bytes };
}

const lruCache = (ttlAutopurge: boolean): Table =>
  new LRUCache<Key, number>({ max: KEYS, ttl: TTL_MS, updateAgeOnGet: true, ttlAutopurge });

const TABLES: Record<string, () => Table> = {
  [EXPIRING_MAP]: () => new ExpiringMap<Key, number>({ ttlMs: TTL_MS, refreshOnGet: true }),
  [TIMEOUT_MAP]: () => new TimeoutMap(),
  [TTL_CACHE]: () => new TTLCache<Key, number>({ ttl: TTL_MS, updateAgeOnGet: true }),
  [LRU_PURGING]: () => lruCache(true),
  [LRU_LAZY]: () => lruCache(false),
};

const withKeys = (id: string, keyOf: (i: number) => Key): Workload =>
  benchmark(
    id,
    { 'set, new key': 'ns', 'set, present key': 'ns', 'refreshing get': 'ns', 'bytes a key': 'B' },
    Object.entries(TABLES).map(([name, create]) => ({
      name,
      run: (effort) => measure(create, keyOf, effort),
    })),
  );

export default [withKeys(MAP, (i) => `session-${i}`), withKeys(NUMBER_MAP, (i) => i)];
