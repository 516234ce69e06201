// The handle of htimer/timers. Most of a timeout's cost is the collector copying this object and the
// cache missing it, so it is kept to four fields, with nothing boxed behind them.

/// <reference lib="esnext.disposable" preserve="true" />

import { wrongType } from '../base/check.js';
import { type Home, homeOf, isUnderFakes } from './home.js';
import { noteArmed, numberOf } from './numbers.js';

/** About 70,000 years. Longer delays, and Infinity, are cut to it. */
const MAX_DELAY_MS = 2 ** 51;

// A timeout's state:   slot in the manager, or 0 unless it is armed (24) | flags (5)
const HAS_REF = 1;
const REPEATS = 2;
const HAS_ONE_ARG = 4;
const IS_NUMBERED = 8;
const IS_FAKE = 16;
const FLAG_BITS = 5;
const FLAGS = 31;

type Callback = (this: Timeout, ...args: unknown[]) => void;

const run = (timeout: unknown): void => (timeout as Timeout).run();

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
    if (typeof callback !== 'function') throw badCallback(callback);
    const delayMs = (delay as number) * 1;
    this.callback = callback as Callback;
    this.args = args;
    this.delayMs = delayMs >= 1 ? Math.min(Math.trunc(delayMs), MAX_DELAY_MS) : 1;
    this.state = HAS_REF | (repeats ? REPEATS : 0) | (hasOneArg ? HAS_ONE_ARG : 0);
    this.arm();
  }

  /** Counts the delay again from now, also after the timer has run. A cleared timer stays cleared. */
  refresh(): this {
    if (this.isArmed()) this.home().inside.resetSlot(this.slot(), this.delayMs);
    else if (this.callback !== undefined) this.arm();
    return this;
  }

  /** Undoes `unref`. */
  ref(): this {
    if (!this.hasRef() && this.isArmed()) this.home().hold();
    this.state |= HAS_REF;
    return this;
  }

  /** Lets the thread end while this timer is pending. */
  unref(): this {
    if (this.hasRef() && this.isArmed()) this.home().release();
    this.state &= ~HAS_REF;
    return this;
  }

  hasRef(): boolean {
    return this.has(HAS_REF);
  }

  /** Clears the timer. */
  close(): this {
    if (this.isArmed()) {
      this.home().inside.cancelSlot(this.slot());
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
    this.state |= IS_NUMBERED;
    noteArmed(this, this.isArmed());
    return numberOf(this);
  }

  // Node's clearTimeout empties `_onTimeout`, and does no more if it then finds `_destroyed`. With these
  // two, it can clear this timer as well.

  /** @internal */
  get _onTimeout(): Callback | undefined {
    return this.callback;
  }

  /** @internal */
  set _onTimeout(callback: Callback | undefined) {
    if (typeof callback !== 'function') this.close();
    else if (this.callback !== undefined) this.callback = callback;
  }

  /** @internal */
  get _destroyed(): boolean {
    return !this.isArmed();
  }

  /** @internal */
  run(): void {
    if (!this.has(REPEATS)) this.disarm();
    if (this.has(HAS_ONE_ARG)) this.callback?.(this.args);
    else this.callback?.(...(this.args as unknown[]));
  }

  private has(flag: number): boolean {
    return (this.state & flag) !== 0;
  }

  private slot(): number {
    return this.state >> FLAG_BITS;
  }

  private isArmed(): boolean {
    return this.state > FLAGS;
  }

  private home(): Home {
    return homeOf(this.has(IS_FAKE));
  }

  private arm(): void {
    this.state = isUnderFakes() ? this.state | IS_FAKE : this.state & ~IS_FAKE;
    const home = this.home();
    const options = this.has(REPEATS) ? ({ periodMs: this.delayMs, missed: 'delay' } as const) : undefined;
    this.state |= home.inside.addSlot(this.delayMs, run, this, options) << FLAG_BITS;
    if (this.hasRef()) home.hold();
    if (this.has(IS_NUMBERED)) noteArmed(this, true);
  }

  private disarm(): void {
    this.state &= FLAGS;
    if (this.hasRef()) this.home().release();
    if (this.has(IS_NUMBERED)) noteArmed(this, false);
  }
}

function badCallback(callback: unknown): Error {
  return Object.assign(wrongType('callback', callback, 'a function'), { code: 'ERR_INVALID_ARG_TYPE' });
}
