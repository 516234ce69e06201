// Add, reset and cancel, each in random order, while a population of timers stays pending.
import type { Timers } from '../../contender.js';
import { can, expectPending, NS_PER_MS, randomSource, short, shuffledKeys, timersOf } from '../../tools.js';
import type { Sample, Workload } from '../../workload.js';

const DURATION_MS = 600_000;
const MIN_OPERATIONS = 1_500_000;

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

const withSum = (sample: Sample): Sample => ({ ...sample, 'add + cancel': sample.add + sample.cancel });

function operations(pending: number, hasManyDurations: boolean): Workload {
  return {
    id: `operations/${hasManyDurations ? 'many-durations' : 'one-duration'}/${short(pending)}`,
    metrics: { add: 'ns', reset: 'ns', cancel: 'ns', 'add + cancel': 'ns' },
    isQuick: pending === 1000 && hasManyDurations,
    // rte_timer would take minutes over ten million.
    accepts: (contender) => (contender.native ? pending < 1e7 : can(contender, 'reset', 'cancel')),

    run(contender, effort) {
      // At least as many as are pending, and as a mean, so that rare sweeps and collections count in full.
      const count = Math.max(MIN_OPERATIONS * effort, pending);
      if (contender.native)
        return withSum(contender.native.run('operations', pending, count, Number(hasManyDurations)));

      const random = randomSource();
      const timers = timersOf(contender, { keys: pending });
      const order = shuffledKeys(pending, random);
      const delays = new Int32Array(2 * pending).map(
        () => DURATION_MS + (hasManyDurations ? random() * 60_000 : 0),
      );
      add(timers, order, delays);

      // Each turn takes a random tenth of the timers, so at least nine tenths are always pending.
      const batch = pending / 10;
      const pick = (array: Int32Array): Int32Array => {
        const start = Math.floor(random() * (array.length - batch));
        return array.subarray(start, start + batch);
      };
      const orders = [0, 1, 2].map(() => shuffledKeys(pending, random));
      const timed = (operation: typeof add, keys: Int32Array): number => {
        const someDelays = pick(delays);
        const start = performance.now();
        operation(timers, keys, someDelays);
        return ((performance.now() - start) * NS_PER_MS) / count;
      };

      const takeTurns = (turns: number): Sample => {
        const sample = { add: 0, reset: 0, cancel: 0 };
        for (let turn = 0; turn < turns; turn++) {
          const keys = pick(orders[turn % orders.length]);
          sample.cancel += timed(cancel, keys);
          sample.add += timed(add, keys);
          sample.reset += timed(reset, pick(order));
        }
        return sample;
      };
      takeTurns((MIN_OPERATIONS * effort) / batch / 2);
      const sample = takeTurns(count / batch);

      expectPending(timers, pending);
      cancel(timers, order);
      expectPending(timers, 0);
      return withSum(sample);
    },
  };
}

export default [...[1e3, 1e5, 1e6].map((pending) => operations(pending, false)), operations(1e5, true)];
