import { wantsRef } from '../../util/base/check.js';
import type { AbortOptions, TimerOptions } from '../../util/base/types.js';

export type DelayOptions = AbortOptions & Pick<TimerOptions, 'ref'>;

/** @internal */
export const DELAY_OPTIONS = ['signal', 'ref'];
const UNREF: TimerOptions = { ref: false };

/** @internal The options for the timer behind a delay. */
export const timerOptionsOf = (options: DelayOptions): TimerOptions | undefined =>
  wantsRef(options) ? undefined : UNREF;
