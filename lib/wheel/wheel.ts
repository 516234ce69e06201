// A hierarchical timer wheel (Varghese and Lauck) that trusts its arguments.
//
// Each key has a deadline and a stamp, and a scheduled key has one entry with that stamp in a
// bucket. Nothing ever searches for an entry:
//
// - Canceling changes the stamp. The entry is stale, and is dropped when it comes up or is swept.
// - Moving a deadline later changes only the deadline. The entry is filed again when it comes up.
// - Cascading copies entries to lower levels, and does not wait for their keys' records.
//
// Time moves in rounds. `advance` only says how far the next round goes; `take` then walks the
// cursor there, as far as `budget` lets it.

import { Buckets, type Prefetcher } from './buckets.js';
import { bucketOf, LEVEL_SIZE, LOW_BUCKETS, startOf, WHEEL_BUCKETS } from './levels.js';
import type { Records } from './records.js';

export const NONE = -1;

/** Keys that were scheduled in the past wait here for the next `advance`. */
const OVERDUE = WHEEL_BUCKETS;
/** After that `advance` they wait here, until the round that was under way has ended. */
const RELEASED = WHEEL_BUCKETS + 1;

/** The low bit of a stamp. The other bits count the key's changes. */
const SCHEDULED = 1;
/** A sweep is not worth its while for fewer stale entries than this. */
const MIN_SWEEP = 1024;
/** What cascades from these is about to expire. */
const NEAR_BUCKETS = 2 * LEVEL_SIZE;

export class Wheel {
  currentTick: number;
  size = 0;
  /** No key is due before this tick. */
  wake = Infinity;
  /** How many more entries `take` may move or drop before it gives up. */
  budget = Infinity;

  private readonly records: Records;
  private readonly buckets: Buckets;
  private readonly prefetcher: Prefetcher;
  private staleEntries = 0;
  /** The tick by which entries are placed. It trails `horizon`, and no entry is filed before it. */
  private cursor: number;
  /** Where the round under way ends: at `currentTick`, unless released keys wait for their turn. */
  private horizon: number;
  /** The bucket that is half cascaded. The cursor waits before it, so that new keys queue up behind old ones. */
  private cascading = NONE;
  private earliestOverdue = Infinity;

  constructor(records: Records, startTick: number, capacity: number, prefetcher: Prefetcher = records) {
    this.currentTick = startTick;
    this.cursor = startTick;
    this.horizon = startTick;
    this.records = records;
    this.prefetcher = prefetcher;
    this.buckets = new Buckets(RELEASED + 1, capacity);
  }

  has(key: number): boolean {
    return key < this.records.capacity && (this.records.stamp(key) & SCHEDULED) !== 0;
  }

  /** The tick that a key was last given. */
  deadline(key: number): number {
    return this.records.deadline(key);
  }

  /** The key must have a record, and not be scheduled. */
  add(key: number, tick: number): void {
    if (this.staleEntries > this.size + MIN_SWEEP) this.sweep();
    const stamp = this.records.restamp(key);
    this.records.setDeadline(key, tick);
    this.size++;
    if (tick < this.wake) this.wake = tick;
    const bucket = tick > this.currentTick ? bucketOf(tick, this.cursor) : this.noteOverdue(tick);
    this.buckets.push(bucket, key, stamp, tick | 0);
  }

  /** The key must be scheduled. */
  move(key: number, tick: number): void {
    if (tick >= this.records.deadline(key) && tick > this.currentTick) {
      this.records.setDeadline(key, tick);
    } else {
      this.remove(key);
      this.add(key, tick);
    }
  }

  /** The key must be scheduled. */
  remove(key: number): void {
    this.records.restamp(key);
    this.size--;
    this.staleEntries++;
  }

  advance(tick: number, budget: number = Infinity): void {
    this.budget = budget;
    if (this.earliestOverdue !== Infinity) this.releaseOverdue();
    this.currentTick = tick;
    if (this.buckets.isEmpty(RELEASED)) this.horizon = tick;
  }

  /** Removes and returns the next due key; NONE when there is none, or the budget is spent. */
  take(): number {
    const bucket = this.findDue();
    if (bucket === NONE) return NONE;
    const key = this.buckets.key(this.buckets.shift(bucket));
    this.records.restamp(key);
    this.size--;
    return key;
  }

  /** Does the work of `take`, but leaves the key in place. */
  hasDue(): boolean {
    return this.findDue() !== NONE;
  }

  nextWake(): number {
    return this.size === 0 ? Infinity : this.wake;
  }

  /** Reads every bucket that starts before the answer. */
  nextExpiry(): number {
    if (this.size === 0) return Infinity;
    if (this.cascading !== NONE) this.cascade(Infinity);
    let earliest = Math.min(this.tidy(OVERDUE), this.tidy(RELEASED));
    for (let bucket = this.buckets.first(); bucket < WHEEL_BUCKETS; bucket++) {
      if (this.buckets.isEmpty(bucket)) continue;
      // Overdue keys are filed at the cursor, whatever their deadline.
      if (startOf(bucket, this.cursor) > Math.max(earliest, this.cursor)) break;
      earliest = Math.min(earliest, this.tidy(bucket));
    }
    return earliest;
  }

  /** The scheduled keys, in no order. */
  keys(): number[] {
    this.sweep();
    return Array.from({ length: RELEASED + 1 }, (_, bucket) => [...this.buckets.keys(bucket)]).flat();
  }

  /** Removes every key, and returns them in the order of their deadlines. */
  drain(): number[] {
    const keys: number[] = [];
    for (let bucket = 0; bucket <= RELEASED; bucket++) this.moveKeys(bucket, keys);
    for (const key of keys) this.records.restamp(key);
    this.size = 0;
    return this.sortByDeadline(keys);
  }

  /** Returns the bucket whose first entry is the next due key, or NONE. */
  private findDue(): number {
    const buckets = this.buckets;
    while (this.wake <= this.currentTick && this.budget > 0) {
      if (this.cascading !== NONE) {
        this.budget = this.cascade(this.budget);
        continue;
      }
      const bucket = buckets.first();
      const start = startOf(bucket, this.cursor);
      if (start > this.horizon) {
        if (!this.nextRound(start)) break;
      } else if (bucket >= LEVEL_SIZE) {
        this.cascading = bucket;
      } else {
        this.cursor = start;
        const entry = buckets.peek(bucket);
        const key = buckets.key(entry);
        if (this.records.stamp(key) === buckets.stamp(entry) && this.records.deadline(key) <= start)
          return bucket;
        this.refile(buckets.shift(bucket), start);
        this.budget--;
      }
    }
    return NONE;
  }

  /** Spreads the entries of `cascading` over the levels below, and returns what is left of the budget. */
  private cascade(budget: number): number {
    const { buckets, cascading } = this;
    const start = startOf(cascading, this.cursor);
    let left = budget;
    while (!buckets.isEmpty(cascading)) {
      if (left <= 0) return 0;
      if (cascading < LOW_BUCKETS) {
        if (cascading < NEAR_BUCKETS) buckets.prefetch(cascading, this.prefetcher);
        left -= buckets.spread(cascading, start | 0, left);
      } else {
        this.refile(buckets.shift(cascading), start);
        left--;
      }
    }
    this.cursor = start;
    this.cascading = NONE;
    return left;
  }

  /** Files a removed entry by its key's deadline, or drops it if it is stale. */
  private refile(entry: number, cursor: number): void {
    const key = this.buckets.key(entry);
    const stamp = this.buckets.stamp(entry);
    if (!this.vet(key, stamp)) return;
    const tick = Math.max(this.records.deadline(key), cursor);
    this.buckets.push(bucketOf(tick, cursor), key, stamp, tick | 0);
  }

  /** Ends a round, given the start of the first bucket beyond it. Returns whether another has begun. */
  private nextRound(nextStart: number): boolean {
    this.cursor = this.horizon;
    if (this.buckets.isEmpty(RELEASED) && this.horizon === this.currentTick) {
      this.wake = Math.min(nextStart, this.earliestOverdue);
      return false;
    }
    this.fileReleased();
    this.horizon = this.currentTick;
    return true;
  }

  private noteOverdue(tick: number): number {
    if (tick < this.earliestOverdue) this.earliestOverdue = tick;
    return OVERDUE;
  }

  private releaseOverdue(): void {
    const buckets = this.buckets;
    while (!buckets.isEmpty(OVERDUE)) {
      const entry = buckets.shift(OVERDUE);
      buckets.push(RELEASED, buckets.key(entry), buckets.stamp(entry), 0);
    }
    this.earliestOverdue = Infinity;
  }

  private fileReleased(): void {
    const keys: number[] = [];
    this.moveKeys(RELEASED, keys);
    for (const key of this.sortByDeadline(keys)) {
      const tick = Math.max(this.records.deadline(key), this.cursor);
      this.buckets.push(bucketOf(tick, this.cursor), key, this.records.stamp(key), tick | 0);
    }
  }

  /** Empties a bucket into a list of its live keys. */
  private moveKeys(bucket: number, keys: number[]): void {
    const buckets = this.buckets;
    while (!buckets.isEmpty(bucket)) {
      const entry = buckets.shift(bucket);
      if (this.vet(buckets.key(entry), buckets.stamp(entry))) keys.push(buckets.key(entry));
    }
  }

  private sortByDeadline(keys: number[]): number[] {
    return keys.sort((a, b) => this.records.deadline(a) - this.records.deadline(b));
  }

  /** Whether a removed entry is live. If it is not, the caller drops it. */
  private vet(key: number, stamp: number): boolean {
    if (this.records.stamp(key) === stamp) return true;
    this.staleEntries--;
    return false;
  }

  /** Drops a bucket's stale entries, and returns the earliest deadline of the others. */
  private tidy(bucket: number): number {
    let earliest = Infinity;
    this.staleEntries -= this.buckets.dropStale(bucket, this.records);
    for (const key of this.buckets.keys(bucket)) earliest = Math.min(earliest, this.records.deadline(key));
    return earliest;
  }

  private sweep(): void {
    for (let bucket = 0; bucket <= RELEASED; bucket++) this.buckets.dropStale(bucket, this.records);
    this.staleEntries = 0;
  }
}
