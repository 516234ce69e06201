import { insideOf, type TimerManager } from '../manager/timer-manager.js';
import { type AbortOptions, liveSignalOf, onCutShort, signalOf } from './abort.js';

/** Resolves after a delay. Rejects if the signal aborts or the manager closes first. */
export function sleep(timers: TimerManager, delayMs: number, options: AbortOptions = {}): Promise<void> {
  return new Promise((resolve, reject) => {
    const inside = insideOf(timers);
    const signal = liveSignalOf(options);
    const id = timers.add(delayMs, () => {
      release();
      resolve();
    });
    const release = onCutShort(inside, signal, (error) => {
      timers.cancel(id);
      reject(error);
    });
  });
}

/** Yields once for each period, from the first `next()`. Periods that pass while the loop is busy are made up. */
export async function* interval(
  timers: TimerManager,
  periodMs: number,
  options: AbortOptions = {},
): AsyncGenerator<undefined, void, undefined> {
  const inside = insideOf(timers);
  const signal = liveSignalOf(options);
  inside.checkPeriod(periodMs);
  let periods = 0;
  let failure: Error | undefined;
  let wake: (() => void) | undefined;

  function onPeriod(): void {
    periods++;
    wake?.();
  }
  const id = timers.add(periodMs, onPeriod, undefined, { periodMs });
  const release = onCutShort(inside, signal, (error) => {
    timers.cancel(id);
    failure = error;
    wake?.();
  });

  try {
    while (failure === undefined) {
      if (periods === 0) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      } else {
        periods--;
        yield;
      }
    }
    throw failure;
  } finally {
    release();
    timers.cancel(id);
  }
}

/**
 * Like `AbortSignal.timeout`. It also aborts if the manager closes, or with `options.signal`, which
 * is the way to free its timer early. Until then the timer keeps a started manager's thread alive.
 */
export function timeoutSignal(
  timers: TimerManager,
  delayMs: number,
  options: AbortOptions = {},
): AbortSignal {
  const signal = signalOf(options);
  const inside = insideOf(timers);
  const controller = new AbortController();
  const id = timers.add(delayMs, () => {
    release();
    controller.abort(new DOMException(`The operation timed out after ${delayMs} ms`, 'TimeoutError'));
  });
  const release = onCutShort(inside, signal, abort);
  if (signal?.aborted) abort();
  return controller.signal;

  function abort(error?: Error): void {
    release();
    timers.cancel(id);
    controller.abort(signal?.aborted ? signal.reason : error);
  }
}
