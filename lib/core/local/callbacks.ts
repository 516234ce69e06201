// How the user's code is called. For speed, `LocalTimers.work` has its own copy of `call`.

import { assert } from '../../util/base/assert.js';
import type { Run } from '../../util/runtime/scope.js';
import { ERRORS } from '../group/layout.js';
import type { Member } from '../member/member.js';
import type { Slice } from './slice.js';

export type OnError = (error: unknown) => void;

/** Tests the value's tag, which holds across realms. Other thenables are left alone, since `then` may start their work. */
const isPromise = (value: unknown): value is Promise<unknown> =>
  (value as Promise<unknown> | null)?.[Symbol.toStringTag] === 'Promise';

export class Callbacks {
  /** The slice that callbacks are a part of, if a driver has made this manage call. */
  slice: Slice | undefined = undefined;
  private bans = 0;

  constructor(
    private readonly member: Member,
    private readonly onError: OnError | undefined,
  ) {}

  /** `DEV: callbacks.forbid()` states that no callback runs before the matching `allow`. Such pairs may nest. */
  forbid(): void {
    this.bans++;
  }

  allow(): void {
    this.bans--;
  }

  assertAllowed(): void {
    DEV: assert(this.bans === 0, 'no callback runs where callbacks are forbidden');
  }

  /** A source asks this before each callback. */
  mayCall(): boolean {
    return this.member.isOpen() && (this.slice === undefined || !this.slice.isOver);
  }

  /** The last tick whose timers may run. */
  lastTick(): number {
    return this.slice === undefined ? Infinity : this.slice.lastTick;
  }

  /** A throw or a rejection goes to `onError`. If there is none, a throw leaves this call. */
  call<First, Second>(callback: Run<First, Second>, first: First, second: Second): void {
    DEV: this.assertAllowed();
    const { slice } = this;
    try {
      const returned = slice === undefined ? callback(first, second) : slice.run(callback, first, second);
      if (returned !== undefined) this.catchRejection(returned);
    } catch (error) {
      this.report(error);
    }
    slice?.afterCallback();
  }

  hasOnError(): boolean {
    return this.onError !== undefined;
  }

  /** Runs `listener` before each `call` from now on. It shadows the method, so that other managers pay nothing. */
  beforeEachCall(listener: () => void): void {
    const call = this.call.bind(this);
    this.call = (callback, first, second) => {
      listener();
      call(callback, first, second);
    };
  }

  /** Hands an error to `onError`, or throws it if there is none. */
  report(error: unknown): void {
    DEV: this.assertAllowed();
    this.member.counts[ERRORS]++;
    if (this.onError === undefined) throw error;
    if (this.slice === undefined) callOnError(this.onError, error);
    else this.slice.run(callOnError, this.onError, error);
  }

  /** Sees to it that a promise that a callback has returned rejects into `onError`. */
  catchRejection(returned: unknown): void {
    if (this.onError !== undefined && isPromise(returned)) returned.then(undefined, this.onRejection);
  }

  private readonly onRejection = (error: unknown): void => this.report(error);
}

const callOnError = (onError: OnError, error: unknown): void => onError(error);
