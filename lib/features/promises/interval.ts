import { checkPeriod, internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { liveSignalOf, onCutShort } from '../../util/base/abort.js';
import { Runs } from '../../util/containers/runs.js';
import { DELAY_OPTIONS, type DelayOptions, timerOptionsOf } from './options.js';

/** Yields once for each period, from the first `next()`. Periods that pass while the loop is busy are made up. */
export async function* interval(
  timers: TimerManager,
  periodMs: number,
  options: DelayOptions = {},
): AsyncGenerator<undefined, void, undefined> {
  const internals = internalsOf(timers);
  const signal = liveSignalOf(options, DELAY_OPTIONS);
  checkPeriod(periodMs, internals.context.time.scale.maxMs);
  const runs = new Runs();
  const id = timers.add(periodMs, runs.count, undefined, { ...timerOptionsOf(options), periodMs });
  const release = onCutShort(internals, signal, (error) => {
    timers.cancel(id);
    runs.owed = 0;
    runs.fail(error);
  });
  try {
    yield* runs.each(undefined);
  } finally {
    release();
    timers.cancel(id);
  }
}
