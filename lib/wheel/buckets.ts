// The wheel's buckets: first-in, first-out queues of entries, with a bitmap of those in use.
//
// A queue is a chain of chunks from one pool, so moving a bucket reads memory in sequence, where a
// linked list would miss the cache at every step. An entry is named by its offset in the pool.
//
// Whether a bucket is empty is a branch that the CPU cannot predict, so `push` and `shift` avoid it:
// an empty bucket keeps what is left of its chunk, and its bit is changed by arithmetic.

import { lowestBit } from '../base/bits.js';
import { capacityFor, copyInto } from '../base/growth.js';
import { lowBucketOf } from './levels.js';
import type { Records } from './records.js';

const KEY = 0;
const STAMP = 1;
/** The low 32 bits of the tick under which the entry was filed. */
const LOW_TICK = 2;
const ENTRY_WORDS = 3;

const CHUNK_ENTRIES = 42;
const CHUNK_WORDS = 128;
const CHUNK_MASK = CHUNK_WORDS - 1;
/** Behind its entries, a chunk holds the offset of the next one. */
const LINK = CHUNK_ENTRIES * ENTRY_WORDS;
/** Chunk 0 is never used. A queue with no chunk points at its end, and so looks like one that needs another. */
const CHUNKLESS = LINK;
const NO_CHUNK = 0;

// A bucket's place in the bitmap.
const WORD_SHIFT = 5;
const BIT_MASK = 31;

const chunkOf = (entry: number): number => entry & ~CHUNK_MASK;
const isLink = (offset: number): boolean => (offset & CHUNK_MASK) === LINK;
const poolWords = (entries: number): number => (Math.ceil(entries / CHUNK_ENTRIES) + 1) * CHUNK_WORDS;

export interface Prefetcher {
  /** Reads the memory that a key will need when it expires, and returns a few bits of it. */
  prefetch(key: number): number;
}

export class Buckets {
  private pool: Int32Array;
  private capacity: number;
  private freeChunk = NO_CHUNK;
  private untouchedChunk = CHUNK_WORDS;
  private readonly heads: Int32Array;
  private readonly tails: Int32Array;
  /** A bit for each bucket that holds entries. */
  private readonly occupied: Int32Array;
  /** A bit for each word of `occupied` that may have one. */
  private summary = 0;
  /** JavaScript has no prefetch instruction, and a read whose result goes nowhere is optimized away. */
  private fetched = 0;

  constructor(count: number, capacity: number) {
    this.capacity = capacityFor(capacity);
    this.pool = new Int32Array(poolWords(this.capacity));
    this.heads = new Int32Array(count).fill(CHUNKLESS);
    this.tails = this.heads.slice();
    this.occupied = new Int32Array((count >> WORD_SHIFT) + 1);
  }

  key(entry: number): number {
    return this.pool[entry + KEY];
  }

  stamp(entry: number): number {
    return this.pool[entry + STAMP];
  }

  isEmpty(bucket: number): boolean {
    return this.heads[bucket] === this.tails[bucket];
  }

  /** The lowest bucket that holds entries, or a number above all buckets. */
  first(): number {
    for (; this.summary !== 0; this.summary &= this.summary - 1) {
      const word = lowestBit(this.summary);
      const bits = this.occupied[word];
      if (bits !== 0) return (word << WORD_SHIFT) | lowestBit(bits);
    }
    return this.heads.length;
  }

  *keys(bucket: number): Iterable<number> {
    const tail = this.tails[bucket];
    for (let entry = this.heads[bucket]; entry !== tail; entry = this.after(entry, tail))
      yield this.key(entry);
  }

  push(bucket: number, key: number, stamp: number, lowTick: number): void {
    let entry = this.tails[bucket];
    if (isLink(entry)) entry = this.extend(bucket, entry) | 0;
    const pool = this.pool;
    pool[entry + KEY] = key;
    pool[entry + STAMP] = stamp;
    pool[entry + LOW_TICK] = lowTick;
    this.tails[bucket] = entry + ENTRY_WORDS;
    this.occupied[bucket >> WORD_SHIFT] |= 1 << (bucket & BIT_MASK);
    this.summary |= 1 << (bucket >> WORD_SHIFT);
  }

  /** The oldest entry of a bucket that is not empty. */
  peek(bucket: number): number {
    return this.heads[bucket];
  }

  /** Removes the oldest entry of a bucket that is not empty. It stays readable until the next push. */
  shift(bucket: number): number {
    const entry = this.heads[bucket];
    this.removeBefore(bucket, entry + ENTRY_WORDS);
    return entry;
  }

  /** Moves up to a chunk of a low bucket's entries, and at most `limit`, to the levels below. Returns how many. */
  spread(bucket: number, lowStart: number, limit: number): number {
    const head = this.heads[bucket];
    const count = Math.min(((this.endOfRun(bucket, head) - head) / ENTRY_WORDS) | 0, limit) | 0;
    const end = head + count * ENTRY_WORDS;
    for (let entry = head; entry < end; entry += ENTRY_WORDS) {
      const lowTick = this.pool[entry + LOW_TICK];
      this.push(lowBucketOf(lowTick, lowStart), this.key(entry), this.stamp(entry), lowTick);
    }
    this.removeBefore(bucket, end);
    return count;
  }

  /** Fetches what belongs to the keys in a bucket's first chunk. In a loop this short, the cache misses overlap. */
  prefetch(bucket: number, owner: Prefetcher): void {
    const pool = this.pool;
    const head = this.heads[bucket];
    const end = this.endOfRun(bucket, head);
    for (let entry = head; entry < end; entry += ENTRY_WORDS)
      this.fetched ^= owner.prefetch(pool[entry + KEY]);
  }

  /** Drops the entries whose stamp is not their key's, and packs the others in their order. Returns how many. */
  dropStale(bucket: number, records: Records): number {
    if (this.isEmpty(bucket)) return 0;
    const pool = this.pool;
    const tail = this.tails[bucket];
    let to = this.heads[bucket];
    let dropped = 0;
    for (let from = to; from !== tail; from = this.after(from, tail)) {
      if (isLink(to)) to = pool[to];
      const key = pool[from + KEY];
      const stamp = pool[from + STAMP];
      pool[to + KEY] = key;
      pool[to + STAMP] = stamp;
      pool[to + LOW_TICK] = pool[from + LOW_TICK];
      // With no branch on a record, the CPU fetches many of them at once.
      const isLive = +(records.stamp(key) === stamp);
      to += isLive * ENTRY_WORDS;
      dropped += 1 - isLive;
    }
    this.removeFrom(bucket, to);
    return dropped;
  }

  /** Where a bucket's entries end in the chunk of `entry`. */
  private endOfRun(bucket: number, entry: number): number {
    const tail = this.tails[bucket];
    return chunkOf(tail) === chunkOf(entry) ? tail : chunkOf(entry) + LINK;
  }

  private after(entry: number, tail: number): number {
    const next = entry + ENTRY_WORDS;
    return isLink(next) && next !== tail ? this.pool[next] : next;
  }

  /** `offset` is in the bucket's first chunk. */
  private removeBefore(bucket: number, offset: number): void {
    const head = isLink(offset) ? this.leaveChunk(bucket, offset) | 0 : offset;
    this.heads[bucket] = head;
    this.occupied[bucket >> WORD_SHIFT] &= ~(+(head === this.tails[bucket]) << (bucket & BIT_MASK));
  }

  private removeFrom(bucket: number, offset: number): void {
    const lastChunk = chunkOf(this.tails[bucket]);
    let chunk = chunkOf(offset);
    for (let next = this.pool[chunk + LINK]; chunk !== lastChunk; next = this.release(chunk)) chunk = next;
    this.tails[bucket] = offset;
    this.removeBefore(bucket, this.heads[bucket]);
  }

  /** Frees the first chunk, and returns the new head. */
  private leaveChunk(bucket: number, link: number): number {
    const next = this.release(chunkOf(link));
    if (link !== this.tails[bucket]) return next;
    this.tails[bucket] = CHUNKLESS;
    return CHUNKLESS;
  }

  private extend(bucket: number, link: number): number {
    let chunk = this.freeChunk;
    if (chunk === NO_CHUNK) chunk = this.newChunk();
    else this.freeChunk = this.pool[chunk + LINK];
    if (link === CHUNKLESS) this.heads[bucket] = chunk;
    else this.pool[link] = chunk;
    return chunk;
  }

  /** Gives a chunk back to the pool, and returns the one that followed it. */
  private release(chunk: number): number {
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
