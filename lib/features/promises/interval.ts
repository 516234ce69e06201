import { SKIPPED_RUNS } from '../../core/group/layout.js';
import { checkPeriod, internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { liveSignalOf, onCutShort } from '../../util/base/abort.js';
import type { TimerOptions } from '../../util/base/types.js';
import { Runs } from '../../util/containers/runs.js';
import type { DelayOptions } from './options.js';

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
