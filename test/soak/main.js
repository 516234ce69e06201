// npm run soak. The seed fixes each thread's choices; the order of the threads is up to the machine.
import { setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { closeGroup, createGroup, groupStats, watchWorker } from 'htimer';
import { eventually, range } from '../support/helpers.js';
import { randomSource } from '../support/random.js';
import { check, createLedger, WORKERS } from './ledger.js';
import { MemoryWatch } from './memory.js';

/** A slow machine runs on until it has done this much for each second: 10^8 and 100 in ten minutes. */
const QUOTA = { operations: 1e8 / 600, kills: 100 / 600 };

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '600' }, seed: { type: 'string', default: '1' } },
});
const [seconds, seed] = [Number(values.seconds), Number(values.seed)];
check(
  seconds >= 5 && Number.isInteger(seed),
  'Usage: npm run soak -- [--seconds 5 or more] [--seed INTEGER]',
);

const random = randomSource(seed);
const group = createGroup({
  workers: WORKERS,
  tickMs: 0.01,
  ringSize: 512,
  handlers: ['run'],
  keepTimers: false,
});
const ledger = createLedger();
const lives = range(WORKERS).map(() => 0);
const threads = range(WORKERS).map(launch);
const memory = new MemoryWatch();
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

const progress = setInterval(() => console.log(`${summary()}, ${memory.latest()} MB`), 30_000);
while (elapsed() < seconds || operations() < seconds * QUOTA.operations || kills < seconds * QUOTA.kills) {
  for (let naps = Math.floor(random() * 20); naps >= 0; naps--) {
    await pause(100);
    memory.sample();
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

console.log(`${summary()}. ${memory.report()}`);
memory.checkFlat();
console.log('Nothing was early, ran twice, overtook a request or went unaccounted for.');
