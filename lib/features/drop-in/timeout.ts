// The handle of htimer/timers. Most of a timeout's cost is the collector copying this object and the
// cache missing it, so it is its own async resource, and has few fields, with nothing boxed behind them.

/// <reference lib="esnext.disposable" preserve="true" />

import { builtin, perThread } from '../../util/runtime/runtime.js';
import { type Batch, NO_SLOT } from './batch.js';
import { throwInContext } from './context.js';
import { numberOf, retireNumber } from './numbers.js';
import { isUnderFakes, type Timetable, timetableOf } from './timetable.js';

// A timeout's state:   index in its batch | flags (8)
const IS_UNREF = 1;
const REPEATS = 2;
const HAS_ONE_ARG = 4;
const IS_NUMBERED = 8;
const IS_FAKE = 16;
/** Async hooks have been told of its end. */
const HAS_ENDED = 32;
/** `_repeat` or `_idleTimeout` has been written, which takes effect after the next run. */
const IS_ALTERED = 64;
/** Its `args` is a `Revival`. */
const IS_REVIVED = 128;
const FLAG_BITS = 8;
const FLAGS = 255;

/** The delay of a timeout that is not to be armed again. */
const STOPPED = -1;

/** Async hooks see the type of Node's own timers, and hear of the end at once. */
const TYPE = 'Timeout';
const RESOURCE_OPTIONS = { requireManualDestroy: true };

/** The part of `AsyncResource` that timeouts use. It is no part of their public type. */
interface Resource {
  /** @internal */
  runInAsyncScope<This>(fn: (this: This) => void, self: This): void;
  /** @internal */
  emitDestroy(): void;
}

/** Stands in where the runtime has no async context. */
class PlainResource implements Resource {
  runInAsyncScope<This>(fn: (this: This) => void, self: This): void {
    fn.call(self);
  }

  emitDestroy(): void {}
}

/** What gives a timeout the async context of its maker: the runtime's `AsyncResource`, if it has one. */
const Resource: new (type: string, options: { requireManualDestroy: boolean }) => Resource =
  builtin('async_hooks')?.AsyncResource ?? PlainResource;

/** About 70,000 years. Longer delays, and Infinity, are cut to it. */
const MAX_DELAY_MS = 2 ** 51;

/** The async context of a timeout that was refreshed after it had ended. Few are, so it has no field of its own. */
class Revival extends Resource {
  constructor(readonly args: unknown) {
    super(TYPE, RESOURCE_OPTIONS);
  }
}

type TimeoutCallback = (this: Timeout, ...args: unknown[]) => void;

// Outside the class, since the bundler renames a class that refers to itself.
const isTimeout = (self: unknown): boolean => self instanceof Timeout;

/**
 * Whether a method was called on some other object, as by `socket.on('data', timeout.refresh)`. Node's methods
 * then do nothing, so a program with that slip must not crash here. With no object at all, most of them throw.
 */
const isOther = (self: unknown): boolean => self !== undefined && !isTimeout(self);

/** What `setTimeout` and `setInterval` return. */
export class Timeout extends Resource {
  /** Undefined once cleared. */
  private callback: TimeoutCallback | undefined;
  /** The argument itself if there is just one, and an array if there are more. */
  private args: unknown;
  private delayMs: number;
  private state: number;
  /** @internal */
  place: Batch | number;

  /** @internal */
  constructor(callback: unknown, delayMs: number, args: unknown, hasOneArg: boolean, repeats: boolean) {
    super(TYPE, RESOURCE_OPTIONS);
    this.callback = callback as TimeoutCallback;
    this.args = args;
    this.delayMs = delayMs;
    this.state = (repeats ? REPEATS : 0) | (hasOneArg ? HAS_ONE_ARG : 0);
    this.place = NO_SLOT;
    this.arm();
  }

  /**
   * Counts the delay again from now. A timer that has run is armed again, in the async context of this call.
   * A cleared timer stays cleared.
   */
  refresh(): this {
    if (isOther(this) || this.delayMs === STOPPED) return this;
    if (this.isArmed()) {
      const timetable = this.timetable();
      timetable.move(this, timetable.tickAfter(this.delayMs));
    } else {
      if (this.has(HAS_ENDED)) this.revive();
      this.arm();
    }
    return this;
  }

  /** Undoes `unref`. */
  ref(): this {
    if (isOther(this)) return this;
    if (this.has(IS_UNREF) && this.isArmed()) this.timetable().hold();
    this.state &= ~IS_UNREF;
    return this;
  }

  /** Lets the thread end while this timer is pending. */
  unref(): this {
    if (isOther(this)) return this;
    if (!this.has(IS_UNREF) && this.isArmed()) this.timetable().release();
    this.state |= IS_UNREF;
    return this;
  }

  hasRef(): boolean {
    return !isOther(this) && !this.has(IS_UNREF);
  }

  /** Clears the timer. */
  close(): this {
    if (!isTimeout(this)) return this;
    this.cancel();
    this.end();
    this.callback = undefined;
    this.args = undefined;
    this.state &= ~IS_REVIVED;
    this.delayMs = STOPPED;
    if (this.has(IS_NUMBERED)) retireNumber(this);
    return this;
  }

  /** Clears the timer. */
  [Symbol.dispose](): void {
    if (isTimeout(this)) this.close();
  }

  /** A number that `clearTimeout` takes in place of this object, on the same thread. */
  [Symbol.toPrimitive](): number {
    const number = numberOf(this);
    this.state |= IS_NUMBERED;
    if (this.callback === undefined) retireNumber(this);
    return number;
  }

  // The private fields of Node's timeouts that programs use. Node's clearTimeout empties `_onTimeout`, and
  // does no more if it then finds `_destroyed`, so it can clear this timer as well.

  /** The type `NodeJS.Timeout` requires this one. It is undefined once the timer is cleared. */
  get _onTimeout(): (...args: unknown[]) => void {
    return this.callback as TimeoutCallback;
  }

  set _onTimeout(callback: (...args: unknown[]) => void) {
    if (typeof callback !== 'function') this.close();
    else if (this.callback !== undefined) this.callback = callback;
  }

  /** @internal */
  get _destroyed(): boolean {
    return this.has(HAS_ENDED);
  }

  /** @internal */
  get _idleTimeout(): number {
    return this.delayMs;
  }

  /** @internal */
  set _idleTimeout(delay: number) {
    if (this.callback === undefined) return;
    this.delayMs = delay < 0 ? STOPPED : delayMsOf(delay);
    if (this.has(REPEATS)) this.state |= IS_ALTERED;
  }

  /** @internal */
  get _repeat(): number | null {
    return this.has(REPEATS) ? this.delayMs : null;
  }

  /** @internal */
  set _repeat(period: number | null) {
    if (period && this.delayMs !== STOPPED) this.delayMs = delayMsOf(period);
    if (period || this.has(REPEATS)) this.state |= IS_ALTERED;
    this.state = period ? this.state | REPEATS : this.state & ~REPEATS;
  }

  /** @internal */
  get index(): number {
    return this.state >> FLAG_BITS;
  }

  /** @internal */
  set index(index: number) {
    this.state = (this.state & FLAGS) | (index << FLAG_BITS);
  }

  /** @internal */
  run(): void {
    const timetable = this.timetable();
    // An interval is armed again before it runs, so that it outlives a throw and can clear itself. As in Node, it counts from now.
    if (this.has(REPEATS) && !this.has(IS_ALTERED)) timetable.add(this, timetable.tickAfter(this.delayMs));
    else if (!this.has(IS_UNREF)) timetable.release();
    try {
      this.context().runInAsyncScope(this.call, this);
    } finally {
      if (this.has(IS_ALTERED)) this.rearm();
      if (!this.isArmed()) this.end();
    }
  }

  private call(): void {
    const args = this.ownArgs();
    try {
      if (this.has(HAS_ONE_ARG)) this.callback?.(args);
      else if (args === undefined) this.callback?.();
      else this.callback?.(...(args as unknown[]));
    } catch (error) {
      // A test expects it from the call that moves its fake clock.
      if (this.has(IS_FAKE)) throw error;
      throwInContext(error);
    }
  }

  private has(flag: number): boolean {
    return (this.state & flag) !== 0;
  }

  private ownArgs(): unknown {
    return this.has(IS_REVIVED) ? (this.args as Revival).args : this.args;
  }

  private isArmed(): boolean {
    return this.place !== NO_SLOT;
  }

  private timetable(): Timetable {
    return timetableOf(this.has(IS_FAKE));
  }

  private arm(): void {
    this.state = (this.state & ~(IS_FAKE | IS_ALTERED)) | (isUnderFakes() ? IS_FAKE : 0);
    const timetable = this.timetable();
    timetable.add(this, timetable.tickAfter(this.delayMs));
    if (!this.has(IS_UNREF)) timetable.hold();
  }

  private revive(): void {
    this.args = new Revival(this.ownArgs());
    this.state = (this.state & ~HAS_ENDED) | IS_REVIVED;
  }

  private rearm(): void {
    this.cancel();
    if (this.has(REPEATS) && this.delayMs !== STOPPED) this.arm();
  }

  private cancel(): void {
    if (!this.isArmed()) return;
    const timetable = this.timetable();
    timetable.remove(this);
    if (!this.has(IS_UNREF)) timetable.release();
  }

  private end(): void {
    if (this.has(HAS_ENDED)) return;
    this.context().emitDestroy();
    this.state |= HAS_ENDED;
  }

  private context(): Resource {
    return this.has(IS_REVIVED) ? (this.args as Revival) : this;
  }
}

/** @internal Reads a delay as Node does: in whole milliseconds, from 1 up. */
export function delayMsOf(delay: unknown): number {
  const delayMs = delay === undefined ? 1 : (delay as number) * 1;
  if (delayMs >= 1) return Math.min(Math.trunc(delayMs), MAX_DELAY_MS);
  if (delayMs < 0) warnAsNode('TimeoutNegativeWarning', `${delayMs} is a negative number.`);
  else if (Number.isNaN(delayMs)) warnAsNode('TimeoutNaNWarning', 'NaN is not a number.');
  return 1;
}

/** Once on a thread for each name. Programs filter on the names and the words, so they are Node's. */
function warnAsNode(name: string, fault: string): void {
  const given = perThread('warnings', () => new Set<string>());
  if (given.has(name)) return;
  given.add(name);
  globalThis.process?.emitWarning?.(`${fault}\nTimeout duration was set to 1.`, name);
}
