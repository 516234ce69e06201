// One run of one contender, in a process of its own:  node --expose-gc sample.js CONTENDER WORK_AS_JSON
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { cpuMs, NS_PER_MS, quantile } from '../tools.js';
import type { Sample } from '../workload.js';
import { checkEnds, createLedger, now } from './ledger.js';
import { CANCEL, callOf, keyOf, kindOf, plan, TURN_MS, timeOf, type Work } from './plan.js';
import { servicesFor } from './services.js';

const WARM_UP = { timers: 3000, rate: 100_000, seconds: 0.12, delayMs: { min: 10, max: 60 } };
const CALLS_PER_TURN = 16_384;
const END_TIMEOUT_MS = 30_000;

// The pipe closes when the parent ends, however it ends.
process.stdin.on('close', () => process.exit(1)).resume();

const work: Work = JSON.parse(process.argv[3]);
const delays: number[] = [];
const warmUp = plan({ ...work, ...WARM_UP }, delays);
const firstKey = delays.length;
const { standing, dueSoon, run } = plan(work, delays);
const ledger = createLedger(delays.length);
const { deadlines, ranAt, runs, cancels } = ledger;

function residentMb(): number {
  globalThis.gc?.();
  return process.memoryUsage.rss() / 2 ** 20;
}
const emptyMb = residentMb();
const service = servicesFor(work.workers)[process.argv[2]](ledger, work.workers);

function make(call: number): boolean {
  const [kind, key] = [kindOf(call), keyOf(call)];
  if (kind !== CANCEL && runs[key] === 0) deadlines[key] = now() + delays[key];
  if (!service.call(kind, key, delays[key])) return false;
  if (kind === CANCEL) cancels[key]++;
  return true;
}

/** Makes each call in its turn, or as soon after as it can. It gives up on those that are left after `patienceMs`. */
async function play(calls: Float64Array, patienceMs = Infinity): Promise<{ made: number; pauseMs: number }> {
  const start = now();
  let [made, pauseMs] = [0, 0];
  for (let atMs = 0; made < calls.length && atMs < patienceMs; ) {
    const most = Math.min(made + CALLS_PER_TURN, calls.length);
    while (made < most && timeOf(calls[made]) <= atMs && make(calls[made])) made++;
    const dueMs = Math.max(timeOf(calls[made] ?? 0), atMs);
    const waitMs = Math.ceil(start + dueMs - now());
    await (waitMs > 0 ? sleep(waitMs) : nextTurn());
    atMs = Math.max(now() - start, dueMs);
    pauseMs = Math.max(pauseMs, atMs - dueMs);
  }
  return { made, pauseMs };
}

/** Cancels the timers that are not due yet, and waits for the others. */
async function endAll(): Promise<void> {
  const end = now();
  const open = [...deadlines.keys()].filter((key) => deadlines[key] > 0 && runs[key] + cancels[key] === 0);
  const due = open.filter((key) => deadlines[key] <= end);
  await play(
    Float64Array.from(
      open.filter((key) => deadlines[key] > end),
      (key) => callOf(0, CANCEL, key),
    ),
  );
  for (const giveUpAt = now() + END_TIMEOUT_MS; ; await sleep(TURN_MS)) {
    await nextTurn();
    if ((await service.settle(true)) === 0 && due.every((key) => runs[key] > 0)) break;
    if (now() > giveUpAt) throw new Error('some timers never ended');
  }
  checkEnds(ledger);
}

await play(standing);
await service.settle();
const memoryMb = Math.max(residentMb() - emptyMb, 0);
for (const calls of [warmUp.standing, warmUp.run]) await play(calls);
// The warm-up's last timers end, and V8 finishes what it is compiling.
await sleep(2 * WARM_UP.delayMs.max);
await play(dueSoon);
await service.settle();

const runMs = work.seconds * 1000;
const [start, cpuBefore] = [now(), cpuMs()];
const { made, pauseMs } = await play(run, 2 * runMs + 1000);
await sleep(Math.max(start + runMs - now(), 0));
await service.settle();
const [spentMs, end] = [cpuMs() - cpuBefore, now()];
await endAll();

const lateness = ranAt
  .map((at, key) => at - deadlines[key])
  .filter((_, key) => key >= firstKey && runs[key] > 0 && deadlines[key] >= start && deadlines[key] < end);
const sample: Sample = {
  cpuNs: (spentMs * NS_PER_MS * run.length) / made / Math.ceil(work.rate * work.seconds),
  ...(lateness.length > 0 && { p50Ms: quantile(lateness, 0.5), p99Ms: quantile(lateness, 0.99) }),
  pauseMs,
  memoryMb,
  behindMs: made < run.length ? end - start : end - start - runMs,
};
process.stdout.write(`${JSON.stringify(sample)}\n`, () => process.exit(0));
