// npm run soak:actors. This thread calls actors under ever new keys, while their threads are killed and hung.
import { setTimeout as pause } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startActors } from 'htimer/actors';
import { eventually, noop, range } from '../../support/helpers.js';
import { randomSource } from '../../support/random.js';
import { check } from '../ledger.js';
import { MemoryWatch, youngBytes } from '../memory.js';
import { Caller } from './caller.js';
import { createLedger } from './ledger.js';

const [THREADS, LANES, MAX_BURST] = [2, 64, 12];
/** Fewer than the lanes would like, so that some calls are refused. */
const MAX_PENDING_CALLS = 768;
/** A busy machine may stall a thread for this long. That is one more hang, and no fault. */
const HANG_MS = 400;
const MAX_GAP_MS = 500;
/** Threads that keep dying are replaced ever more slowly, so each round of mishaps is followed by plain work. */
const CALM_MS = 2500;
const HOWS = ['return', 'return', 'return', 'return', 'await', 'await', 'throw', 'end'];
/** They come in turn, so that a short run has each. */
const MISHAPS = ['terminate', 'block', 'exit', 'stick', 'terminate'];
/** With a small young heap, a thread's age hardly shows in the process's memory. */
const resourceLimits = { maxYoungGenerationSizeMb: 12 };

const text = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({ options: { seconds: text('600'), seed: text('1') } });
const [seconds, seed] = [values.seconds, values.seed].map(Number);
check(seconds > 0 && Number.isInteger(seed), 'Usage: npm run soak:actors -- [--seconds N] [--seed N]');

const counts = { keys: 0, threads: 0, blocked: 0, stuck: 0 };
const threads = new Set();
process.on('worker', (thread) => {
  threads.add(thread);
  counts.threads++;
  thread.once('exit', () => threads.delete(thread));
});

const random = randomSource(seed);
const mishapRandom = randomSource(seed + 1);
const ledger = createLedger();
const actors = await startActors(new URL('./actor.js', import.meta.url), {
  threads: THREADS,
  data: ledger,
  timeoutMs: Infinity,
  hangMs: HANG_MS,
  maxPendingCalls: MAX_PENDING_CALLS,
  workerOptions: { resourceLimits },
});
const caller = new Caller(actors, ledger, random);
const memory = new MemoryWatch();
const endMs = performance.now() + seconds * 1000;
let isOver = false;

actors.on('restart', noop);
actors.on('error', (error) => {
  if (error.code !== 'ERR_HTIMER_WORKER_HUNG') throw error;
});

const pick = (items, draw) => items[Math.floor(draw() * items.length)];
const shown = (count) => count.toLocaleString('en-US');
const settled = () => [...caller.outcomes.values()].reduce((sum, count) => sum + count, 0);
const summary = () =>
  `${Math.round(performance.now() / 1000)} s: ${shown(settled())} calls on ${shown(counts.keys)} keys, ${counts.threads - THREADS} threads replaced, ${counts.blocked} of them blocked, ${counts.stuck} actors stuck`;

const burst = (key) =>
  range(1 + Math.floor(random() * MAX_BURST)).map(() => caller.callOrGiveUp(key, pick(HOWS, random)));

async function lane() {
  while (!isOver) {
    const key = counts.keys++;
    do {
      // The pause lets the event loop turn even if every call is refused.
      await Promise.all([...burst(key), pause(1)]);
    } while (random() < 0.5);
  }
}

/** A deadly call has others of its key before it and behind it. */
async function cause(mishap) {
  if (mishap === 'terminate') {
    await eventually(() => threads.size > 0);
    return pick([...threads], mishapRandom).terminate();
  }
  const key = counts.keys++;
  const [before, deadly, behind] = [burst(key), caller.call(key, mishap), burst(key)];
  await Promise.all([...before, ...behind]);
  const failure = await deadly;
  if (failure === 'ERR_HTIMER_FULL') return pause(1).then(() => cause(mishap));
  check(mishap === 'exit' ? failure : failure === 'ERR_HTIMER_WORKER_HUNG', `'${mishap}' gave ${failure}`);
  if (mishap === 'block') counts.blocked++;
  if (mishap === 'stick') counts.stuck++;
}

async function causeMishaps() {
  do {
    for (const mishap of MISHAPS) await pause(mishapRandom() ** 2 * MAX_GAP_MS).then(() => cause(mishap));
    await pause(Math.max(Math.min(CALM_MS, endMs - performance.now()), 0));
  } while (performance.now() < endMs);
  isOver = true;
}

const auditing = setInterval(() => {
  caller.audit();
  memory.sample(youngBytes());
}, 100);
const progress = setInterval(() => console.log(`${summary()}, ${memory.latest()} MB resident`), 30_000);
await Promise.all([causeMishaps(), ...range(LANES).map(lane)]);
await eventually(() => actors.stats().actors === 0);
await actors.close();
clearInterval(auditing);
clearInterval(progress);

console.log(`${summary()}. ${memory.report()}`);
console.log(
  [...caller.outcomes]
    .map(([outcome, count]) => `  ${outcome}: ${shown(count)}`)
    .sort()
    .join('\n'),
);
caller.audit();
caller.auditPlaces();
memory.checkFlat();
console.log('Every call settled once, and ran in order and at most once. None with hasBegun false ran.');
