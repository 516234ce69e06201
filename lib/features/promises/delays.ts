// The promises, loops and signals that wait for one of a manager's own timers, or for its close.

/// <reference lib="esnext.disposable" preserve="true" />

import { SKIPPED_RUNS } from '../../core/group/layout.js';
import {
  callResolve,
  checkPeriod,
  type Internals,
  internalsOf,
  ownCallback,
} from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import {
  type Abortable,
  followSignal,
  leaveSignal,
  liveSignalOf,
  onCutShort,
  signalOf,
} from '../../util/base/abort.js';
import { wantsRef } from '../../util/base/check.js';
import type { AbortOptions, TimerOptions } from '../../util/base/types.js';
import { Runs } from '../../util/containers/runs.js';
import { WeakController } from './weak-controller.js';

type DelayOptions = AbortOptions & Pick<TimerOptions, 'ref'>;

const DELAY_OPTIONS = ['signal', 'ref'];
const UNREF: TimerOptions = { ref: false };

/** The options for the timer behind a delay. */
const timerOptionsOf = (options: DelayOptions): TimerOptions | undefined =>
  wantsRef(options) ? undefined : UNREF;

// A sleep with no signal is a promise and a timer, and nothing else. It subscribes to nothing: when
// the manager closes, its sleeps are found among its timers.

type Resolve = (value?: Promise<never>) => void;

const wake = ownCallback(callResolve);
/** The managers whose closing rejects their sleeps. */
const followed = new WeakMap<TimerManager, Internals>();
const latest: { resolve: Resolve | undefined } = { resolve: undefined };

function keepResolve(resolve: unknown): void {
  latest.resolve = resolve as Resolve;
}

/** Resolves after a delay. Rejects if the signal aborts or the manager closes first. */
export function sleep(timers: TimerManager, delayMs: number, options?: DelayOptions): Promise<void> {
  try {
    const internals = followed.get(timers) ?? follow(timers);
    const signal = options === undefined ? undefined : liveSignalOf(options, DELAY_OPTIONS);
    if (signal !== undefined) return abortableSleep(timers, delayMs, options as DelayOptions);
    const promise = new Promise<void>(keepResolve);
    const { resolve } = latest;
    latest.resolve = undefined;
    internals.slots.add(delayMs, wake, resolve, options && timerOptionsOf(options));
    return promise;
  } catch (error) {
    return Promise.reject(error);
  }
}

function follow(timers: TimerManager): Internals {
  const internals = internalsOf(timers);
  followed.set(timers, internals);
  internals.onClosed(() => {
    for (const resolve of internals.slots.argsOf(wake))
      (resolve as Resolve)(Promise.reject(internals.closedError()));
  });
  return internals;
}

function abortableSleep(timers: TimerManager, delayMs: number, options: DelayOptions): Promise<void> {
  return new Promise((resolve, reject) => {
    function onDue(): void {
      release();
      resolve();
    }
    const id = timers.add(delayMs, onDue, undefined, timerOptionsOf(options));
    const release = onCutShort(internalsOf(timers), options.signal, (error) => {
      timers.cancel(id);
      reject(error);
    });
  });
}

const INTERVAL_OPTIONS = ['signal', 'ref', 'missed'];

/**
 * Yields once for each period, from the first `next()`. `missed` says what becomes of the periods that pass while the
 * thread stalls or the loop's body is busy. By default they are made up.
 */
export async function* interval(
  timers: TimerManager,
  periodMs: number,
  options: DelayOptions & Pick<TimerOptions, 'missed'> = {},
): AsyncGenerator<undefined, void, undefined> {
  const internals = internalsOf(timers);
  const signal = liveSignalOf(options, INTERVAL_OPTIONS);
  const { member, time } = internals.context;
  const { missed = 'burst', ref } = options;
  checkPeriod(periodMs, time.scale.maxMs);
  const runs = new Runs();
  let hasSkipped = false;
  function onPeriod(): void {
    hasSkipped = runs.owed > 0 && missed !== 'burst';
    if (hasSkipped) member.counts[SKIPPED_RUNS]++;
    else runs.count();
  }
  const id = timers.add(periodMs, onPeriod, undefined, { periodMs, missed, ref });
  const release = onCutShort(internals, signal, (error) => {
    timers.cancel(id);
    runs.owed = 0;
    runs.fail(error);
  });
  try {
    for await (const _ of runs.each(undefined)) {
      if (hasSkipped && missed === 'delay') timers.reset(id, periodMs);
      yield;
    }
  } finally {
    release();
    timers.cancel(id);
  }
}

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

/** Resolves once the manager is closed, by `close` or by `closeGroup` on any thread. */
export function closed(timers: TimerManager, options: AbortOptions = {}): Promise<void> {
  return new Promise((resolve, reject) => {
    const internals = internalsOf(timers);
    const signal = liveSignalOf(options, ['signal']);
    if (timers.closed) resolve();
    else onCutShort(internals, signal, (error) => (error.name === 'AbortError' ? reject(error) : resolve()));
  });
}
