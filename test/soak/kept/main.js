// npm run soak:kept. This thread arms, resets and cancels kept timers on three others, which are killed at random.
// Its manager is started, so resets and cancels wait for room. Now and then an id is abandoned, and taken again.
import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { closeGroup, createGroup, groupStats, TimerManager } from 'htimer';
import { openGroup } from '#lib/core/group/group.js';
import { abandon } from '#lib/core/kept/abandonment.js';
import { eventually, range } from '../../support/helpers.js';
import { randomSource } from '../../support/random.js';
import { check } from '../ledger.js';
import { MemoryWatch, youngBytes } from '../memory.js';
import { Handler } from './handler.js';
import { createLedger, TICKETS, WORKERS } from './ledger.js';
import { Sender } from './sender.js';

/**
 * Kills come in streaks on one worker, whose successors die as they take over or soon after. The other threads
 * carry the load meanwhile, since compiling a new thread's code costs far more than its work.
 */
const [MAX_STREAK, MAX_SHORT_LIFE_MS] = [16, 60];
const KILLS_PER_ABANDONING = 6;
/** With a small young heap, a thread's age hardly shows in the process's memory. */
const resourceLimits = { maxYoungGenerationSizeMb: 12 };
/** What a worker would need if it held every ticket, with the longest data and a notice that waits. */
const MAX_KEPT_BYTES = 1024 * TICKETS;

const text = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({ options: { operations: text('1e8'), kills: text('1000'), seed: text('1') } });
const [operations, kills, seed] = [values.operations, values.kills, values.seed].map(Number);
check(
  [operations, kills, seed].every(Number.isInteger) && operations > 0 && kills >= 0,
  'Usage: npm run soak:kept -- [--operations N] [--kills N] [--seed N]',
);

const random = randomSource(seed);
const newSeed = () => Math.floor(random() * 2 ** 31);
const group = createGroup({ workers: WORKERS, ringSize: 4096, handlers: ['run'] });
const ledger = createLedger();
const handler = new Handler(ledger, newSeed());
const timers = new TimerManager({ group, workerId: 0, handlers: { run: handler.run } }).start();
handler.timers = timers;
const sender = new Sender(group, timers, ledger, newSeed());
const victims = range(WORKERS).slice(1);
const threads = new Map(victims.map((workerId) => [workerId, launch(workerId)]));
const memory = new MemoryWatch();

const sum = (items, count) => items.reduce((total, item) => total + count(item), 0);
const done = () => sum(groupStats(group), (row) => row.added + row.reset + row.canceled);
const killed = () => sum(sender.kills, ({ over }) => over);
const keptBytes = () => sum(group.keptBuffers, ({ byteLength }) => byteLength);
const isUp = (workerId) => Atomics.load(ledger.lives, workerId) > sender.kills[workerId].over;
const summary = () =>
  `${Math.round(performance.now() / 1000)} s: ${done().toLocaleString('en-US')} operations, ${killed()} kills, ${(keptBytes() / 2 ** 20).toFixed(1)} MB of tables and cells`;

/** A fault is thrown in its thread, and from there ends this process. */
function launch(workerId) {
  const workerData = { group, workerId, ledger, seed: newSeed() };
  return new Worker(new URL('./worker.js', import.meta.url), { workerData, resourceLimits });
}

async function replace(workerId) {
  await eventually(() => isUp(workerId));
  await pause(random() ** 2 * MAX_SHORT_LIFE_MS);
  sender.kills[workerId].begun++;
  await threads.get(workerId).terminate();
  sender.kills[workerId].over++;
  // This is what startWorkers does when it gives an id up. The other way takes 30 seconds.
  const table = killed() % KILLS_PER_ABANDONING === 4 ? abandon(openGroup(group), workerId, true) : undefined;
  if (table !== undefined) sender.noteAbandoned(workerId, table.listTimers());
  threads.set(workerId, launch(workerId));
}

/** Spreads the kills over the operations. */
async function kill() {
  while (killed() < kills) {
    while (done() < (operations * (killed() + 0.5)) / kills || !victims.some(isUp)) await pause(5);
    const living = victims.filter(isUp);
    const workerId = living[Math.floor(random() * living.length)];
    const streak = Math.min(1 + Math.floor(random() * MAX_STREAK), Math.ceil(kills / 4), kills - killed());
    for (let i = 0; i < streak; i++) await replace(workerId);
  }
}

async function send() {
  while (!sender.isEnding || sender.open > 0) {
    sender.pump(1024);
    sender.noteRound();
    await (timers.manage() === 0 ? pause(1) : nextTurn());
    sender.isEnding ||= killed() === kills && done() >= operations;
  }
}

const sampling = setInterval(() => memory.sample(youngBytes()), 100);
const progress = setInterval(() => console.log(`${summary()}, ${memory.latest()} MB resident`), 30_000);
await Promise.all([kill(), send()]);
// Each of the other threads is left with the timer of its stalls.
await eventually(() => groupStats(group).every(({ workerId, pending }) => pending === Math.sign(workerId)));
clearInterval(sampling);
clearInterval(progress);
closeGroup(group);

console.log(
  `${summary()}. ${sum(sender.kills, ({ blamed }) => blamed.size)} runs were cut short. ${memory.report()}`,
);
const { won, excused } = sender.waited;
console.log(
  `${won} timely requests waited and won, and ${excused} lost to a stall of their sender. Ids were abandoned ${sum(sender.eras, Number)} times.`,
);
check(kills < KILLS_PER_ABANDONING || operations < 1e6 || won > 0, 'no request had to wait for room');
check(keptBytes() <= WORKERS * MAX_KEPT_BYTES, 'the room of timers that have ended is not used again');
memory.checkFlat();
console.log('No timer was early, ran twice or ran after its cancel, and no kill cost more than one run.');
