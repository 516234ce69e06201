// npm run soak:events. A pipeline with flow timers runs on three threads, which are killed at random or spin for ever.
// Meanwhile handlers throw and hang, one flow is always stuck, and links come and go.
import { setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { createGroup, groupStats, TimerManager } from 'htimer';
import { createScheduler, EventPort, schedulerStats } from 'htimer/events';
import { startWorkers } from 'htimer/workers';
import { eventually, range } from '../../support/helpers.js';
import { randomSource } from '../../support/random.js';
import { check } from '../ledger.js';
import { MemoryWatch } from '../memory.js';
import * as at from './ledger.js';

const BURST = 64;
const TIMEOUT_MS = 5;
const HANG_MS = 1000;
const KILLS_PER_SPIN = 8;
/** The share of the events that comes after the last kill. None of those may be lost. */
const LAST_SHARE = 0.1;

const text = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({ options: { events: text('1e8'), kills: text('100'), seed: text('1') } });
const [events, kills, seed] = [values.events, values.kills, values.seed].map(Number);
check(
  [events, kills, seed].every(Number.isInteger) && events >= 100_000,
  'Usage: npm run soak:events -- [--events N] [--kills N] [--seed N], with at least 1e5 events',
);

const random = randomSource(seed);
// With an odd seed the flow timers outlive the kills, and with an even one they do not.
const group = createGroup({ workers: 4, keepTimers: seed % 2 !== 0 });
const on = (schedule) => ({ schedule, workers: at.CONSUMERS, timeoutMs: TIMEOUT_MS });
const scheduler = createScheduler(group, {
  queues: { decode: on('ordered'), check: on('atomic'), session: on('pinned') },
});
const ledger = at.createLedger();
const port = new EventPort(new TimerManager({ group, workerId: 0 }).start(), scheduler);
const memory = new MemoryWatch();
/** The last number that each flow was given. */
const numbers = new Int32Array(at.FLOWS);
const tally = { accepted: 0, rounds: 0, killed: 0, spins: 0, hangs: 0 };
const counted = (what) => Atomics.load(ledger.counts, what);
const idle = () => port.idle({ signal: AbortSignal.timeout(30_000) });

Atomics.store(ledger.orders, at.IS_TROUBLED, 1);
const workers = await startWorkers(group, new URL('./worker.js', import.meta.url), {
  data: { scheduler, ledger, seed },
  hangMs: HANG_MS,
});
workers.on('restart', (_workerId, cause) => {
  if (!cause?.code?.startsWith('ERR_HTIMER_WORKER_')) throw cause;
  if (cause.code === 'ERR_HTIMER_WORKER_HUNG') tally.hangs++;
});

function offer(flow) {
  const isTaken = port.enqueue('decode', flow, ++numbers[flow]);
  if (isTaken) tally.accepted++;
  return isTaken;
}

/** Gives each flow as many events as there is room for. */
function fill(flows) {
  for (const flow of flows) for (let i = 0; i < scheduler.maxFlowEvents && offer(flow); i++);
}

async function produce(isDone) {
  const [flows, data] = range(2).map(() => new Int32Array(BURST));
  while (!isDone()) {
    const round = tally.rounds++;
    // Flows come into use and fall silent in turn, so that their timers do expire.
    const first = Math.floor(round / 2000) * 32 + Math.floor(random() * 128);
    for (let i = 0; i < BURST; i++) {
      flows[i] = (first + (round % 3 === 0 ? 0 : i)) % at.BUSY_FLOWS;
      data[i] = ++numbers[flows[i]];
    }
    const taken = port.enqueueBurst('decode', flows, data);
    // The rest wait for room. A stall ends the run here.
    const signal = taken < BURST ? AbortSignal.timeout(30_000) : undefined;
    await Promise.all(
      range(BURST - taken).map((i) => port.send('decode', flows[taken + i], data[taken + i], { signal })),
    );
    tally.accepted += BURST;
    if (round % 256 !== 0) continue;
    fill([at.STUCK_FLOW]);
    await new Promise(setImmediate);
  }
}

/** Resolves once a new event of each of these flows has passed through all the stages. */
async function probe(flows) {
  const waiting = new Set(flows);
  await eventually(() => {
    for (const flow of waiting) if (offer(flow)) waiting.delete(flow);
    return waiting.size === 0;
  });
  await eventually(() => flows.every((flow) => Atomics.load(ledger.seen, flow) === numbers[flow]));
}

/** The others' flows must go on while the thread still spins, with all the room that it can take. */
async function spin(workerId) {
  const thread = workers.thread(workerId);
  const isHere = (flow) => ledger.homes[flow] === workerId;
  Atomics.store(ledger.orders, at.SPINNER, workerId);
  await eventually(() => Atomics.load(ledger.orders, at.SPINNER) === 0);
  fill(at.PROBES.filter(isHere));
  await probe(at.PROBES.filter((flow) => !isHere(flow)));
  check(thread.threadId !== -1, `healthy flows stood still while worker ${workerId} spun`);
  tally.spins++;
  await eventually(() => tally.hangs >= tally.spins);
}

async function kill() {
  for (; tally.killed < kills; tally.killed++) {
    while (tally.accepted < (events * (1 - LAST_SHARE) * (tally.killed + 0.5)) / (kills + 1)) await pause(5);
    // The spinners take turns, since a worker that dies too often is given up.
    if (tally.killed % KILLS_PER_SPIN === 1) await spin(at.CONSUMERS[(seed + tally.spins) % 3]);
    else await workers.restart(at.CONSUMERS[Math.floor(random() * 3)]);
  }
}

/** Lets every event and flow timer end, and returns what has become of the events so far. */
async function settle() {
  Atomics.store(ledger.orders, at.IS_TROUBLED, 0);
  await idle();
  await eventually(() =>
    groupStats(group).every(({ pending, attached }) => attached && pending <= at.SHARED_QUEUES.length),
  );
  await idle();
  const stats = schedulerStats(scheduler);
  const sum = (field) => stats.reduce((total, row) => total + row[field], 0);
  check(counted(at.FAULTS) === 0, 'a worker has found a fault');
  check(stats[0].enqueued === tally.accepted, 'the count of accepted events is wrong');
  check(
    stats.every((row) => row.inFlight === 0 && row.enqueued === row.finished + row.lost),
    'the counts do not add up',
  );
  const told = counted(at.THROWN) + counted(at.TIMED_OUT);
  return {
    missing: tally.accepted - counted(at.ARRIVED) - told,
    lost: sum('lost'),
    untold: sum('errors') - told,
  };
}

const sampling = setInterval(() => {
  memory.sample();
  check(counted(at.FAULTS) === 0, 'a worker has found a fault');
}, 100);
await probe(at.PROBES);
check(
  at.CONSUMERS.every((workerId) => at.PROBES.some((flow) => ledger.homes[flow] === workerId)),
  'a worker has no probe',
);
await Promise.all([
  kill(),
  produce(() => tally.killed === kills && tally.accepted >= events * (1 - LAST_SHARE)),
]);
const before = await settle();
Atomics.store(ledger.orders, at.IS_TROUBLED, 1);
const total = tally.accepted + events * LAST_SHARE;
await produce(() => tally.accepted >= total);
const after = await settle();
clearInterval(sampling);
await workers.close();

const show = (number) => number.toLocaleString('en-US');
console.log(
  `${Math.round(performance.now() / 1000)} s: ${show(tally.accepted)} events, ${tally.killed} kills (${tally.spins} of a spinning thread), ${show(counted(at.UNLINKS))} unlinks, ${show(counted(at.EXPIRIES))} expiries.
${show(counted(at.ARRIVED))} arrived, ${show(counted(at.THROWN))} threw, ${show(counted(at.TIMED_OUT))} timed out, ${show(after.lost)} counted as lost. ${memory.report()}`,
);
// A death may come between an event's work and its count, so only the last part has to add up exactly.
check(
  before.missing >= 0 && before.missing <= before.lost,
  'an event was not handled, reported or counted as lost',
);
check(kills > 0 || before.lost === 0, 'an event was lost with no death');
check(after.missing === before.missing && after.lost === before.lost, 'an event was lost with no death');
check(after.untold === before.untold, "onError's calls and the count of errors differ");
check(tally.hangs === tally.spins, 'a thread that did not spin was taken for hung');
check(
  [at.EXPIRIES, at.THROWN, at.TIMED_OUT, at.UNLINKS].every((what) => counted(what) > 0),
  'the run was too short for an expiry, a throw, a timeout and an unlink',
);
memory.checkFlat();
console.log('Each event was handled once and in order, reported to onError, or counted as lost.');
