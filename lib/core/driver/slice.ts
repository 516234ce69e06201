// One turn of the event loop, as a started manager's callbacks see it.

import { NOW } from '../../util/base/work.js';
import type { Scope } from '../../util/runtime/scope.js';
import { realNow } from '../../util/time/fakes.js';
import { callResolve, type Slice, type UserCall } from '../local/callbacks.js';

/** The event loop gets its turn after this long. */
const SLICE_MS = 1;
/** Reading the clock costs about as much as a short callback, so the clock is read once for this many. */
const CALLBACKS_PER_READING = 4;

/** Runs between two callbacks. It returns false to put the second off until a later turn of the loop. */
export type Between = () => boolean;

export class TimedSlice implements Slice {
  lastTick = NOW;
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

  end(): void {
    this.isOver = true;
  }

  readClock(): void {
    if (realNow() >= this.endMs) this.isOver = true;
  }

  run<First, Second>(callback: UserCall<First, Second>, first: First, second: Second): unknown {
    if (callback === callResolve) return callResolve(first as () => void);
    return this.scope.run(callback, first, second);
  }

  afterCallback(): void {
    if (this.between !== undefined && !this.between()) this.isOver = true;
    // The first callback is always timed, so that slow callbacks get a slice each.
    if (this.callbacks++ % CALLBACKS_PER_READING === 0) this.readClock();
  }
}
