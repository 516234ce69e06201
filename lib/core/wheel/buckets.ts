// The wheel's buckets: first-in, first-out queues of entries, with a bitmap of those in use.
//
// A queue is a chain of chunks, so moving a bucket reads memory in sequence, where a linked list of timers
// would miss the cache at every step.
// A bucket that is emptied keeps what is left of its chunk, since the wheel soon comes round to it again.

import { lowestBit } from '../../util/containers/bits.js';
import type { Chunk } from './chunks.js';
import { CHUNK_ENTRIES, ChunkPool, ENTRY_WORDS, KEY, KEY_STAMP, LOW_TICK, NO_CHUNK } from './chunks.js';
import { type KeyTable, stampOf } from './keys.js';
import { lowBucketOf } from './levels.js';

// A bucket's bit in the bitmap.
const WORD_SHIFT = 5;
const BIT_MASK = 31;

export class Buckets {
  private readonly pool = new ChunkPool();
  private readonly heads: Chunk[];
  private readonly tails: Chunk[];
  /** A bit for each bucket that holds entries. */
  private readonly occupied: Int32Array;
  /** A bit for each word of `occupied` that may have one. */
  private summary = 0;
  /** The sweep goes on in this bucket, behind this chunk, or at the front if there is none. */
  private sweptBucket = 0;
  private sweptChunk: Chunk | undefined = undefined;

  constructor(readonly count: number) {
    this.heads = Array.from({ length: count }, () => NO_CHUNK);
    this.tails = this.heads.slice();
    this.occupied = new Int32Array((count >> WORD_SHIFT) + 1);
  }

  /** The chunk whose `start` is the bucket's oldest entry. */
  head(bucket: number): Chunk {
    return this.heads[bucket];
  }

  isEmpty(bucket: number): boolean {
    return this.heads[bucket].start === this.heads[bucket].end;
  }

  /** The lowest bucket that holds entries, or `count`. */
  first(): number {
    for (; this.summary !== 0; this.summary &= this.summary - 1) {
      const word = lowestBit(this.summary);
      const bits = this.occupied[word];
      if (bits !== 0) return (word << WORD_SHIFT) | lowestBit(bits);
    }
    return this.count;
  }

  /** The lowest bucket above this one that holds entries, or `count`. */
  after(bucket: number): number {
    let bits = this.occupied[bucket >> WORD_SHIFT] & (-2 << (bucket & BIT_MASK));
    let word = bucket >> WORD_SHIFT;
    while (bits === 0 && ++word < this.occupied.length) bits = this.occupied[word];
    return bits === 0 ? this.count : (word << WORD_SHIFT) | lowestBit(bits);
  }

  /** Shows `visit` the key of each entry in a bucket that is not stale, oldest first. */
  forEachLive(bucket: number, table: KeyTable, visit: (key: number) => void): void {
    for (let chunk: Chunk | undefined = this.heads[bucket]; chunk !== undefined; chunk = chunk.next) {
      const { words } = chunk;
      for (let entry = chunk.start; entry < chunk.end; entry += ENTRY_WORDS) {
        if (stampOf(table, words[entry + KEY]) === words[entry + KEY_STAMP]) visit(words[entry + KEY]);
      }
    }
  }

  push(bucket: number, key: number, stamp: number, lowTick: number): void {
    let chunk = this.tails[bucket];
    if (chunk.end === chunk.limit) chunk = this.extend(bucket);
    const { words, end } = chunk;
    words[end + KEY] = key;
    words[(end + KEY_STAMP) | 0] = stamp;
    words[(end + LOW_TICK) | 0] = lowTick;
    chunk.end = (end + ENTRY_WORDS) | 0;
    if (chunk.start !== end) return;
    this.occupied[bucket >> WORD_SHIFT] |= 1 << (bucket & BIT_MASK);
    this.summary |= 1 << (bucket >> WORD_SHIFT);
  }

  /** Removes the entries of a bucket's head before `entry`. They stay readable until the next push. */
  removeBefore(bucket: number, head: Chunk, entry: number): void {
    head.start = entry;
    if (entry === head.limit || (head.next !== undefined && entry === head.end))
      this.unlink(bucket, undefined, head);
    else if (entry === head.end) this.occupied[bucket >> WORD_SHIFT] &= ~(1 << (bucket & BIT_MASK));
  }

  /** Moves up to a chunk of a low bucket's entries, and at most `limit`, to the levels below. Returns how many. */
  spread(bucket: number, lowStart: number, limit: number): number {
    const head = this.heads[bucket];
    const { words, start } = head;
    const count = Math.min(((head.end - start) / ENTRY_WORDS) | 0, limit) | 0;
    const end = start + count * ENTRY_WORDS;
    for (let entry = start; entry < end; entry = (entry + ENTRY_WORDS) | 0) {
      const lowTick = words[(entry + LOW_TICK) | 0];
      this.push(lowBucketOf(lowTick, lowStart), words[entry + KEY], words[(entry + KEY_STAMP) | 0], lowTick);
    }
    this.removeBefore(bucket, head, end);
    return count;
  }

  /** Moves all of one bucket's entries behind those of another, in constant time. */
  append(from: number, to: number): void {
    if (this.isEmpty(from)) return;
    this.releaseIfEmpty(to);
    if (this.tails[to] === NO_CHUNK) this.heads[to] = this.heads[from];
    else this.tails[to].next = this.heads[from];
    this.tails[to] = this.tails[from];
    this.occupied[to >> WORD_SHIFT] |= 1 << (to & BIT_MASK);
    this.summary |= 1 << (to >> WORD_SHIFT);
    this.clear(from);
    if (this.sweptBucket === from) this.sweptChunk = undefined;
  }

  /** Frees the chunk that an empty bucket has kept. */
  releaseIfEmpty(bucket: number): void {
    if (this.heads[bucket] !== NO_CHUNK && this.isEmpty(bucket))
      this.unlink(bucket, undefined, this.heads[bucket]);
  }

  /**
   * One step of the sweep, which goes round all the buckets. It drops the stale entries of one chunk, and
   * moves the others into the chunk before it if they fit. Returns how many it dropped.
   */
  sweep(table: KeyTable): number {
    const chunk = this.nextToSweep();
    if (chunk === undefined) return 0;
    const dropped = pack(chunk, table);
    const before = this.sweptChunk;
    if (before !== undefined) moveFront(chunk, before);
    if (chunk.start === chunk.end) this.unlink(this.sweptBucket, before, chunk);
    else this.sweptChunk = chunk;
    return dropped;
  }

  private nextToSweep(): Chunk | undefined {
    if (this.sweptChunk?.next !== undefined) return this.sweptChunk.next;
    if (this.sweptChunk !== undefined || this.isEmpty(this.sweptBucket)) {
      const next = this.after(this.sweptBucket);
      this.sweptBucket = (next < this.count ? next : this.first()) % this.count;
      this.sweptChunk = undefined;
    }
    return this.isEmpty(this.sweptBucket) ? undefined : this.heads[this.sweptBucket];
  }

  private clear(bucket: number): void {
    this.heads[bucket] = NO_CHUNK;
    this.tails[bucket] = NO_CHUNK;
    this.occupied[bucket >> WORD_SHIFT] &= ~(1 << (bucket & BIT_MASK));
  }

  private extend(bucket: number): Chunk {
    const chunk = this.pool.take();
    if (this.tails[bucket] === NO_CHUNK) this.heads[bucket] = chunk;
    else this.tails[bucket].next = chunk;
    this.tails[bucket] = chunk;
    return chunk;
  }

  /** `before` is undefined for the bucket's head. */
  private unlink(bucket: number, before: Chunk | undefined, chunk: Chunk): void {
    const { next } = chunk;
    if (before !== undefined) {
      before.next = next;
      if (next === undefined) this.tails[bucket] = before;
    } else if (next === undefined) {
      this.clear(bucket);
    } else {
      this.heads[bucket] = next;
    }
    if (chunk === this.sweptChunk) this.sweptChunk = undefined;
    this.pool.release(chunk);
  }
}

const liveEntries = new Int32Array(CHUNK_ENTRIES);

/** Moves a chunk's live entries to its front, in their order. Returns how many were stale. */
function pack(chunk: Chunk, table: KeyTable): number {
  const { words, start, end, first } = chunk;
  let live = 0;
  // With no branch on a stamp, the CPU fetches many of them at once.
  for (let entry = start; entry < end; entry = (entry + ENTRY_WORDS) | 0) {
    liveEntries[live] = entry;
    live = (live + +(stampOf(table, words[entry + KEY]) === words[(entry + KEY_STAMP) | 0])) | 0;
  }
  for (let i = 0; i < live; i++) {
    const from = liveEntries[i];
    const to = first + i * ENTRY_WORDS;
    words[to + KEY] = words[from + KEY];
    words[to + KEY_STAMP] = words[from + KEY_STAMP];
    words[to + LOW_TICK] = words[from + LOW_TICK];
  }
  chunk.start = first;
  chunk.end = first + live * ENTRY_WORDS;
  return (((end - start) / ENTRY_WORDS) | 0) - live;
}

/** Moves as many of one chunk's oldest entries as fit to the end of another. */
function moveFront(from: Chunk, to: Chunk): void {
  const { words, start } = from;
  const { words: target, end } = to;
  const count = Math.min(from.end - start, to.limit - end);
  for (let i = 0; i < count; i++) target[end + i] = words[start + i];
  from.start = start + count;
  to.end = end + count;
}
