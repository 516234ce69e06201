// The handle of htimer/timers. Most of a timeout's cost is the collector copying this object and the
// cache missing it, so it is kept to four fields, with nothing boxed behind them.

/// <reference lib="esnext.disposable" preserve="true" />

import { wrongType } from '../base/check.js';
import { insideOf, TimerManager } from '../manager/timer-manager.js';

/** About 70,000 years. Longer delays, and Infinity, are cut to it. */
const MAX_DELAY_MS = 2 ** 51;

// A timeout's state:   slot in the manager, or 0 unless it is armed (24) | flags (4)
const HAS_REF = 1;
const REPEATS = 2;
const HAS_ONE_ARG = 4;
const IS_NUMBERED = 8;
const FLAG_BITS = 4;
const FLAGS = 15;

const NO_ARGS: unknown[] = [];

const timers = new TimerManager().unref().start();
const inside = insideOf(timers);
/** `holding` counts the armed timeouts that keep the thread alive. */
const counts = { holding: 0, numbers: 0 };
const numbers = new WeakMap<Timeout, number>();
/** The armed timeouts that were converted to a number. */
const armedByNumber = new Map<string, Timeout>();

type Callback = (this: Timeout, ...args: unknown[]) => void;

/** What `setTimeout` and `setInterval` return. */
export class Timeout {
  /** Undefined once cleared. */
  private callback: Callback | undefined;
  /** The argument itself if there is just one, and otherwise an array. */
  private args: unknown;
  private readonly delayMs: number;
  private state: number;

  /** @internal */
  constructor(callback: unknown, delay: unknown, args: unknown, hasOneArg: boolean, repeats: boolean) {
    if (typeof callback !== 'function') {
      throw Object.assign(wrongType('callback', callback, 'a function'), { code: 'ERR_INVALID_ARG_TYPE' });
    }
    const delayMs = (delay as number) * 1;
    this.callback = callback as Callback;
    this.args = args;
    this.delayMs = delayMs >= 1 ? Math.min(Math.trunc(delayMs), MAX_DELAY_MS) : 1;
    this.state = HAS_REF | (repeats ? REPEATS : 0) | (hasOneArg ? HAS_ONE_ARG : 0);
    this.arm();
  }

  /** @internal */
  static create(callback: unknown, delay: unknown, args: unknown[], repeats: boolean): Timeout {
    if (args.length === 1) return new Timeout(callback, delay, args[0], true, repeats);
    return new Timeout(callback, delay, args.length === 0 ? NO_ARGS : args, false, repeats);
  }

  /** @internal */
  static find(handle: unknown): Timeout | undefined {
    if (handle instanceof Timeout) return handle;
    const isNumber = typeof handle === 'number' || typeof handle === 'string';
    return isNumber ? armedByNumber.get(String(handle)) : undefined;
  }

  /** Counts the delay again from now, also after the timer has run. A cleared timer stays cleared. */
  refresh(): this {
    if (this.slot() !== 0) inside.resetSlot(this.slot(), this.delayMs);
    else if (this.callback !== undefined) this.arm();
    return this;
  }

  /** Undoes `unref`. */
  ref(): this {
    if (!this.hasRef() && this.slot() !== 0) hold();
    this.state |= HAS_REF;
    return this;
  }

  /** Lets the thread end while this timer is pending. */
  unref(): this {
    if (this.hasRef() && this.slot() !== 0) release();
    this.state &= ~HAS_REF;
    return this;
  }

  hasRef(): boolean {
    return this.has(HAS_REF);
  }

  /** Clears the timer. */
  close(): this {
    if (this.slot() !== 0) {
      inside.cancelSlot(this.slot());
      this.disarm();
    }
    this.callback = undefined;
    this.args = undefined;
    return this;
  }

  /** Clears the timer. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** A number that `clearTimeout` takes in place of this object, on the same thread. */
  [Symbol.toPrimitive](): number {
    if (!this.has(IS_NUMBERED)) numbers.set(this, ++counts.numbers);
    this.state |= IS_NUMBERED;
    if (this.slot() !== 0) armedByNumber.set(String(numbers.get(this)), this);
    return numbers.get(this) as number;
  }

  private static run(arg: unknown): void {
    const timeout = arg as Timeout;
    if (!timeout.has(REPEATS)) timeout.disarm();
    if (timeout.has(HAS_ONE_ARG)) timeout.callback?.(timeout.args);
    else timeout.callback?.(...(timeout.args as unknown[]));
  }

  private has(flag: number): boolean {
    return (this.state & flag) !== 0;
  }

  private slot(): number {
    return this.state >> FLAG_BITS;
  }

  private arm(): void {
    const options = this.has(REPEATS) ? ({ periodMs: this.delayMs, missed: 'delay' } as const) : undefined;
    const slot = inside.addSlot(this.delayMs, Timeout.run, this, options);
    this.state |= slot << FLAG_BITS;
    if (this.hasRef()) hold();
    if (this.has(IS_NUMBERED)) armedByNumber.set(String(numbers.get(this)), this);
  }

  private disarm(): void {
    this.state &= FLAGS;
    if (this.hasRef()) release();
    if (this.has(IS_NUMBERED)) armedByNumber.delete(String(numbers.get(this)));
  }
}

function hold(): void {
  if (counts.holding++ === 0) timers.ref();
}

function release(): void {
  if (--counts.holding === 0) timers.unref();
}
