// npm run soak:events. A pipeline with flow timers runs on three threads, which are killed at random.
import { setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { closeGroup, createGroup, groupStats, TimerManager, watchWorker } from 'htimer';
import { createScheduler, EventPort, schedulerStats } from 'htimer/events';
import { eventually, range } from '../support/helpers.js';
import { randomSource } from '../support/random.js';
import { check } from './ledger.js';
import { MemoryWatch } from './memory.js';

const FLOWS = 512;
const CONSUMERS = [1, 2, 3];
const BURST = 64;

const text = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({ options: { events: text('1e8'), kills: text('100'), seed: text('1') } });
const [events, kills, seed] = [values.events, values.kills, values.seed].map(Number);
check(
  [events, kills, seed].every(Number.isInteger),
  'Usage: npm run soak:events -- [--events N] [--kills N] [--seed N]',
);

const random = randomSource(seed);
const group = createGroup({ workers: 4 });
const on = (schedule) => ({ schedule, workers: CONSUMERS });
const scheduler = createScheduler(group, {
  queues: { decode: on('ordered'), check: on('atomic'), session: on('pinned') },
});
const shared = (Type, length) => new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
/** For each flow: the last number that each of two stages has seen, and how many events have come to the end. */
const ledger = {
  checked: shared(Int32Array, FLOWS),
  seen: shared(Int32Array, FLOWS),
  arrived: shared(Int32Array, FLOWS),
  expiries: shared(Int32Array, 1),
};
const port = new EventPort(new TimerManager({ group, workerId: 0 }).start(), scheduler);
const threads = new Map();
const memory = new MemoryWatch();
let accepted = 0;
let killed = 0;

/** A fault is thrown in its thread, and from there ends this process. */
function launch(workerId) {
  const workerData = { group, scheduler, workerId, ledger, way: Math.floor(random() * 3) };
  threads.set(workerId, new Worker(new URL('./pipeline-worker.js', import.meta.url), { workerData }));
  watchWorker(group, workerId, threads.get(workerId));
}

async function kill() {
  for (; killed < kills; killed++) {
    while (accepted < (events * (killed + 0.5)) / (kills + 1)) await pause(5);
    const workerId = CONSUMERS[Math.floor(random() * CONSUMERS.length)];
    await threads.get(workerId).terminate();
    launch(workerId);
  }
}

async function produce() {
  const numbers = new Int32Array(FLOWS);
  const [flows, data] = range(2).map(() => new Int32Array(BURST));
  for (let round = 0; accepted < events || killed < kills; round++) {
    // Flows come into use and fall silent in turn, so that their timers do expire.
    const first = Math.floor(round / 2000) * 32 + Math.floor(random() * 128);
    for (let i = 0; i < BURST; i++) {
      flows[i] = (first + (round % 3 === 0 ? 0 : i)) % FLOWS;
      data[i] = ++numbers[flows[i]];
    }
    const taken = port.enqueueBurst('decode', flows, data);
    // The rest wait for room. A stall ends the run here.
    const signal = taken < BURST ? AbortSignal.timeout(30_000) : undefined;
    await Promise.all(
      range(BURST - taken).map((i) => port.send('decode', flows[taken + i], data[taken + i], { signal })),
    );
    accepted += BURST;
    if (round % 256 === 0) await new Promise(setImmediate);
  }
}

for (const workerId of CONSUMERS) launch(workerId);
const sampling = setInterval(() => memory.sample(), 100);
await Promise.all([kill(), produce()]);
await port.idle({ signal: AbortSignal.timeout(30_000) });
await eventually(() => groupStats(group).every(({ pending, attached }) => attached && pending === 0));
await port.idle({ signal: AbortSignal.timeout(30_000) });
clearInterval(sampling);

const stats = schedulerStats(scheduler);
const arrived = ledger.arrived.reduce((sum, count) => sum + count, 0);
const lost = stats.reduce((sum, row) => sum + row.lost, 0);
closeGroup(group);
const count = (number) => number.toLocaleString('en-US');
console.log(
  `${Math.round(performance.now() / 1000)} s: ${count(accepted)} events, ${killed} kills, ${count(arrived)} arrived, ${count(lost)} counted as lost, ${count(ledger.expiries[0])} expiries. ${memory.report()}`,
);
check(stats[0].enqueued === accepted, 'the count of accepted events is wrong');
check(
  stats.every((row) => row.inFlight === 0 && row.enqueued === row.finished + row.lost),
  'the counts do not add up',
);
check(arrived <= accepted && arrived + lost >= accepted, 'an event was neither handled nor counted as lost');
check(ledger.expiries[0] > 0, 'no flow timer expired');
memory.checkFlat();
console.log('Each event was handled once and in order, or counted as lost.');
