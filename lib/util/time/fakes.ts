// Tells the runtime's own clock and timers from those that a test has put in their place.

import { builtin, IS_BUN } from '../runtime/runtime.js';

type Fakeable = 'setTimeout' | 'clearTimeout' | 'setImmediate' | 'clearImmediate' | 'performance';

/** A fake clock, and the timers that were installed with it. */
export interface Fakes extends Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'> {
  readonly performance: { now(): number };
}

export const isNative = (fn: unknown): boolean =>
  Function.prototype.toString.call(fn).includes('[native code]');

/** A real `performance` inherits its `now`, or on Bun has a native one. */
const isFaked = (clock: { now(): number }): boolean =>
  Object.hasOwn(clock, 'now') && !(IS_BUN && isNative(clock.now));

/** The fakes that are installed now, if `performance` is among them. */
export function presentFakes(): Fakes | undefined {
  const { performance, setTimeout, clearTimeout } = globalThis;
  return isFaked(performance) ? { performance, setTimeout, clearTimeout } : undefined;
}

/** The fakes of Sinon, and so of Jest and Vitest, keep what they replaced on their clock. */
function unfaked<Name extends Fakeable>(name: Name): (typeof globalThis)[Name] {
  const { clock } = (globalThis[name === 'performance' ? 'setTimeout' : name] as { clock?: never }) ?? {};
  return clock?.[`_${name}`] ?? globalThis[name];
}

function findRealPerformance(): typeof performance {
  if (!isFaked(performance)) return performance;
  return (builtin('perf_hooks')?.performance as typeof performance | undefined) ?? unfaked('performance');
}

const realPerformance = findRealPerformance();

/** `performance.timeOrigin`, whatever is faked. */
export const REAL_ORIGIN_MS: number = realPerformance.timeOrigin;

/** `performance.now()`, whatever is faked, before or after this module was loaded. */
export const realNow: () => number = (
  isFaked(realPerformance) ? Object.getPrototypeOf(realPerformance) : realPerformance
).now.bind(realPerformance);

// The runtime's own timer functions. They are taken at load, since a program may later put fakes, or htimer's own
// timers, in their place. A page has no immediates.
export const realSetTimeout: typeof setTimeout = unfaked('setTimeout');
export const realClearTimeout: typeof clearTimeout = unfaked('clearTimeout');
export const realSetImmediate: typeof setImmediate = unfaked('setImmediate');
export const realClearImmediate: typeof clearImmediate = unfaked('clearImmediate');
