// What `node:timers` exports as `promises`, on this module's timeouts.

import { type Abortable, AbortError, followSignal, leaveSignal } from '../../util/base/abort.js';
import { Runs } from '../../util/containers/runs.js';
import { builtin } from '../../util/runtime/runtime.js';
import { promisified, setInterval, type WaitOptions, waitSettingsOf } from './functions.js';

/** Yields once for each run of an interval, also for those that came while its loop was busy. */
async function* every<Value = void>(
  delayMs?: number,
  value?: Value,
  options: WaitOptions = {},
): AsyncGenerator<Value, undefined, undefined> {
  const { signal, isRef } = waitSettingsOf(options);
  if (signal?.aborted) throw new AbortError(signal.reason);
  const runs = new Runs();
  const interval = setInterval(runs.count, delayMs);
  const operation: Abortable = {
    abort(reason) {
      interval.close();
      runs.fail(new AbortError(reason));
    },
  };
  try {
    if (!isRef) interval.unref();
    followSignal(signal, operation);
    yield* runs.each(value as Value);
  } finally {
    interval.close();
    leaveSignal(signal, operation);
  }
}

async function immediate<Value = void>(value?: Value, options?: WaitOptions): Promise<Value> {
  const host = builtin('timers/promises');
  if (host === undefined) throw new TypeError('this runtime has no setImmediate');
  return await host.setImmediate(value, options as { signal?: AbortSignal });
}

/** As `node:timers/promises`. The immediates are the runtime's own. */
export const promises = {
  setTimeout: promisified,
  setInterval: every,
  setImmediate: immediate,
  scheduler: {
    wait: (delayMs: number, options?: WaitOptions): Promise<void> => promisified(delayMs, undefined, options),
    yield: (): Promise<void> => immediate(),
  },
};
