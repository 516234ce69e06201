// Calls to keyed state on another thread, and what actors cost while nobody calls them.
import { setTimeout as sleep } from 'node:timers/promises';
import { startActors } from 'htimer/actors';
import type Bare from '../../actors/bare-actor.js';
import { KEYS, keepOpen, type Load, loadOn } from '../../actors/load.js';
import { SERVICES } from '../../actors/services.js';
import { benchmark, type Side } from '../../benchmark.js';
import { ACTOR_CALLS, ACTOR_IDLE, ACTOR_MEMORY, ACTORS, HAND_WRITTEN } from '../../report/names.js';
import { bytesInUse, cpuMs, expectCount, median, NS_PER_MS } from '../../tools.js';
import type { Sample } from '../../workload.js';

const OPEN = 256;
const WARM_UP_LAPS = 3;
const LAPS = 5;

/** A quick run has fewer laps, as well as shorter ones. */
async function nsForEach(load: Load, lap: number, open: number, effort: number): Promise<number> {
  const [count, warmUps, laps] = [lap, WARM_UP_LAPS, LAPS].map((full) => Math.ceil(full * effort));
  const times: number[] = [];
  await load(warmUps * count, open);
  while (times.length < laps) {
    const start = performance.now();
    await load(count, open);
    times.push(performance.now() - start);
  }
  return (median(times) * NS_PER_MS) / count;
}

const calls = async (load: Load, effort: number): Promise<Sample> => ({
  '256 open': await nsForEach(load, 30_000, OPEN, effort),
  'one at a time': await nsForEach(load, 4000, 1, effort),
});

/** Each key has its timer pending. The figure covers both threads. */
async function idle(load: Load, effort: number): Promise<Sample> {
  await load(KEYS, OPEN);
  await sleep(1000 * effort);
  const [before, start] = [cpuMs(), performance.now()];
  await sleep(3000 * effort);
  return { 'idle CPU': (100 * (cpuMs() - before)) / (performance.now() - start) };
}

async function memory(effort: number): Promise<Sample> {
  const count = Math.ceil(1e6 * effort);
  const actors = await startActors<Bare>(new URL('../../actors/bare-actor.js', import.meta.url), {
    threads: 1,
  });
  async function weigh(): Promise<{ all: number; kept: number; resident: number }> {
    const { own, kept } = await actors.get('scales').weigh();
    return { all: own + kept + (await bytesInUse()), kept, resident: process.memoryUsage.rss() };
  }
  const before = await weigh();
  await keepOpen(count, OPEN, (key) => actors.get(key).arm());
  const after = await weigh();
  expectCount('actors, with the one that weighs', actors.stats().actors, count + 1);
  expectCount('kept buffers that have grown', Math.sign(after.kept - before.kept), 1);
  return {
    'bytes an actor': (after.all - before.all) / count,
    'kept bytes an actor': (after.kept - before.kept) / count,
    'resident bytes an actor': (after.resident - before.resident) / count,
  };
}

const sidesOf = (names: string[], measure: (load: Load, effort: number) => Promise<Sample>): Side[] =>
  names.map((name) => ({ name, run: async (effort) => measure(loadOn(await SERVICES[name]()), effort) }));

export default [
  benchmark(ACTOR_CALLS, { '256 open': 'ns', 'one at a time': 'ns' }, sidesOf(Object.keys(SERVICES), calls)),
  benchmark(ACTOR_IDLE, { 'idle CPU': '%' }, sidesOf([ACTORS, HAND_WRITTEN], idle)),
  benchmark(
    ACTOR_MEMORY,
    { 'bytes an actor': 'B', 'kept bytes an actor': 'B', 'resident bytes an actor': 'B' },
    [{ name: ACTORS, run: memory }],
  ),
];
