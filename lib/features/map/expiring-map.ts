import { hiddenManager } from '../../core/manager/hidden.js';
import { type Internals, internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { badNumber, checkFunction, withDefaults } from '../../util/base/check.js';
import { INSPECT, type Inspect } from '../../util/runtime/inspect.js';
import { presentFakes } from '../../util/time/fakes.js';
import { Entries, MISSING } from './entries.js';
import { asInMap, Removals } from './removals.js';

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
  readonly #entries: Entries<Key, Value>;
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
    const isShared = timers === undefined;
    const internals = isShared ? sharedManager() : internalsOf(timers);
    const removals = new Removals(internals.context.callbacks, onExpire, onRemove);
    this.#entries = new Entries(internals, { ttlMs, maxSize, isShared }, removals);
    this.#ttlMs = ttlMs;
    this.#refreshOnGet = refreshOnGet;
  }

  /** It may count an entry that is past its deadline, until that one's timer has run. */
  get size(): number {
    return this.#entries.index.size;
  }

  /** With `refreshOnGet`, this starts the entry's time again. */
  get(key: Key): Value | undefined {
    const found = this.#entries.find(key, this.#refreshOnGet);
    return found === MISSING ? undefined : found;
  }

  /** This never starts an entry's time again. */
  has(key: Key): boolean {
    return this.#entries.find(key, false) !== MISSING;
  }

  /** Starts the entry's time anew, with this `ttlMs` or else the map's. */
  set(key: Key, value: Value, ttlMs: number = this.#ttlMs): this {
    checkTtl(ttlMs);
    this.#entries.set(key, value, ttlMs);
    return this;
  }

  /** Changes the value and keeps the deadline. Returns whether the key was there, and adds none. */
  replace(key: Key, value: Value): boolean {
    return this.#entries.replace(key, value);
  }

  /** Starts a new span, which `touch` repeats from then on. Returns whether the key was there. */
  setTtl(key: Key, ttlMs: number): boolean {
    checkTtl(ttlMs);
    return this.#entries.setTtl(key, ttlMs);
  }

  /** Like `get`, but first sets a missing key to `value`. */
  getOrInsert(key: Key, value: Value): Value {
    return this.getOrInsertComputed(key, () => value);
  }

  /** Like `get`, but first sets a missing key to what `callback` returns. */
  getOrInsertComputed(key: Key, callback: (key: Key) => Value): Value {
    checkFunction('callback', callback);
    const found = this.#entries.find(key, this.#refreshOnGet);
    if (found !== MISSING) return found;
    const value = callback(asInMap(key));
    this.set(key, value);
    return value;
  }

  /** Starts the span that the entry was last set with again, and returns whether the key was there. */
  touch(key: Key): boolean {
    return this.#entries.find(key, true) !== MISSING;
  }

  /** How long the entry has left, or undefined if the key is missing. */
  remainingMs(key: Key): number | undefined {
    return this.#entries.remainingMs(key);
  }

  /** An entry that is past its deadline counts as missing, and still gets its `onExpire`. */
  delete(key: Key): boolean {
    return this.#entries.delete(key);
  }

  /** Like a `delete` of every key. */
  clear(): void {
    this.#entries.clear();
  }

  forEach(callback: (value: Value, key: Key, map: this) => void, thisArg?: unknown): void {
    checkFunction('callback', callback);
    for (const [key, value] of this.entries()) callback.call(thisArg, value, key, this);
  }

  keys(): IteratorOf<Key, Value, 'keys'> {
    return walk(this.#entries, (key) => key);
  }

  values(): IteratorOf<Key, Value, 'values'> {
    return walk(this.#entries, (_key, value) => value);
  }

  entries(): IteratorOf<Key, Value, 'entries'> {
    return walk(this.#entries, (key, value): [Key, Value] => [key, value]);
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
    if (!(#entries in this)) return {};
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
}

/** The maps that are being printed. A nested `inspect` cannot see that a value leads back to one of them. */
const printing = new Set<object>();

function checkTtl(ttlMs: number): void {
  if (!(typeof ttlMs === 'number' && ttlMs >= 0)) throw badNumber('ttlMs', ttlMs, 'a number from 0 up');
}

/** What the runtime's own iterators inherit, such as `map` and `take` where it has them. */
const ITERATOR_PROTOTYPE: object = Object.getPrototypeOf(Object.getPrototypeOf([].keys()));

/** A generator would end at a `break`. This has no `return`, so it can go on, as the iterator of a `Map` can. */
function walk<Key, Value, Item>(
  entries: Entries<Key, Value>,
  itemOf: (key: Key, value: Value) => Item,
): IteratorOf<Item, unknown, 'keys'> {
  const keys = entries.index.keys();
  const iterator = Object.create(ITERATOR_PROTOTYPE);
  iterator.next = (): IteratorResult<Item, undefined> => {
    for (const key of keys) {
      const found = entries.find(key, false);
      if (found !== MISSING) return { value: itemOf(key, found), done: false };
    }
    return { value: undefined, done: true };
  };
  return iterator;
}

const shared: { real?: Internals } = {};

/** The manager of the maps that are given none. Under fake timers each map gets its own, so no test inherits a clock. */
function sharedManager(): Internals {
  const fakes = presentFakes();
  if (fakes !== undefined) return internalsOf(hiddenManager(fakes));
  shared.real ??= internalsOf(hiddenManager(undefined));
  return shared.real;
}
