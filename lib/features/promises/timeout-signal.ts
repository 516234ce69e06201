/// <reference lib="esnext.disposable" preserve="true" />

import { internalsOf, ownCallback } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { type Abortable, followSignal, leaveSignal, signalOf } from '../../util/base/abort.js';
import type { TimerId } from '../../util/base/types.js';
import { DELAY_OPTIONS, type DelayOptions, timerOptionsOf } from './options.js';
import { WeakController } from './weak-controller.js';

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
  const controller = new AbortController();
  const countdown = new Countdown(timers, delayMs, options, controller);
  if (parent?.aborted) countdown.abort(parent.reason);
  else followSignal(parent, countdown);
  const value = countdown.dispose.bind(countdown);
  return Object.defineProperty(controller.signal, Symbol.dispose, {
    value,
    writable: true,
    configurable: true,
  }) as AbortSignal & Disposable;
}

const expire = ownCallback((countdown: Countdown) => countdown.expire());

class Countdown implements Abortable {
  private readonly parent: AbortSignal | undefined;
  private readonly id: TimerId;
  private readonly unsubscribe: () => void;
  private readonly controller: WeakController;

  constructor(
    private readonly timers: TimerManager,
    private readonly delayMs: number,
    options: DelayOptions,
    controller: AbortController,
  ) {
    const internals = internalsOf(timers);
    this.parent = options.signal;
    this.id = timers.add(delayMs, expire, this, timerOptionsOf(options));
    this.unsubscribe = internals.onClosed(() => this.abort(internals.closedError()));
    this.controller = new WeakController(controller, () => this.release());
  }

  expire(): void {
    this.abort(new DOMException(`The operation timed out after ${this.delayMs} ms`, 'TimeoutError'));
  }

  abort(reason: unknown): void {
    this.release();
    this.controller.abort(reason);
  }

  dispose(): void {
    this.release();
    this.controller.forget();
  }

  private release(): void {
    this.timers.cancel(this.id);
    this.unsubscribe();
    leaveSignal(this.parent, this);
  }
}
