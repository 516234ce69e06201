// A hierarchical timer wheel (Varghese and Lauck) that trusts its arguments.
//
// Each key has a deadline and a stamp, and a scheduled key has one entry with that stamp in a
// bucket. Nothing ever searches for an entry:
//
// - Canceling clears the stamp. The entry is stale, and is dropped when it comes up or is swept.
// - Moving a deadline later changes only the deadline. The entry is filed again when it comes up.
// - Cascading copies entries to lower levels, and does not wait for their keys' fields.
//
// Time moves in rounds. `advance` only says how far the next round goes; `take` then walks the
// cursor there, as far as `budget` lets it.
//
// While stale entries outnumber the live ones, each add sweeps them out of one chunk. Before a worker sleeps, it
// skips the dead entries at the front, so that it does not wake for them.
//
// In a wheel too large for the cache, and shortly before they expire, a short loop reads a chunk's keys, so that
// their cache misses overlap.

import { assert } from '../../util/base/assert.js';
import { Buckets } from './buckets.js';
import { checkNowAndThen, type WheelState } from './check.js';
import { type Chunk, ENTRY_WORDS, KEY, KEY_STAMP, NO_CHUNK } from './chunks.js';
import type { KeyPage, KeyTable } from './keys.js';
import { deadlineOf, NO_STAMP, PAGE_BITS, STAMP, stampOf, TO_VALUE, wordOf } from './keys.js';
import { bucketOf, LEVEL_SIZE, LOW_BUCKETS, spanOf, startOf, WHEEL_BUCKETS } from './levels.js';
import { ALL_BUCKETS, Overdue, SORTED } from './overdue.js';

export const NONE = -1;

const NO_TICK = -0.5;
/** Stamps are odd, and small enough that V8 never boxes one. */
const STAMP_MASK = 0x3fff_ffff;
/** The sweep leaves this many stale entries alone, beyond its share for each key. */
const SPARED_STALE = 128;
/** Adds sweep once stale entries outnumber the keys. Cancels sweep too once there are this many for each key. */
const MAX_STALE_PER_KEY = 4;
/** What cascades from the buckets below this one is about to expire. */
const NEAR_BUCKETS = 2 * LEVEL_SIZE;
/** The fields of this many keys stay in the cache, so fetching them ahead gains nothing. */
const CACHED_KEYS = 20_000;
/** Fields that are fetched further ahead than this have left the cache when their turn comes. */
const MAX_PREFETCHED = 1024;
/** A wheel that has shrunk from this size or more frees the chunks of its empty buckets. */
const LARGE_SIZE = 16_384;

// Every field that holds a tick starts as NO_TICK. V8 would otherwise change the wheel's shape when the first
// fraction or large number came, and check that shape at every use from then on.
export class Wheel {
  currentTick = NO_TICK;
  size = 0;
  /** The tick at which the key from the last `take` was due. */
  takenTick = NO_TICK;
  /** No key is due before this tick. */
  private wake = Infinity;
  /** How many more entries `take` may move or drop before it gives up. */
  private budget = Infinity;

  private readonly buckets = new Buckets(ALL_BUCKETS);
  private readonly overdue: Overdue;
  private stamp = 1;
  private staleEntries = 0;
  private peakSize = 0;
  /** The tick by which entries are filed. It trails `horizon`, and no entry is filed before it. */
  private cursor = NO_TICK;
  /** Where the round under way ends: at `currentTick`, unless overdue keys wait for their turn. */
  private horizon = NO_TICK;
  /** The bucket that is half cascaded. The cursor waits before it, so that new keys queue up behind old ones. */
  private cascading = NONE;
  /** Whether overdue keys are being sorted and filed, as the first step of a round. */
  private isFiling = false;
  /** The buckets of the lowest level that are below this one are due. */
  private dueBuckets = 0;
  /** The tick of that level's first bucket. */
  private turnStart = NO_TICK;
  /** The head of the lowest of those buckets, and its tick. The chunk is NO_CHUNK until `hasDue` has found one. */
  private dueChunk = NO_CHUNK;
  private dueTick = NO_TICK;
  /** The key that `nextExpiry` found, and its tick. The key is NONE once an earlier one has come. */
  private earliestKey = NONE;
  private earliestTick = -Infinity;
  /** The tick and the bucket of the last add. The tick is NO_TICK once the wheel has moved or looked ahead. */
  private lastTick = NO_TICK;
  private lastBucket = 0;
  private prefetched = 0;
  /** JavaScript has no prefetch instruction, and a read whose result goes nowhere is optimized away. */
  private fetchedBits = 0;

  constructor(
    private readonly table: KeyTable,
    startTick: number,
  ) {
    this.currentTick = startTick;
    this.cursor = startTick;
    this.horizon = startTick;
    this.overdue = new Overdue(this.buckets, table);
  }

  has(key: number): boolean {
    const page = this.table[key >> PAGE_BITS];
    return page !== undefined && wordOf(key) < page.end && stampOf(this.table, key) !== NO_STAMP;
  }

  /** The tick that a key was last given. */
  deadline(key: number): number {
    return deadlineOf(this.table, key);
  }

  // The next four methods take the key's page and `wordOf(key)`, which their callers have at hand.

  /** @inline Buckets.push when inlined */
  add(key: number, page: KeyPage, at: number, tick: number): void {
    DEV: assert(page.words[at | STAMP] === NO_STAMP, 'a key that is added is not scheduled');
    // Most programs have one or two delays, so most adds go where the last one went.
    if (tick !== this.lastTick) {
      if (tick < this.wake) this.wake = tick;
      if (tick < this.earliestTick) this.earliestKey = NONE;
      this.lastBucket = tick > this.currentTick ? bucketOf(tick, this.cursor) : this.overdue.admit(tick);
      this.lastTick = tick;
    }
    const stamp = (this.stamp + 2) & STAMP_MASK;
    this.stamp = stamp;
    page.words[at | STAMP] = stamp;
    page.values[at >> TO_VALUE] = tick;
    const size = (this.size + 1) | 0;
    this.size = size;
    this.buckets.push(this.lastBucket, key, stamp, tick | 0);
    if (this.staleEntries > ((size + SPARED_STALE) | 0)) this.sweep();
  }

  move(key: number, page: KeyPage, at: number, tick: number): void {
    if (this.postpone(page, at, tick)) return;
    this.remove(page, at);
    this.add(key, page, at, tick);
  }

  /** Moves a scheduled key, if that takes only a new deadline. */
  postpone(page: KeyPage, at: number, tick: number): boolean {
    DEV: assert(page.words[at | STAMP] !== NO_STAMP, 'a key that is moved is scheduled');
    const { values } = page;
    if (tick < values[at >> TO_VALUE] || tick <= this.currentTick) return false;
    values[at >> TO_VALUE] = tick;
    return true;
  }

  remove(page: KeyPage, at: number): void {
    DEV: assert(page.words[at | STAMP] !== NO_STAMP, 'a key that is removed is scheduled');
    page.words[at | STAMP] = NO_STAMP;
    const staleEntries = (this.staleEntries + 1) | 0;
    const size = (this.size - 1) | 0;
    this.staleEntries = staleEntries;
    this.size = size;
    if (staleEntries > ((size * MAX_STALE_PER_KEY + SPARED_STALE) | 0)) this.sweep();
  }

  advance(tick: number, budget: number = Infinity): void {
    DEV: assert(tick >= this.currentTick, 'a wheel never goes back');
    DEV: checkNowAndThen(this as unknown as WheelState);
    this.budget = budget;
    this.lastTick = NO_TICK;
    this.currentTick = tick;
    this.overdue.release();
    if (!this.overdue.hasReleased()) this.horizon = tick;
    if (this.size > this.peakSize) this.peakSize = this.size;
  }

  /** Removes and returns the next due key; NONE when there is none, or the budget is spent. */
  take(): number {
    do {
      const head = this.dueChunk;
      const { words, start } = head;
      if (head === NO_CHUNK) continue;
      const key = words[start + KEY];
      const page = this.table[key >> PAGE_BITS];
      const at = wordOf(key);
      const next = (start + ENTRY_WORDS) | 0;
      if (page === undefined || page.words[at | STAMP] !== words[(start + KEY_STAMP) | 0]) continue;
      const tick = page.values[at >> TO_VALUE];
      if (tick > this.dueTick) continue;
      this.takenTick = tick;
      page.words[at | STAMP] = NO_STAMP;
      this.size = (this.size - 1) | 0;
      head.start = next;
      if (next === head.end) this.leaveDueChunk(head);
      return key;
    } while (this.hasDue());
    return NONE;
  }

  /** Does the work that comes before the next due key, and returns whether there is one. */
  hasDue(): boolean {
    const { buckets } = this;
    this.dueChunk = NO_CHUNK;
    this.lastTick = NO_TICK;
    while (this.wake <= this.currentTick && this.budget > 0) {
      if (this.cascading !== NONE || this.isFiling) {
        this.budget = this.isFiling ? this.fileOverdue(this.budget) : this.cascade(this.budget);
        continue;
      }
      const bucket = buckets.first();
      const start = startOf(bucket, this.cursor);
      if (start > this.horizon) {
        if (!this.nextRound(start)) break;
      } else if (bucket >= LEVEL_SIZE) {
        this.cascading = bucket;
        this.prefetched = 0;
      } else {
        this.cursor = start;
        if (this.isFirstDueBy(bucket, start)) {
          this.turnStart = start - bucket;
          this.dueBuckets = Math.min(this.horizon - this.turnStart + 1, LEVEL_SIZE) | 0;
          this.enterDueChunk(bucket);
          return true;
        }
        this.refileFirst(bucket, start);
        this.budget--;
      }
    }
    return false;
  }

  nextWake(): number {
    return this.size === 0 ? Infinity : this.wake;
  }

  /** Puts `nextWake` off, past up to `budget` entries whose keys were canceled or moved later. */
  skipDead(budget: number): void {
    if (this.wake <= this.currentTick || this.size === 0) return;
    const { buckets, cursor } = this;
    let bucket = buckets.first();
    for (let left = budget; left > 0 && bucket < WHEEL_BUCKETS; left--) {
      // A key that is due before the next bucket starts is filed where it belongs.
      if (this.isFirstDueBy(bucket, startOf(bucket, cursor) + spanOf(bucket) - 1)) break;
      this.refileFirst(bucket, cursor);
      bucket = buckets.first();
    }
    this.lastTick = NO_TICK;
    this.wake = Math.max(this.wake, startOf(bucket, cursor));
  }

  /** The earliest deadline. Unless the last answer still holds, this reads every bucket that starts before the new answer. */
  nextExpiry(): number {
    if (this.size === 0) return Infinity;
    const key = this.earliestKey;
    if (key === NONE || !this.has(key) || this.deadline(key) !== this.earliestTick) this.findEarliest();
    return this.earliestTick;
  }

  /** The scheduled keys, in the order in which they would expire. */
  keys(): number[] {
    const keys: number[] = [];
    for (let bucket = 0; bucket < ALL_BUCKETS; bucket++) {
      this.buckets.forEachLive(bucket, this.table, (key) => keys.push(key));
    }
    return keys.sort((a, b) => this.deadline(a) - this.deadline(b));
  }

  private leaveDueChunk(head: Chunk): void {
    const { buckets } = this;
    buckets.removeBefore((this.dueTick - this.turnStart) | 0, head, head.end);
    const bucket = buckets.first();
    if (bucket < this.dueBuckets) this.enterDueChunk(bucket);
    else this.dueChunk = NO_CHUNK;
  }

  private enterDueChunk(bucket: number): void {
    const head = this.buckets.head(bucket);
    this.dueChunk = head;
    this.dueTick = this.turnStart + bucket;
    if (head.next !== undefined && head.start === head.first && this.size > CACHED_KEYS)
      this.prefetch(head.next);
  }

  private findEarliest(): void {
    this.lastTick = NO_TICK;
    const { buckets } = this;
    const consider = (key: number): void => {
      if (this.deadline(key) >= this.earliestTick) return;
      this.earliestKey = key;
      this.earliestTick = this.deadline(key);
    };
    if (this.cascading !== NONE) this.cascade(Infinity);
    this.earliestTick = Infinity;
    const firstOverdue = buckets.after(WHEEL_BUCKETS - 1);
    for (let bucket = firstOverdue; bucket < ALL_BUCKETS; bucket = buckets.after(bucket)) {
      buckets.forEachLive(bucket, this.table, consider);
    }
    for (let bucket = buckets.first(); bucket < WHEEL_BUCKETS; bucket = buckets.after(bucket)) {
      // Overdue keys are filed at the cursor, whatever their deadline.
      if (startOf(bucket, this.cursor) > Math.max(this.earliestTick, this.cursor)) break;
      buckets.forEachLive(bucket, this.table, consider);
    }
  }

  /** Whether a bucket's first entry is live, and its key due by a tick. */
  private isFirstDueBy(bucket: number, tick: number): boolean {
    const { words, start } = this.buckets.head(bucket);
    const key = words[start + KEY];
    return stampOf(this.table, key) === words[start + KEY_STAMP] && deadlineOf(this.table, key) <= tick;
  }

  /** Files a bucket's first entry by its key's deadline, or drops it if it is stale. */
  private refileFirst(bucket: number, cursor: number): void {
    const head = this.buckets.head(bucket);
    const key = head.words[head.start + KEY];
    const stamp = head.words[head.start + KEY_STAMP];
    this.buckets.removeBefore(bucket, head, head.start + ENTRY_WORDS);
    if (stampOf(this.table, key) === stamp) {
      const tick = Math.max(deadlineOf(this.table, key), cursor);
      this.buckets.push(bucketOf(tick, cursor), key, stamp, tick | 0);
    } else {
      this.staleEntries--;
    }
  }

  /** Spreads the entries of `cascading` over the levels below, and returns what is left of the budget. */
  private cascade(budget: number): number {
    const { buckets, cascading } = this;
    const start = startOf(cascading, this.cursor);
    let left = budget;
    while (!buckets.isEmpty(cascading)) {
      if (left <= 0) return 0;
      if (cascading < LOW_BUCKETS) {
        if (cascading < NEAR_BUCKETS && this.size > CACHED_KEYS && this.prefetched < MAX_PREFETCHED)
          this.prefetch(buckets.head(cascading));
        left -= buckets.spread(cascading, start | 0, left);
      } else {
        this.refileFirst(cascading, start);
        left--;
      }
    }
    buckets.releaseIfEmpty(cascading);
    this.cursor = start;
    this.cascading = NONE;
    return left;
  }

  /** Fetches what belongs to the keys of a chunk. In a loop this short, the cache misses overlap. */
  private prefetch({ words, start, end }: Chunk): void {
    const { table } = this;
    let bits = 0;
    for (let entry = start; entry < end; entry = (entry + ENTRY_WORDS) | 0) {
      const key = words[entry + KEY];
      const page = table[key >> PAGE_BITS];
      if (page !== undefined) bits ^= page.prefetch(wordOf(key));
    }
    this.fetchedBits ^= bits & 1;
    this.prefetched = Math.min(this.prefetched + (((end - start) / ENTRY_WORDS) | 0), MAX_PREFETCHED);
  }

  /** Ends a round, given the start of the first bucket beyond it. Returns whether another has begun. */
  private nextRound(nextStart: number): boolean {
    this.cursor = this.horizon;
    if (!this.overdue.hasReleased()) {
      this.wake = Math.min(nextStart, this.overdue.earliestArrived());
      if (this.peakSize >= LARGE_SIZE && this.size * 2 < this.peakSize) this.releaseEmptyBuckets();
      return false;
    }
    this.overdue.beginSort();
    this.isFiling = true;
    this.horizon = this.currentTick;
    return true;
  }

  /** Sorts the overdue keys and files them, and returns what is left of the budget. */
  private fileOverdue(budget: number): number {
    for (let left = budget; left > 0; left--) {
      if (this.overdue.sortOn()) continue;
      this.isFiling = !this.buckets.isEmpty(SORTED);
      if (!this.isFiling) return left;
      this.refileFirst(SORTED, this.cursor);
    }
    return 0;
  }

  private sweep(): void {
    this.dueChunk = NO_CHUNK;
    this.staleEntries -= this.buckets.sweep(this.table);
  }

  /** An empty bucket's chunk would otherwise keep a page of chunks from being given back. */
  private releaseEmptyBuckets(): void {
    for (let bucket = 0; bucket < ALL_BUCKETS; bucket++) this.buckets.releaseIfEmpty(bucket);
    this.peakSize = this.size;
  }
}
