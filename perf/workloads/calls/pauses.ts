// The longest that 100 calls in a row take: while a population grows, and while each timer is then replaced.
import type { Timers } from '../../contender.js';
import { can, expectPending, randomSource, short, shuffledKeys, timersOf } from '../../tools.js';
import type { Workload } from '../../workload.js';

const DELAY_MS = 600_000;
const CALLS = 100;

function grow(timers: Timers, _: Int32Array, first: number): void {
  for (let key = first; key < first + CALLS; key++) timers.add(key, DELAY_MS);
}

function turnOver(timers: Timers, order: Int32Array, first: number): void {
  for (let i = first; i < first + CALLS / 2; i++) {
    timers.cancel?.(order[i]);
    timers.add(order[i], DELAY_MS);
  }
}

function pauses(pending: number): Workload {
  return {
    id: `pauses/${short(pending)}`,
    metrics: { growing: 'ms', 'turning over': 'ms' },
    isQuick: false,
    maxRounds: pending > 1e6 ? 1 : undefined,
    accepts: (contender) => can(contender, 'cancel') && !can(contender, 'step') && !contender.resolutionMs,

    run(contender) {
      const order = shuffledKeys(pending, randomSource());
      const timers = timersOf(contender, { keys: pending });
      function longest(step: typeof grow, stride: number): number {
        let longestMs = 0;
        for (let first = 0, lastMs = performance.now(); first < pending; first += stride) {
          step(timers, order, first);
          const nowMs = performance.now();
          longestMs = Math.max(longestMs, nowMs - lastMs);
          lastMs = nowMs;
        }
        return longestMs;
      }
      // What the set-up has made is not the contender's to collect.
      globalThis.gc?.();
      const growing = longest(grow, CALLS);
      // Twice, so that a sweep which comes once in a population's lifetime is seen too.
      const turning = Math.max(longest(turnOver, CALLS / 2), longest(turnOver, CALLS / 2));
      expectPending(timers, pending);
      return { growing, 'turning over': turning };
    },
  };
}

export default [1e6, 5e6, 1e7].map(pauses);
