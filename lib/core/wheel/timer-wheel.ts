import { checkInteger, withDefaults } from '../../util/base/check.js';
import { emptyTable, NO_STAMP, PAGE_BITS, PAGE_MASK, pageFor, pageOf, STAMP, wordOf } from './keys.js';
import { Wheel } from './wheel.js';

const MAX_KEY = 0xff_ffff;
const MAX_TICK = 9_007_199_254_740_991;

export interface TimerWheelOptions {
  /** The first `currentTick`. Default 0. */
  startTick?: number;
  /** Makes room for the keys below this number at once. The wheel grows beyond it as needed. */
  capacity?: number;
}

/**
 * A bare timer wheel, with no clock, callbacks or threads.
 *
 * A key is your own index, from 0 to 2^24-1, so a timer costs no object. Memory follows the
 * ranges of keys that have been used. Ticks are integers from 0 to 2^53-1.
 */
export class TimerWheel {
  readonly #table = emptyTable();
  readonly #wheel: Wheel;

  constructor(options: TimerWheelOptions = {}) {
    const { startTick, capacity } = withDefaults(options, { startTick: 0, capacity: 0 });
    checkInteger('startTick', startTick, 0, MAX_TICK);
    checkInteger('capacity', capacity, 0, MAX_KEY + 1);
    for (let end = capacity; end > 0; end = (end - 1) & ~PAGE_MASK) pageFor(this.#table, end - 1);
    this.#wheel = new Wheel(this.#table, startTick);
  }

  /** The tick of the last `advance`. */
  get currentTick(): number {
    return this.#wheel.currentTick;
  }

  /** How many keys are scheduled, counting those that are due but not yet taken. */
  get size(): number {
    return this.#wheel.size;
  }

  /** Adds the key, or moves it. At or before `currentTick`, it comes out after the next `advance`. */
  schedule(key: number, tick: number): void {
    checkKey(key);
    checkTick(tick, 0);
    const known = this.#table[key >> PAGE_BITS];
    const at = wordOf(key);
    const page = known !== undefined && at < known.end ? known : pageFor(this.#table, key);
    if (page.words[at | STAMP] === NO_STAMP) this.#wheel.add(key, page, at, tick);
    else this.#wheel.move(key, page, at, tick);
  }

  /** Returns whether the key was scheduled. */
  cancel(key: number): boolean {
    checkKey(key);
    if (!this.#wheel.has(key)) return false;
    this.#wheel.remove(pageOf(this.#table, key), wordOf(key));
    return true;
  }

  /** The tick that the key was given, while it is scheduled. */
  deadline(key: number): number | undefined {
    checkKey(key);
    return this.#wheel.has(key) ? this.#wheel.deadline(key) : undefined;
  }

  /** Moves time, never backwards. The work is left to `takeExpired`, and does not grow with the distance. */
  advance(tick: number): void {
    checkTick(tick, this.#wheel.currentTick);
    this.#wheel.advance(tick);
  }

  /** Removes and returns the next due key, by tick and then in the order scheduled; -1 when there is none. */
  takeExpired(): number {
    return this.#wheel.take();
  }

  /** The earliest deadline, or Infinity. After a change it may scan many keys: to choose a sleep, use `nextWake`. */
  nextExpiry(): number {
    return this.#wheel.nextExpiry();
  }

  /** A tick that is never later than `nextExpiry()`, in constant time. */
  nextWake(): number {
    return this.#wheel.nextWake();
  }
}

// These let good values pass by a test that is small enough to be inlined everywhere.

function checkKey(key: number): void {
  if (!(typeof key === 'number' && (key & MAX_KEY) === key)) checkInteger('key', key, 0, MAX_KEY);
}

function checkTick(tick: number, min: number): void {
  if (!(Number.isSafeInteger(tick) && tick >= min)) checkInteger('tick', tick, min, MAX_TICK);
}
