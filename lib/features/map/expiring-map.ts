// Which keys a map has, which of them are live, and why one goes.
//
// On the shared manager the deadlines are kept by a `Line`, until an entry gets a time to live of its own.
// From then until `clear`, and always on a manager of the program's, they are kept by `OwnTimers`.

import { hiddenManager } from '../../core/manager/hidden.js';
import { type Context, type Internals, internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { badNumber, checkFunction, withDefaults } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { INSPECT, type Inspect } from '../../util/runtime/inspect.js';
import { presentFakes } from '../../util/time/fakes.js';
import { Chain } from './chain.js';
import { type Deadlines, NS_PER_MS } from './deadlines.js';
import { Line } from './line.js';
import { OwnTimers } from './own-timers.js';
import { asInMap, type Reason, Removals } from './removals.js';
import { type Columns, Rows } from './rows.js';
import { Soonest } from './soonest.js';

/** What `new ExpiringMap` takes. */
export interface ExpiringMapOptions<Key = unknown, Value = unknown> {
  /** How long an entry lives, unless `set` says otherwise. With `Infinity` it never expires. */
  ttlMs: number;
  /** Whether `get` starts an entry's time again, as `touch` does. Default false. */
  refreshOnGet?: boolean;
  /** Runs once for each entry that has reached its deadline, in a manage call. The entry has gone by then. */
  onExpire?: (value: Value, key: Key) => void;
  /** Runs once for each value that leaves, after it has gone. A live value that is replaced by itself has not left. */
  onRemove?: (value: Value, key: Key, reason: 'expired' | 'deleted' | 'replaced' | 'evicted') => void;
  /** A new key beyond this many replaces an expired entry, or else evicts the one whose time was started longest ago. Default `Infinity`. */
  maxSize?: number;
  /** By default a started manager that the thread shares, and that does not keep it alive. */
  timers?: TimerManager;
}

/** Times are exact to the nanosecond, so less than this is an error of rounding. */
const HALF_NS_IN_MS = 0.000_000_5;
/** Stands for the value of a key that has no live entry. */
const MISSING = Symbol('missing');

const DEFAULTS = {
  ttlMs: undefined,
  refreshOnGet: false,
  onExpire: undefined,
  onRemove: undefined,
  maxSize: Infinity,
  timers: undefined,
};

/** The iterator that a method of `Map` returns. Its name depends on the version of TypeScript. */
type IteratorOf<Key, Value, Method extends 'keys' | 'values' | 'entries'> = ReturnType<
  Map<Key, Value>[Method]
>;

/**
 * A `Map` whose entries expire. From its deadline on an entry is hidden, whether or not its timer has run.
 * Give it a `maxSize` if clients choose the keys.
 */
export class ExpiringMap<Key = unknown, Value = unknown> implements Map<Key, Value> {
  /** The row of each key, live or past its deadline, in the order of insertion. Any removal may renumber the rows. */
  readonly #index = new Map<Key, number>();
  #rows: Rows<Value>;
  #deadlines: Deadlines<Key>;
  /** With a `maxSize`, the entries in the order in which their times were started. */
  #ages: Chain<Key> | undefined;
  /** With one span for all, the oldest entry is the first to expire. */
  #hasMixedSpans = false;
  /** It is made when a map of mixed spans has to evict, and is dropped once it is mostly out of date. */
  #soonest: Soonest<Key> | undefined = undefined;
  readonly #time: Context['time'];
  readonly #member: Context['member'];
  readonly #internals: Internals;
  readonly #removals: Removals<Key, Value>;
  readonly #isShared: boolean;
  readonly #maxSize: number;
  readonly #ttlMs: number;
  readonly #refreshOnGet: boolean;

  constructor(options: ExpiringMapOptions<Key, Value>) {
    const { ttlMs, refreshOnGet, onExpire, onRemove, maxSize, timers } = withDefaults(options, DEFAULTS);
    checkTtl(ttlMs);
    if (onExpire !== undefined) checkFunction('onExpire', onExpire);
    if (onRemove !== undefined) checkFunction('onRemove', onRemove);
    if (!(maxSize === Infinity || (Number.isInteger(maxSize) && maxSize >= 1))) {
      throw badNumber('maxSize', maxSize, 'an integer from 1 up, or Infinity');
    }
    this.#isShared = timers === undefined;
    this.#internals = timers === undefined ? sharedManager() : internalsOf(timers);
    const { time, member, callbacks } = this.#internals.context;
    time.checkNotWallTime('ttlMs', ttlMs);
    this.#time = time;
    this.#member = member;
    this.#removals = new Removals(callbacks, onExpire, onRemove);
    this.#maxSize = maxSize;
    this.#ttlMs = ttlMs;
    this.#refreshOnGet = refreshOnGet;
    this.#rows = new Rows(ttlMs);
    this.#deadlines = this.#firstDeadlines();
    this.#ages = maxSize === Infinity ? undefined : new Chain();
  }

  /** It may count an entry that is past its deadline, until that one's timer has run. */
  get size(): number {
    return this.#index.size;
  }

  /** With `refreshOnGet`, this starts the entry's time again. */
  get(key: Key): Value | undefined {
    const found = this.#find(key, this.#refreshOnGet);
    return found === MISSING ? undefined : found;
  }

  /** This never starts an entry's time again. */
  has(key: Key): boolean {
    return this.#find(key, false) !== MISSING;
  }

  /** Starts the entry's time anew, with this `ttlMs` or else the map's. With no room, or a closed manager, it throws and changes no live entry. */
  set(key: Key, value: Value, ttlMs: number = this.#ttlMs): this {
    checkTtl(ttlMs);
    this.#member.checkOpen();
    if (ttlMs !== this.#ttlMs) {
      this.#time.checkNotWallTime('ttlMs', ttlMs);
      this.#leaveLine();
    }
    const nowMs = this.#time.present();
    const row = this.#index.get(key);
    if (row !== undefined && this.#isLive(key, row, nowMs)) {
      this.#restart(key, row, nowMs + ttlMs);
      this.#setSpan(key, row, ttlMs);
      this.#overwrite(key, row, value);
      return this;
    }
    try {
      this.#insert(key, row, value, ttlMs, nowMs);
    } finally {
      this.#removals.tell();
    }
    return this;
  }

  /** Changes the value and keeps the deadline. Returns whether the key was there, and adds none. */
  replace(key: Key, value: Value): boolean {
    if (this.#find(key, false) === MISSING) return false;
    this.#overwrite(key, this.#index.get(key) as number, value);
    return true;
  }

  /** Starts a new span, which `touch` repeats from then on. Returns whether the key was there. */
  setTtl(key: Key, ttlMs: number): boolean {
    checkTtl(ttlMs);
    this.#member.checkOpen();
    this.#time.checkNotWallTime('ttlMs', ttlMs);
    const nowMs = this.#time.present();
    if (ttlMs !== this.#ttlMs && this.#index.has(key)) this.#leaveLine();
    const row = this.#index.get(key);
    if (row === undefined || !this.#isLive(key, row, nowMs)) return false;
    this.#restart(key, row, nowMs + ttlMs);
    this.#setSpan(key, row, ttlMs);
    return true;
  }

  /** Like `get`, but first sets a missing key to `value`. */
  getOrInsert(key: Key, value: Value): Value {
    return this.getOrInsertComputed(key, () => value);
  }

  /** Like `get`, but first sets a missing key to what `callback` returns. */
  getOrInsertComputed(key: Key, callback: (key: Key) => Value): Value {
    checkFunction('callback', callback);
    const found = this.#find(key, this.#refreshOnGet);
    if (found !== MISSING) return found;
    const value = callback(asInMap(key));
    this.set(key, value);
    return value;
  }

  /** Starts the span that the entry was last set with again, and returns whether the key was there. */
  touch(key: Key): boolean {
    return this.#find(key, true) !== MISSING;
  }

  /** How long the entry has left, or undefined if the key is missing. */
  remainingMs(key: Key): number | undefined {
    const row = this.#index.get(key);
    if (row === undefined) return undefined;
    const leftMs = this.#deadlines.of(key, row) - this.#time.present();
    if (!(leftMs > HALF_NS_IN_MS)) return undefined;
    return Math.min(Math.round(leftMs * NS_PER_MS) / NS_PER_MS, this.#rows.ttlMs(row));
  }

  /** An entry that is past its deadline counts as missing, and still gets its `onExpire`. */
  delete(key: Key): boolean {
    return this.#delete(key);
  }

  /** Like a `delete` of every key. */
  clear(): void {
    const nowMs = this.#time.present();
    for (const [key, row] of this.#index) this.#dismiss(key, row, nowMs, 'deleted');
    this.#rows = new Rows(this.#ttlMs);
    this.#deadlines = this.#firstDeadlines();
    this.#ages &&= new Chain();
    this.#hasMixedSpans = false;
    this.#soonest = undefined;
    this.#removals.tell();
  }

  forEach(callback: (value: Value, key: Key, map: this) => void, thisArg?: unknown): void {
    checkFunction('callback', callback);
    for (const [key, value] of this.entries()) callback.call(thisArg, value, key, this);
  }

  keys(): IteratorOf<Key, Value, 'keys'> {
    return this.#walk((key) => key);
  }

  values(): IteratorOf<Key, Value, 'values'> {
    return this.#walk((_key, value) => value);
  }

  entries(): IteratorOf<Key, Value, 'entries'> {
    return this.#walk((key, value): [Key, Value] => [key, value]);
  }

  [Symbol.iterator](): IteratorOf<Key, Value, 'entries'> {
    return this.entries();
  }

  get [Symbol.toStringTag](): string {
    return 'ExpiringMap';
  }

  /** @internal */
  [INSPECT](depth: number | null, options: object, inspect?: Inspect): unknown {
    // A prototype can be printed too, and has none of the fields.
    if (!(#index in this)) return {};
    if (inspect === undefined) return new Map(this);
    if (depth !== null && depth < 0) return '[ExpiringMap]';
    if (printing.has(this)) return '[Circular]';
    printing.add(this);
    try {
      return inspect(new Map(this), { ...options, depth }).replace('Map', 'ExpiringMap');
    } finally {
      printing.delete(this);
    }
  }

  /** A generator would end at a `break`. This has no `return`, so it can go on, as the iterator of a `Map` can. */
  #walk<Item>(itemOf: (key: Key, value: Value) => Item): IteratorOf<Item, unknown, 'keys'> {
    const keys = this.#index.keys();
    const iterator = Object.create(ITERATOR_PROTOTYPE);
    iterator.next = (): IteratorResult<Item, undefined> => {
      for (const key of keys) {
        const found = this.#find(key, false);
        if (found !== MISSING) return { value: itemOf(key, found), done: false };
      }
      return { value: undefined, done: true };
    };
    return iterator;
  }

  /** With `restarts`, a live entry's time starts again. */
  #find(key: Key, restarts: boolean): Value | typeof MISSING {
    // The processor overlaps no loads across a clock read, so that comes before all of the cache misses.
    const nowMs = this.#time.present();
    const row = this.#index.get(key);
    if (row === undefined) return MISSING;
    const value = this.#rows.value(row);
    if (!this.#isLive(key, row, nowMs)) {
      // A hidden entry goes now if no timer is left to remove it.
      if (!this.#deadlines.willExpire(key, row)) this.#delete(key);
      return MISSING;
    }
    if (restarts && this.#member.isOpen()) this.#restart(key, row, nowMs + this.#rows.ttlMs(row));
    return value;
  }

  #firstDeadlines(): Deadlines<Key> {
    return this.#isShared && this.#ttlMs !== Infinity
      ? new Line(this.#internals, this.#expire)
      : new OwnTimers(this.#internals, this.#index, this.#expire);
  }

  /** It renumbers the rows. */
  #leaveLine(): void {
    this.#hasMixedSpans = true;
    if (!(this.#deadlines instanceof Line)) return;
    const heir = new OwnTimers(this.#internals, this.#index, this.#expire);
    this.#deadlines.handOver(heir);
    this.#deadlines = heir;
    // A line keeps more spare rows than entries with timers can afford.
    this.#rows.shrink(this.#index, this.#columns());
  }

  #isLive(key: Key, row: number, nowMs: number): boolean {
    return this.#deadlines.of(key, row) - nowMs > HALF_NS_IN_MS;
  }

  #restart(key: Key, row: number, deadlineMs: number): void {
    this.#deadlines.move(key, row, deadlineMs);
    this.#ages?.moveToEnd(row);
  }

  #overwrite(key: Key, row: number, value: Value): void {
    const old = this.#rows.value(row);
    this.#rows.setValue(row, value);
    if (Object.is(old, value)) return;
    this.#removals.note(old, key, 'replaced');
    this.#removals.tell();
  }

  /** Returns whether the entry was live. */
  #delete(key: Key): boolean {
    const nowMs = this.#time.present();
    const row = this.#index.get(key);
    if (row === undefined) return false;
    const wasLive = this.#dismiss(key, row, nowMs, 'deleted');
    this.#shrinkIfSparse();
    this.#removals.tell();
    return wasLive;
  }

  /** Makes a row at the end of the order. `oldRow` is that of a hidden entry of the key. */
  #insert(key: Key, oldRow: number | undefined, value: Value, ttlMs: number, nowMs: number): void {
    const rows = this.#rows;
    const deadlines = this.#deadlines;
    const ages = this.#ages;
    // Without a timer it goes first, since the new timer may get the very slot that its canceled one has left.
    const goesFirst = oldRow !== undefined && !deadlines.willExpire(key, oldRow);
    if (goesFirst) this.#dismiss(key, oldRow, nowMs, 'replaced');
    if (rows.isFull()) rows.grow(deadlines.growth, this.#columns());
    const row = rows.take();
    let hasBegun = false;
    try {
      deadlines.begin(key, row, nowMs + ttlMs);
      hasBegun = true;
      if (oldRow !== undefined && !goesFirst) this.#dismiss(key, oldRow, nowMs, 'replaced');
      this.#index.set(key, row);
    } catch (error) {
      if (hasBegun) deadlines.end(key, row, undefined);
      rows.release(row);
      throw hasBegun && error instanceof RangeError ? tooManyKeys(this.#index.size) : error;
    }
    rows.setValue(row, value);
    this.#setSpan(key, row, ttlMs);
    if (ages === undefined) return;
    ages.append(key, row);
    if (this.#index.size <= this.#maxSize) return;
    if (!(this.#hasMixedSpans && this.#dismissExpired(nowMs)))
      this.#dismiss(ages.key(ages.first()), ages.first(), nowMs, 'evicted');
  }

  #setSpan(key: Key, row: number, ttlMs: number): void {
    this.#rows.setTtl(row, ttlMs);
    if (this.#soonest === undefined) return;
    this.#soonest.add(key, this.#deadlines.of(key, row));
    if (this.#soonest.size() > 2 * this.#index.size) this.#soonest = undefined;
  }

  /** Removes one entry that is past its deadline, and returns whether there was any. */
  #dismissExpired(nowMs: number): boolean {
    const soonest = this.#soonest ?? new Soonest<Key>();
    const deadlines = this.#deadlines;
    if (this.#soonest === undefined)
      for (const [key, row] of this.#index) soonest.add(key, deadlines.of(key, row) || 0);
    this.#soonest = soonest;
    while (soonest.hasAnyBy(nowMs + HALF_NS_IN_MS)) {
      const key = soonest.takeFirst();
      const row = this.#index.get(key);
      if (row === undefined) continue;
      if (!(deadlines.of(key, row) > nowMs + HALF_NS_IN_MS)) return !this.#dismissHidden(key, row);
      soonest.add(key, deadlines.of(key, row));
    }
    return false;
  }

  /** Removes an entry before its timer does, and returns whether it was live. Only then does `reason` apply. */
  #dismiss(key: Key, row: number, nowMs: number, reason: Reason): boolean {
    if (!this.#isLive(key, row, nowMs)) return this.#dismissHidden(key, row);
    this.#removals.note(this.#rows.value(row), key, reason);
    this.#remove(key, row, undefined);
    return true;
  }

  #dismissHidden(key: Key, row: number): false {
    const deadlines = this.#deadlines;
    const value = this.#rows.value(row);
    const reason = Number.isNaN(deadlines.of(key, row)) ? 'deleted' : 'expired';
    this.#remove(key, row, deadlines.willExpire(key, row) ? this.#removals.lateCall(value, key) : undefined);
    this.#removals.note(value, key, reason);
    return false;
  }

  #remove(key: Key, row: number, late: (() => void) | undefined): void {
    this.#deadlines.end(key, row, late);
    this.#ages?.remove(row);
    this.#index.delete(key);
    this.#rows.release(row);
  }

  #shrinkIfSparse(): void {
    if (this.#rows.exceeds(this.#index.size * this.#deadlines.maxRowsEach))
      this.#rows.shrink(this.#index, this.#columns());
  }

  #columns(): Columns[] {
    return this.#ages === undefined ? [this.#deadlines] : [this.#deadlines, this.#ages];
  }

  readonly #expire = (key: Key): void => {
    const row = this.#index.get(key) as number;
    const value = this.#rows.value(row);
    this.#remove(key, row, undefined);
    this.#shrinkIfSparse();
    this.#removals.tellExpired(value, key);
  };
}

/** The maps that are being printed. A nested `inspect` cannot see that a value leads back to one of them. */
const printing = new Set<object>();

function checkTtl(ttlMs: number): void {
  if (!(typeof ttlMs === 'number' && ttlMs >= 0)) throw badNumber('ttlMs', ttlMs, 'a number from 0 up');
}

/** What the runtime's own iterators inherit, such as `map` and `take` where it has them. */
const ITERATOR_PROTOTYPE: object = Object.getPrototypeOf(Object.getPrototypeOf([].keys()));

function tooManyKeys(size: number): TimerError {
  return new TimerError(
    'ERR_HTIMER_FULL',
    `this map has ${size} keys, and the runtime's Map can take no more. Set a maxSize of at most 8000000, or use several maps`,
  );
}

const shared: { real?: Internals } = {};

/** The manager of the maps that are given none. Under fake timers each map gets its own, so no test inherits a clock. */
function sharedManager(): Internals {
  const fakes = presentFakes();
  if (fakes !== undefined) return internalsOf(hiddenManager(fakes));
  shared.real ??= internalsOf(hiddenManager(undefined));
  return shared.real;
}
