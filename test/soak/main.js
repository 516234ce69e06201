// npm run soak. The seed fixes each thread's choices; the order of the threads is up to the machine.
import { setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { closeGroup, createGroup, groupStats, watchWorker } from 'htimer';
import { eventually, range } from '../support/helpers.js';
import { randomSource } from '../support/random.js';
import { check, createLedger, WORKERS } from './ledger.js';

/** A slow machine runs on until it has done this much for each second: 10^8 and 100 in ten minutes. */
const QUOTA = { operations: 1e8 / 600, kills: 100 / 600 };
const MAX_GROWTH = 1.15;
/** In a shorter run the heaps are still finding their size, so memory is shown but not judged. */
const WARM_SECONDS = 60;

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '600' }, seed: { type: 'string', default: '1' } },
});
const [seconds, seed] = [Number(values.seconds), Number(values.seed)];
check(
  seconds >= 5 && Number.isInteger(seed),
  'Usage: npm run soak -- [--seconds 5 or more] [--seed INTEGER]',
);

const random = randomSource(seed);
const group = createGroup({ workers: WORKERS, tickMs: 0.01, ringSize: 512, handlers: ['run'] });
const ledger = createLedger();
const lives = range(WORKERS).map(() => 0);
const threads = range(WORKERS).map(launch);
const residentMb = [];
let kills = 0;

/** A fault is thrown in its thread, and from there ends this process. */
function launch(workerId) {
  const workerData = {
    group,
    workerId,
    ledger,
    life: lives[workerId]++,
    seed: Math.floor(random() * 2 ** 31),
  };
  const thread = new Worker(new URL('./worker.js', import.meta.url), { workerData });
  watchWorker(group, workerId, thread);
  return thread;
}

/** Worker 0 is spared, so that a leak has time to show. */
async function killOne() {
  const workerId = 1 + Math.floor(random() * (WORKERS - 1));
  Atomics.add(ledger.fate, workerId, 1);
  await threads[workerId].terminate();
  await pause(random() * 20);
  Atomics.add(ledger.fate, workerId, 1);
  threads[workerId] = launch(workerId);
  kills++;
}

const operations = () =>
  groupStats(group).reduce((sum, row) => sum + row.added + row.reset + row.canceled, 0);
const elapsed = () => performance.now() / 1000;
const summary = () =>
  `${Math.round(elapsed())} s: ${operations().toLocaleString('en-US')} operations, ${kills} kills`;

const progress = setInterval(() => console.log(`${summary()}, ${Math.round(residentMb.at(-1))} MB`), 30_000);
while (elapsed() < seconds || operations() < seconds * QUOTA.operations || kills < seconds * QUOTA.kills) {
  for (let naps = Math.floor(random() * 20); naps >= 0; naps--) {
    await pause(100);
    residentMb.push(process.memoryUsage.rss() / 2 ** 20);
  }
  await killOne();
}
clearInterval(progress);

Atomics.store(ledger.isEnding, 0, 1);
// Each worker is left with its pump and its stalls.
await eventually(
  () => ledger.isDrained.every(Boolean) && groupStats(group).every(({ pending }) => pending === 2),
);
closeGroup(group);

const peakOf = (quarter) =>
  Math.max(...residentMb.filter((_, i) => Math.floor((4 * i) / residentMb.length) === quarter));
const [before, after] = [Math.max(peakOf(0), peakOf(1)), peakOf(3)].map(Math.round);
console.log(`${summary()}. Peak memory: ${before} MB in the first half, ${after} MB in the last quarter`);
check(seconds < WARM_SECONDS || after <= before * MAX_GROWTH, 'memory is not flat');
console.log('Nothing was early, ran twice, overtook a request or went unaccounted for.');
