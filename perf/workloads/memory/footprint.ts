// Bounds on htimer's own memory. Unlike a time, each is a check that fails the run.
import { setTimeout as sleep } from 'node:timers/promises';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import { bytesInUse, expectCount, randomSource } from '../../tools.js';
import type { Workload } from '../../workload.js';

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
    isCheck: true,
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

/** The first and the last worker send each other strings for several laps of their rings. */
function exchange(workers: number): TimerManager[] {
  const group = createGroup({ workers, clock: 'manual', handlers: ['run'], keepTimers: false });
  let runs = 0;
  const handlers = { run: () => void runs++ };
  const [first, last] = [0, workers - 1].map((workerId) => new TimerManager({ group, workerId, handlers }));
  for (let i = 0; i < 10_000; i++) {
    first.asyncAdd(last.workerId, 0, 'run', `session ${i}`, noop);
    last.asyncAdd(first.workerId, 0, 'run', `session ${i}`, noop);
    first.manage();
    last.manage();
  }
  expectCount('runs', runs, 20_000);
  return [first, last];
}

/** A group of two goes first, so that the memory of the runtime's compiler and young heap does not count. */
async function largeGroup(): Promise<number> {
  const managers = exchange(2);
  const before = process.memoryUsage.rss();
  managers.push(...exchange(128));
  const growth = process.memoryUsage.rss() - before;
  for (const timers of managers) expectCount('pending', timers.pending, 0);
  return growth / MB;
}

/** One of many, so that what a process pays only once does not count. */
async function smallManager(): Promise<number> {
  const random = randomSource();
  function used(): TimerManager {
    const timers = new TimerManager();
    const ids = Array.from({ length: 10 }, () => timers.add(60_000, noop));
    for (let i = 0; i < 100_000; i++) {
      timers.cancel(ids[i % ids.length]);
      ids[i % ids.length] = timers.add(random() * 60_000, noop);
    }
    return timers;
  }
  const managers = [used()];
  const before = await bytesInUse();
  while (managers.length <= 20) managers.push(used());
  const bytes = (await bytesInUse()) - before;
  for (const timers of managers) expectCount('pending', timers.pending, 10);
  return bytes / 20 / 1000;
}

/** A million timers run over a second. The share depends on the host's allocator, so it is not a check. */
const resident: Workload = {
  id: 'footprint/resident',
  metrics: { 'share of the peak': '%', 'share of heap and buffers': '%' },
  isQuick: false,
  accepts: ({ name }) => name === 'TimerManager',
  async run() {
    const timers = new TimerManager().start();
    const random = randomSource();
    let runs = 0;
    const run = (): void => void runs++;
    const settledRss = (): Promise<number> => bytesInUse().then(() => process.memoryUsage.rss());
    const empty = await bytesInUse();
    const before = await settledRss();
    for (let i = 0; i < 1e6; i++) timers.add(500 + random() * 1000, run);
    const full = (await bytesInUse()) - empty;
    const peak = process.memoryUsage.rss() - before;
    while (timers.pending > 0) await sleep(50);
    await sleep(2000);
    const stays = (await settledRss()) - before;
    const live = (await bytesInUse()) - empty;
    expectCount('runs', runs + timers.pending, 1e6);
    return { 'share of the peak': (100 * stays) / peak, 'share of heap and buffers': (100 * live) / full };
  },
};

export default [
  resident,
  bounded('small', 'memory', 'kB', 256, smallManager),
  bounded('tenfold', 'memory of 10M pending over that of 1M', '×', 11, tenfold),
  bounded('churn', 'growth over 15M changes with no manage call', 'MB', 0.5, churn),
  bounded('large-group', 'resident memory of 128 workers with two in use', 'MB', 50, largeGroup),
];
