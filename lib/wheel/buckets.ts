// The wheel's buckets: first-in, first-out queues of entries, with a bitmap of those in use.
//
// A queue is a chain of chunks from one pool, so moving a bucket reads memory in sequence, where a
// linked list would miss the cache at every step. An entry is named by its offset in the pool.

import { capacityFor, copyInto } from '../growth.js';
import { DIGIT_BITS, DIGIT_MASK, LEVEL_SIZE } from './levels.js';

const KEY = 0;
const STAMP = 1;
const LOW_TICK = 2;
const ENTRY_WORDS = 3;

const CHUNK_ENTRIES = 42;
const CHUNK_WORDS = 128;
const CHUNK_MASK = CHUNK_WORDS - 1;
/** Behind its entries, a chunk holds the offset of the next one. */
const LINK = CHUNK_ENTRIES * ENTRY_WORDS;
/** Chunk 0 is never used. An empty queue points at its end, and so looks like one that needs a chunk. */
const EMPTY = LINK;
const NO_CHUNK = 0;

const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits);
const poolWords = (entries: number): number => (Math.ceil(entries / CHUNK_ENTRIES) + 1) * CHUNK_WORDS;

export class Buckets {
  private pool: Int32Array;
  private capacity: number;
  private freeChunk = NO_CHUNK;
  private untouchedChunk = CHUNK_WORDS;
  private readonly heads: Int32Array;
  private readonly tails: Int32Array;
  /** For each level, a bit for each bucket that holds entries. */
  private readonly occupied: Int32Array;
  private occupiedLevels = 0;

  constructor(levels: number, capacity: number) {
    this.capacity = capacityFor(capacity);
    this.pool = new Int32Array(poolWords(this.capacity));
    this.heads = new Int32Array(levels * LEVEL_SIZE).fill(EMPTY);
    this.tails = this.heads.slice();
    this.occupied = new Int32Array(levels);
  }

  key(entry: number): number {
    return this.pool[entry + KEY];
  }

  stamp(entry: number): number {
    return this.pool[entry + STAMP];
  }

  /** The low 32 bits of the tick under which the entry was filed. */
  lowTick(entry: number): number {
    return this.pool[entry + LOW_TICK];
  }

  isEmpty(bucket: number): boolean {
    return this.heads[bucket] === EMPTY;
  }

  /** The lowest bucket that holds entries, or a number above all buckets. */
  first(): number {
    if (this.occupiedLevels === 0) return this.heads.length;
    const level = lowestBit(this.occupiedLevels);
    return (level << DIGIT_BITS) | lowestBit(this.occupied[level]);
  }

  push(bucket: number, key: number, stamp: number, lowTick: number): void {
    let entry = this.tails[bucket];
    if ((entry & CHUNK_MASK) === LINK) entry = this.extend(bucket, entry);
    const pool = this.pool;
    pool[entry + KEY] = key;
    pool[entry + STAMP] = stamp;
    pool[entry + LOW_TICK] = lowTick;
    this.tails[bucket] = entry + ENTRY_WORDS;
  }

  /** The oldest entry of a bucket that is not empty. */
  peek(bucket: number): number {
    return this.heads[bucket];
  }

  /** Removes the oldest entry of a bucket that is not empty. It stays readable until the next push. */
  shift(bucket: number): number {
    const entry = this.heads[bucket];
    const next = entry + ENTRY_WORDS;
    if (next === this.tails[bucket]) this.vacate(bucket, entry);
    else if ((next & CHUNK_MASK) === LINK) this.heads[bucket] = this.release(entry);
    else this.heads[bucket] = next;
    return entry;
  }

  /** Drops the entries that `keep` refuses, and packs the others in their order. */
  filter(bucket: number, keep: (key: number, stamp: number) => boolean): void {
    if (this.isEmpty(bucket)) return;
    const last = this.tails[bucket] - ENTRY_WORDS;
    let entry: number;
    do {
      entry = this.shift(bucket);
      const key = this.key(entry);
      const stamp = this.stamp(entry);
      if (keep(key, stamp)) this.push(bucket, key, stamp, this.lowTick(entry));
    } while (entry !== last);
  }

  private extend(bucket: number, tail: number): number {
    let chunk = this.freeChunk;
    if (chunk === NO_CHUNK) chunk = this.newChunk();
    else this.freeChunk = this.pool[chunk + LINK];

    if (tail === EMPTY) {
      const level = bucket >> DIGIT_BITS;
      this.heads[bucket] = chunk;
      this.occupied[level] |= 1 << (bucket & DIGIT_MASK);
      this.occupiedLevels |= 1 << level;
    } else {
      this.pool[tail] = chunk;
    }
    return chunk;
  }

  private vacate(bucket: number, lastEntry: number): void {
    const level = bucket >> DIGIT_BITS;
    this.release(lastEntry);
    this.heads[bucket] = EMPTY;
    this.tails[bucket] = EMPTY;
    this.occupied[level] &= ~(1 << (bucket & DIGIT_MASK));
    if (this.occupied[level] === 0) this.occupiedLevels &= ~(1 << level);
  }

  /** Gives an entry's chunk back to the pool, and returns the chunk that followed it. */
  private release(entry: number): number {
    const chunk = entry & ~CHUNK_MASK;
    const next = this.pool[chunk + LINK];
    this.pool[chunk + LINK] = this.freeChunk;
    this.freeChunk = chunk;
    return next;
  }

  private newChunk(): number {
    const chunk = this.untouchedChunk;
    if (chunk === this.pool.length) {
      this.capacity = capacityFor(this.capacity + 1);
      this.pool = copyInto(new Int32Array(poolWords(this.capacity)), this.pool);
    }
    this.untouchedChunk += CHUNK_WORDS;
    return chunk;
  }
}
