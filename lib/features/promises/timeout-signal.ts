/// <reference lib="esnext.disposable" preserve="true" />

import { internalsOf, ownCallback } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { type Abortable, followSignal, leaveSignal, signalOf } from '../../util/base/abort.js';
import { DELAY_OPTIONS, type DelayOptions, timerOptionsOf } from './options.js';
import { WeakController } from './weak-controller.js';

interface Countdown extends Abortable {
  readonly delayMs: number;
}

const expire = ownCallback(({ abort, delayMs }: Countdown) =>
  abort(new DOMException(`The operation timed out after ${delayMs} ms`, 'TimeoutError')),
);

/**
 * Like `AbortSignal.timeout`. It also aborts if the manager closes, or with `options.signal`. Its `Symbol.dispose`
 * frees the timer, and does not abort. Until then the timer keeps a started manager's thread alive, unless
 * `options.ref` is false.
 */
export function timeoutSignal(
  timers: TimerManager,
  delayMs: number,
  options: DelayOptions = {},
): AbortSignal & Disposable {
  const parent = signalOf(options, DELAY_OPTIONS);
  const internals = internalsOf(timers);
  const countdown: Countdown = { delayMs, abort };
  const id = timers.add(delayMs, expire, countdown, timerOptionsOf(options));
  const unsubscribe = internals.onClosed(() => abort(internals.closedError()));
  // No inner function may name the controller, or the timer would keep a dropped signal alive.
  const controller = new AbortController();
  const weak = new WeakController(controller, release);

  function release(): void {
    timers.cancel(id);
    unsubscribe();
    leaveSignal(parent, countdown);
  }
  function abort(reason: unknown): void {
    release();
    weak.abort(reason);
  }
  function dispose(): void {
    release();
    weak.forget();
  }

  if (parent?.aborted) abort(parent.reason);
  else followSignal(parent, countdown);
  const property = { value: dispose, writable: true, configurable: true };
  return Object.defineProperty(controller.signal, Symbol.dispose, property) as AbortSignal & Disposable;
}
