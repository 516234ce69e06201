// Timers that re-arm as they expire, a million times a second on a 1 µs tick.
// Time is simulated, 16 ticks a call, and the figure is the process's CPU time.
import type { Contender } from '../../contender.js';
import { can, cpuMs, expectPending, NS_PER_MS, short } from '../../tools.js';
import type { Sample, Workload } from '../../workload.js';
import { Population } from './population.js';

const MIN_EXPIRIES = 2_000_000;

function measure(contender: Contender, pending: number, count: number): Sample {
  const population = new Population(contender, { pending });
  population.run(count / 2);
  const before = cpuMs();
  const expiries = population.run(count);
  const spentMs = cpuMs() - before;
  population.checkRate();
  expectPending(population.timers, pending);
  return { 'CPU for each expiry': (spentMs * NS_PER_MS) / expiries };
}

const steady = (pending: number): Workload => ({
  id: `steady/re-arm/${short(pending)}`,
  metrics: { 'CPU for each expiry': 'ns' },
  isQuick: pending === 100,
  accepts: (contender) => contender.native !== undefined || can(contender, 'step'),
  run(contender, effort) {
    const count = Math.max(MIN_EXPIRIES * effort, 3 * pending);
    return contender.native?.run('steady', pending, count) ?? measure(contender, pending, count);
  },
});

export default [100, 1e5, 1e6].map(steady);
