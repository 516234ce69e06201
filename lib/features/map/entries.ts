// The entries of an ExpiringMap: which keys it has, which of them are live, and why one goes.
//
// On the shared manager the deadlines are kept by a `Line`, until an entry gets a time to live of its own.
// From then until `clear`, and always on a manager of the program's, they are kept by `OwnTimers`.

import type { Context, Internals } from '../../core/manager/internals.js';
import { TimerError } from '../../util/base/errors.js';
import { Chain } from './chain.js';
import { type Deadlines, NS_PER_MS } from './deadlines.js';
import { Line } from './line.js';
import { OwnTimers } from './own-timers.js';
import type { Reason, Removals } from './removals.js';
import { type Columns, Rows } from './rows.js';
import { Soonest } from './soonest.js';

/** Times are exact to the nanosecond, so less than this is an error of rounding. */
const HALF_NS_IN_MS = 0.000_000_5;
/** Stands for the value of a key that has no live entry. */
export const MISSING: unique symbol = Symbol('missing');

interface MapSettings {
  readonly ttlMs: number;
  readonly maxSize: number;
  readonly isShared: boolean;
}

export class Entries<Key, Value> {
  /** The row of each key, live or past its deadline, in the order of insertion. Any removal may renumber the rows. */
  readonly index = new Map<Key, number>();
  private rows: Rows<Value>;
  private deadlines: Deadlines<Key>;
  /** With a `maxSize`, the entries in the order in which their times were started. */
  private ages: Chain<Key> | undefined;
  /** With one span for all, the oldest entry is the first to expire. */
  private hasMixedSpans = false;
  /** It is made when a map of mixed spans has to evict, and is dropped once it is mostly out of date. */
  private soonest: Soonest<Key> | undefined = undefined;
  private readonly time: Context['time'];
  private readonly member: Context['member'];

  constructor(
    private readonly internals: Internals,
    private readonly settings: MapSettings,
    private readonly removals: Removals<Key, Value>,
  ) {
    this.time = internals.context.time;
    this.member = internals.context.member;
    this.time.checkNotWallTime('ttlMs', settings.ttlMs);
    this.rows = new Rows(settings.ttlMs);
    this.deadlines = this.firstDeadlines();
    this.ages = settings.maxSize === Infinity ? undefined : new Chain();
  }

  /** With `restarts`, a live entry's time starts again. */
  find(key: Key, restarts: boolean): Value | typeof MISSING {
    // The processor overlaps no loads across a clock read, so that comes before all of the cache misses.
    const nowMs = this.time.present();
    const row = this.index.get(key);
    if (row === undefined) return MISSING;
    const value = this.rows.value(row);
    if (!this.isLive(key, row, nowMs)) return this.passOver(key, row);
    if (restarts && this.member.isOpen()) this.restart(key, row, nowMs + this.rows.ttlMs(row));
    return value;
  }

  remainingMs(key: Key): number | undefined {
    const row = this.index.get(key);
    if (row === undefined) return undefined;
    const leftMs = this.deadlines.of(key, row) - this.time.present();
    if (!(leftMs > HALF_NS_IN_MS)) return undefined;
    return Math.min(Math.round(leftMs * NS_PER_MS) / NS_PER_MS, this.rows.ttlMs(row));
  }

  /** If there is no room, or the manager is closed, this throws and changes no live entry. */
  set(key: Key, value: Value, ttlMs: number): void {
    this.member.checkOpen();
    if (ttlMs !== this.settings.ttlMs) {
      this.time.checkNotWallTime('ttlMs', ttlMs);
      this.leaveLine();
    }
    const nowMs = this.time.present();
    const row = this.index.get(key);
    if (row !== undefined && this.isLive(key, row, nowMs)) {
      this.restart(key, row, nowMs + ttlMs);
      this.setSpan(key, row, ttlMs);
      this.overwrite(key, row, value);
      return;
    }
    try {
      this.insert(key, row, value, ttlMs, nowMs);
    } finally {
      this.removals.tell();
    }
  }

  replace(key: Key, value: Value): boolean {
    if (this.find(key, false) === MISSING) return false;
    this.overwrite(key, this.index.get(key) as number, value);
    return true;
  }

  setTtl(key: Key, ttlMs: number): boolean {
    this.member.checkOpen();
    this.time.checkNotWallTime('ttlMs', ttlMs);
    const nowMs = this.time.present();
    if (ttlMs !== this.settings.ttlMs && this.index.has(key)) this.leaveLine();
    const row = this.index.get(key);
    if (row === undefined || !this.isLive(key, row, nowMs)) return false;
    this.restart(key, row, nowMs + ttlMs);
    this.setSpan(key, row, ttlMs);
    return true;
  }

  /** Returns whether the entry was live. */
  delete(key: Key): boolean {
    const nowMs = this.time.present();
    const row = this.index.get(key);
    if (row === undefined) return false;
    const wasLive = this.dismiss(key, row, nowMs, 'deleted');
    this.shrinkIfSparse();
    this.removals.tell();
    return wasLive;
  }

  clear(): void {
    const nowMs = this.time.present();
    for (const [key, row] of this.index) this.dismiss(key, row, nowMs, 'deleted');
    this.rows = new Rows(this.settings.ttlMs);
    this.deadlines = this.firstDeadlines();
    this.ages &&= new Chain();
    this.hasMixedSpans = false;
    this.soonest = undefined;
    this.removals.tell();
  }

  private firstDeadlines(): Deadlines<Key> {
    const { isShared, ttlMs } = this.settings;
    return isShared && ttlMs !== Infinity
      ? new Line(this.internals, this.expire)
      : new OwnTimers(this.internals, this.index, this.expire);
  }

  /** It renumbers the rows. */
  private leaveLine(): void {
    this.hasMixedSpans = true;
    if (!(this.deadlines instanceof Line)) return;
    const heir = new OwnTimers(this.internals, this.index, this.expire);
    this.deadlines.handOver(heir);
    this.deadlines = heir;
    // A line keeps more spare rows than entries with timers can afford.
    this.rows.shrink(this.index, this.columns());
  }

  private isLive(key: Key, row: number, nowMs: number): boolean {
    return this.deadlines.of(key, row) - nowMs > HALF_NS_IN_MS;
  }

  private restart(key: Key, row: number, deadlineMs: number): void {
    this.deadlines.move(key, row, deadlineMs);
    this.ages?.moveToEnd(row);
  }

  private overwrite(key: Key, row: number, value: Value): void {
    const old = this.rows.value(row);
    this.rows.setValue(row, value);
    if (Object.is(old, value)) return;
    this.removals.note(old, key, 'replaced');
    this.removals.tell();
  }

  /** Removes a hidden entry if no timer is left to do so. */
  private passOver(key: Key, row: number): typeof MISSING {
    if (!this.deadlines.willExpire(key, row)) this.delete(key);
    return MISSING;
  }

  /** Makes a row at the end of the order. `oldRow` is that of a hidden entry of the key. */
  private insert(key: Key, oldRow: number | undefined, value: Value, ttlMs: number, nowMs: number): void {
    const { rows, deadlines, ages } = this;
    // Without a timer it goes first, since the new timer may get the very slot that its canceled one has left.
    const goesFirst = oldRow !== undefined && !deadlines.willExpire(key, oldRow);
    if (goesFirst) this.dismiss(key, oldRow, nowMs, 'replaced');
    if (rows.isFull()) rows.grow(deadlines.growth, this.columns());
    const row = rows.take();
    let hasBegun = false;
    try {
      deadlines.begin(key, row, nowMs + ttlMs);
      hasBegun = true;
      if (oldRow !== undefined && !goesFirst) this.dismiss(key, oldRow, nowMs, 'replaced');
      this.index.set(key, row);
    } catch (error) {
      if (hasBegun) deadlines.end(key, row, undefined);
      rows.release(row);
      throw hasBegun && error instanceof RangeError ? tooManyKeys(this.index.size) : error;
    }
    rows.setValue(row, value);
    this.setSpan(key, row, ttlMs);
    if (ages === undefined) return;
    ages.append(key, row);
    if (this.index.size <= this.settings.maxSize) return;
    if (!(this.hasMixedSpans && this.dismissExpired(nowMs)))
      this.dismiss(ages.key(ages.first()), ages.first(), nowMs, 'evicted');
  }

  private setSpan(key: Key, row: number, ttlMs: number): void {
    this.rows.setTtl(row, ttlMs);
    if (this.soonest === undefined) return;
    this.soonest.add(key, this.deadlines.of(key, row));
    if (this.soonest.size() > 2 * this.index.size) this.soonest = undefined;
  }

  /** Removes one entry that is past its deadline, and returns whether there was any. */
  private dismissExpired(nowMs: number): boolean {
    const { soonest = new Soonest<Key>(), deadlines, index } = this;
    if (this.soonest === undefined)
      for (const [key, row] of index) soonest.add(key, deadlines.of(key, row) || 0);
    this.soonest = soonest;
    while (soonest.hasAnyBy(nowMs + HALF_NS_IN_MS)) {
      const key = soonest.takeFirst();
      const row = index.get(key);
      if (row === undefined) continue;
      if (!(deadlines.of(key, row) > nowMs + HALF_NS_IN_MS)) return !this.dismissHidden(key, row);
      soonest.add(key, deadlines.of(key, row));
    }
    return false;
  }

  /** Removes an entry before its timer does, and returns whether it was live. Only then does `reason` apply. */
  private dismiss(key: Key, row: number, nowMs: number, reason: Reason): boolean {
    if (!this.isLive(key, row, nowMs)) return this.dismissHidden(key, row);
    this.removals.note(this.rows.value(row), key, reason);
    this.remove(key, row, undefined);
    return true;
  }

  private dismissHidden(key: Key, row: number): false {
    const { deadlines, removals } = this;
    const value = this.rows.value(row);
    const reason = Number.isNaN(deadlines.of(key, row)) ? 'deleted' : 'expired';
    this.remove(key, row, deadlines.willExpire(key, row) ? removals.lateCall(value, key) : undefined);
    removals.note(value, key, reason);
    return false;
  }

  private remove(key: Key, row: number, late: (() => void) | undefined): void {
    this.deadlines.end(key, row, late);
    this.ages?.remove(row);
    this.index.delete(key);
    this.rows.release(row);
  }

  private shrinkIfSparse(): void {
    const { rows, index } = this;
    if (rows.exceeds(index.size * this.deadlines.maxRowsEach)) rows.shrink(index, this.columns());
  }

  private columns(): Columns[] {
    return this.ages === undefined ? [this.deadlines] : [this.deadlines, this.ages];
  }

  private readonly expire = (key: Key): void => {
    const row = this.index.get(key) as number;
    const value = this.rows.value(row);
    this.remove(key, row, undefined);
    this.shrinkIfSparse();
    this.removals.tellExpired(value, key);
  };
}

function tooManyKeys(size: number): TimerError {
  return new TimerError(
    'ERR_HTIMER_FULL',
    `this map has ${size} keys, and the runtime's Map can take no more. Set a maxSize of at most 8000000, or use several maps`,
  );
}
