// One turn of the event loop: what a driver imposes on the manage calls of that turn, and on their callbacks.

import { NOW } from '../../util/base/work.js';
import type { Run, Scope } from '../../util/runtime/scope.js';
import { realNow } from '../../util/time/fakes.js';

/** The event loop gets its turn after this long. */
const SLICE_MS = 1;
/** Reading the clock costs about as much as a short callback, so the clock is read once for this many. */
const CALLBACKS_PER_READING = 4;

/** Runs between two callbacks. It returns false to put the second off until a later turn of the loop. */
export type Between = () => boolean;

/** The callback of a timer whose argument resolves a promise. It runs no user code, and so needs no async context. */
export const callResolve = (resolve: () => void): void => resolve();

export class Slice {
  /** Timers that are due after this tick wait for a later slice. */
  lastTick = NOW;
  /** Once this is true, no further callback starts. */
  isOver = true;
  private endMs = 0;
  private callbacks = 0;

  constructor(
    private readonly scope: Scope,
    private readonly between: Between | undefined,
  ) {}

  /** A slice that is not timed ends only when its work does. */
  begin(lastTick: number, isTimed: boolean): void {
    this.lastTick = lastTick;
    this.isOver = false;
    this.endMs = isTimed ? realNow() + SLICE_MS : Infinity;
    this.callbacks = 0;
  }

  readClock(): void {
    if (realNow() >= this.endMs) this.isOver = true;
  }

  /** Calls a function in the driver's async context. */
  run<First, Second>(callback: Run<First, Second>, first: First, second: Second): unknown {
    if (callback === callResolve) return callResolve(first as () => void);
    return this.scope.run(callback, first, second);
  }

  /** Is called after each callback that has returned, outside the driver's async context. */
  afterCallback(): void {
    if (this.between !== undefined && !this.between()) this.isOver = true;
    // The first callback is always timed, so that slow callbacks get a slice each.
    if (this.callbacks++ % CALLBACKS_PER_READING === 0) this.readClock();
  }
}
