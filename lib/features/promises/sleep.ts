// A sleep with no signal is a promise and a timer, and nothing else. It subscribes to nothing: when
// the manager closes, its sleeps are found among its timers.

import { callResolve, type Internals, internalsOf, ownCallback } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { liveSignalOf, onCutShort } from '../../util/base/abort.js';
import { DELAY_OPTIONS, type DelayOptions, timerOptionsOf } from './options.js';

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
