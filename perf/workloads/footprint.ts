// Bounds on htimer's own memory. Unlike a time, each is a check that fails the run.
import { createGroup, type TimerId, TimerManager } from 'htimer';
import { bytesInUse, expectCount, randomSource } from '../tools.js';
import type { Workload } from '../workload.js';

const MB = 2 ** 20;
const noop = (): void => {};

function bounded(
  id: string,
  metric: string,
  unit: string,
  most: number,
  measure: () => Promise<number>,
): Workload {
  return {
    id: `footprint/${id}`,
    metrics: { [metric]: unit },
    isQuick: true,
    accepts: ({ name }) => name === 'TimerManager',
    async run() {
      const value = await measure();
      if (!(value <= most)) throw new Error(`${metric} is ${value} ${unit}, and the most is ${most}`);
      return { [metric]: value };
    },
  };
}

async function tenfold(): Promise<number> {
  const empty = await bytesInUse();
  const timers = new TimerManager({ clock: 'manual' });
  const fillTo = async (count: number): Promise<number> => {
    while (timers.pending < count) timers.add(1 + (timers.pending % 60_000), noop);
    return (await bytesInUse()) - empty;
  };
  const million = await fillTo(1e6);
  const ratio = (await fillTo(1e7)) / million;
  expectCount('pending', timers.pending, 1e7);
  return ratio;
}

/** Adds, resets both ways and cancels, with 10,000 pending and never a manage call. */
async function churn(): Promise<number> {
  const timers = new TimerManager({ clock: 'manual' });
  const random = randomSource();
  const ids = new Float64Array(10_000);
  const pick = (): number => Math.floor(random() * ids.length);
  const churnOn = (turns: number): Promise<number> => {
    for (let turn = 0; turn < turns; turn++) {
      const place = pick();
      timers.cancel(ids[place] as TimerId);
      ids[place] = timers.add(random() * 1e6 - 1e4, noop);
      timers.reset(ids[pick()] as TimerId, random() * 1e6);
    }
    return bytesInUse();
  };
  const warm = await churnOn(500_000);
  const growth = (await churnOn(5_000_000)) - warm;
  expectCount('pending', timers.pending, ids.length);
  return growth / MB;
}

/** Two of 128 workers send each other strings for several laps of their rings. */
async function largeGroup(): Promise<number> {
  const before = process.memoryUsage.rss();
  const group = createGroup({ workers: 128, clock: 'manual', handlers: ['run'] });
  let runs = 0;
  const handlers = { run: () => void runs++ };
  const [first, last] = [0, 127].map((workerId) => new TimerManager({ group, workerId, handlers }));
  for (let i = 0; i < 10_000; i++) {
    first.asyncAdd(last.workerId, 0, 'run', `session ${i}`, noop);
    last.asyncAdd(first.workerId, 0, 'run', `session ${i}`, noop);
    first.manage();
    last.manage();
  }
  expectCount('runs', runs, 20_000);
  return (process.memoryUsage.rss() - before) / MB;
}

export default [
  bounded('tenfold', 'memory of 10M pending over that of 1M', '×', 11, tenfold),
  bounded('churn', 'growth over 15M changes with no manage call', 'MB', 0.5, churn),
  bounded('large-group', 'resident memory of 128 workers with two in use', 'MB', 50, largeGroup),
];
