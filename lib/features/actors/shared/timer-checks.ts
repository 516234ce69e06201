// The checks of what names a timer and says how it runs, for `setTimer` and for a saved timer alike.

import { checkMissed, checkPeriod } from '../../../core/manager/internals.js';
import { hashOfFlow } from '../../../scheduler/internals.js';
import { checkInteger } from '../../../util/base/check.js';
import type { RunPlan } from './timer-format.js';
import type { Key } from './types.js';

const MAX_RETRIES = 1_000_000;

export function checkId(id: Key | undefined): void {
  if (id !== undefined) hashOfFlow(id, 'id');
}

/** Returns undefined for a plain timer. */
export function planOf({ periodMs, missed, retries = 0 }: Partial<RunPlan>): RunPlan | undefined {
  if (periodMs !== undefined) checkPeriod(periodMs, Number.MAX_SAFE_INTEGER);
  checkMissed(missed);
  checkInteger('retries', retries, 0, MAX_RETRIES);
  if (periodMs === undefined) return retries === 0 ? undefined : { periodMs, missed: undefined, retries };
  return { periodMs, missed, retries };
}
