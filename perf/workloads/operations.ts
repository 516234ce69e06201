// Add, reset and cancel, each in random order, while a population of timers stays pending.
import type { Timers } from '../contender.js';
import {
  can,
  expectCount,
  median,
  NS_PER_MS,
  randomSource,
  short,
  shuffledKeys,
  timersOf,
} from '../tools.js';
import type { Workload } from '../workload.js';

const DURATION_MS = 600_000;
const OPERATIONS_PER_SAMPLE = 200_000;

// One loop for each operation, so that each is compiled for a single target.
function add(timers: Timers, keys: Int32Array, delays: Int32Array): void {
  for (let i = 0; i < keys.length; i++) timers.add(keys[i], delays[i]);
}

function reset(timers: Timers, keys: Int32Array, delays: Int32Array): void {
  for (let i = 0; i < keys.length; i++) timers.reset?.(keys[i], delays[i]);
}

function cancel(timers: Timers, keys: Int32Array): void {
  for (let i = 0; i < keys.length; i++) timers.cancel?.(keys[i]);
}

function operations(pending: number, hasManyDurations: boolean): Workload {
  return {
    id: `operations/${hasManyDurations ? 'many-durations' : 'one-duration'}/${short(pending)}`,
    metrics: { add: 'ns', reset: 'ns', cancel: 'ns' },
    isQuick: pending === 1000,
    accepts: (contender) => can(contender, 'reset', 'cancel'),

    run(contender, effort) {
      const random = randomSource();
      const timers = timersOf(contender, { keys: pending });
      const order = shuffledKeys(pending, random);
      const delays = new Int32Array(2 * pending).map(
        () => DURATION_MS + (hasManyDurations ? random() * 60_000 : 0),
      );
      add(timers, order, delays);

      // Each turn takes a random tenth of the timers, so at least nine tenths are always pending.
      const batch = Math.min(pending / 10, OPERATIONS_PER_SAMPLE);
      const pick = (array: Int32Array): Int32Array => {
        const start = Math.floor(random() * (array.length - batch));
        return array.subarray(start, start + batch);
      };
      const orders = [0, 1, 2].map(() => shuffledKeys(pending, random));
      const timed = (operation: typeof add, keys: Int32Array): number => {
        const someDelays = pick(delays);
        const start = performance.now();
        operation(timers, keys, someDelays);
        return ((performance.now() - start) * NS_PER_MS) / OPERATIONS_PER_SAMPLE;
      };

      const samples = Array.from({ length: Math.ceil(15 * effort) }, () => {
        const sample = { add: 0, reset: 0, cancel: 0 };
        for (let turn = 0; turn < OPERATIONS_PER_SAMPLE / batch; turn++) {
          const keys = pick(orders[turn % orders.length]);
          sample.cancel += timed(cancel, keys);
          sample.add += timed(add, keys);
          sample.reset += timed(reset, pick(order));
        }
        return sample;
      }).slice(Math.floor(5 * effort));

      expectCount('pending', timers.pending(), pending);
      cancel(timers, order);
      expectCount('pending after all are canceled', timers.pending(), 0);
      const typical = (name: 'add' | 'reset' | 'cancel'): number =>
        median(samples.map((sample) => sample[name]));
      return { add: typical('add'), reset: typical('reset'), cancel: typical('cancel') };
    },
  };
}

export default [operations(100_000, false)];
