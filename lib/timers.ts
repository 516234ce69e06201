// htimer/timers: Node's setTimeout and setInterval, on one started manager for each thread.

/// <reference lib="esnext.disposable" preserve="true" />

import { wrongType } from './check.js';
import { TimerManager } from './timer-manager.js';
import type { TimerId, TimerOptions } from './types.js';

/** About 70,000 years. Longer delays, and Infinity, are cut to it. */
const MAX_DELAY_MS = 2 ** 51;

type Callback = (this: Timeout, ...args: never[]) => void;

const timers = new TimerManager().unref().start();
/** The armed timers that were converted to a number. */
const numbered = new Map<string, Timeout>();
/** `holding` counts the armed timers that keep the thread alive. */
const counts = { holding: 0, numbers: 0 };

/** What `setTimeout` and `setInterval` return. */
class Timeout {
  #callback: Callback | undefined;
  #args: never[] | undefined;
  readonly #delayMs: number;
  readonly #repeat: TimerOptions | undefined;
  /** 0 unless it is armed. */
  #id: TimerId = 0;
  #hasRef = true;
  #number = 0;

  /** @internal */
  constructor(callback: Callback, delay: unknown, args: unknown[], repeats: boolean) {
    if (typeof callback !== 'function') {
      throw Object.assign(wrongType('callback', callback, 'a function'), { code: 'ERR_INVALID_ARG_TYPE' });
    }
    const delayMs = (delay as number) * 1;
    this.#callback = callback;
    this.#args = args.length === 0 ? undefined : (args as never[]);
    this.#delayMs = delayMs >= 1 ? Math.min(Math.trunc(delayMs), MAX_DELAY_MS) : 1;
    this.#repeat = repeats ? { periodMs: this.#delayMs, missed: 'delay' } : undefined;
    this.#arm();
  }

  /** Counts the delay again from now, also after the timer has run. A cleared timer stays cleared. */
  refresh(): this {
    if (this.#id !== 0) timers.reset(this.#id, this.#delayMs);
    else if (this.#callback !== undefined) this.#arm();
    return this;
  }

  /** Undoes `unref`. */
  ref(): this {
    return this.#setRef(true);
  }

  /** Lets the thread end while this timer is pending. */
  unref(): this {
    return this.#setRef(false);
  }

  hasRef(): boolean {
    return this.#hasRef;
  }

  /** Clears the timer. */
  close(): this {
    if (this.#id !== 0) {
      timers.cancel(this.#id);
      this.#disarm();
    }
    this.#callback = undefined;
    this.#args = undefined;
    return this;
  }

  /** Clears the timer. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** A number that `clearTimeout` takes in place of this object, on the same thread. */
  [Symbol.toPrimitive](): number {
    this.#number ||= ++counts.numbers;
    if (this.#id !== 0) numbered.set(String(this.#number), this);
    return this.#number;
  }

  /** @internal */
  static is(value: unknown): value is Timeout {
    return typeof value === 'object' && value !== null && #id in value;
  }

  static #run(timeout: Timeout): void {
    if (timeout.#repeat === undefined) timeout.#disarm();
    timeout.#callback?.apply(timeout, timeout.#args ?? []);
  }

  #arm(): void {
    this.#id = timers.add(this.#delayMs, Timeout.#run, this, this.#repeat);
    if (this.#hasRef) hold();
    if (this.#number !== 0) numbered.set(String(this.#number), this);
  }

  #disarm(): void {
    this.#id = 0;
    if (this.#hasRef) release();
    if (this.#number !== 0) numbered.delete(String(this.#number));
  }

  #setRef(hasRef: boolean): this {
    if (this.#id !== 0 && hasRef !== this.#hasRef) (hasRef ? hold : release)();
    this.#hasRef = hasRef;
    return this;
  }
}

function hold(): void {
  if (counts.holding++ === 0) timers.ref();
}

function release(): void {
  if (--counts.holding === 0) timers.unref();
}

export type { Timeout };

/** As Node's: a delay that is not a number from 1 up counts as 1. Unlike Node's, it has no upper limit. */
export function setTimeout<Args extends unknown[]>(
  callback: (this: Timeout, ...args: Args) => void,
  delayMs?: number,
  ...args: Args
): Timeout;
export function setTimeout(callback: (this: Timeout, nothing: undefined) => void, delayMs?: number): Timeout;
export function setTimeout(callback: Callback, delayMs?: number, ...args: unknown[]): Timeout {
  return new Timeout(callback, delayMs, args, false);
}

Object.defineProperty(setTimeout, Symbol.for('nodejs.util.promisify.custom'), {
  value: (delayMs?: number, value?: unknown) => new Promise((resolve) => setTimeout(resolve, delayMs, value)),
});

/** Repeats without drift. After a stall it runs once, and counts from then. */
export function setInterval<Args extends unknown[]>(
  callback: (this: Timeout, ...args: Args) => void,
  delayMs?: number,
  ...args: Args
): Timeout {
  return new Timeout(callback as unknown as Callback, delayMs, args, true);
}

/** Clears a timeout or an interval of this module, given the object or its number. Ignores anything else. */
export function clearTimeout(timeout?: Timeout | number | string | null): void {
  if (Timeout.is(timeout)) timeout.close();
  else if (typeof timeout === 'number' || typeof timeout === 'string') numbered.get(String(timeout))?.close();
}

export { clearTimeout as clearInterval };
