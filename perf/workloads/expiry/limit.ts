// A million timers in one bucket cascade and run: in one call, and in calls with a limit of 1,000.
import { TimerManager } from 'htimer';
import { benchmark } from '../../benchmark.js';
import { expectCount, median, randomSource } from '../../tools.js';
import type { Sample } from '../../workload.js';

/** The ticks from here to twice as far share a bucket of the fifth level. */
const BUCKET_START = 2 ** 20;
const counts = { runs: 0 };
const run = (): void => void counts.runs++;

/** In microseconds. */
function longestCall(count: number, limit: number): number {
  const timers = new TimerManager({ clock: 'manual' });
  const random = randomSource();
  for (let i = 0; i < count; i++) timers.addAt(BUCKET_START * (1 + random() * 0.999), run);
  globalThis.gc?.();
  counts.runs = 0;
  let longestMs = 0;
  for (let work = 1; work > 0; ) {
    const start = performance.now();
    work = timers.manageTime(2 * BUCKET_START, limit);
    longestMs = Math.max(longestMs, performance.now() - start);
  }
  expectCount('runs', counts.runs, count);
  return longestMs * 1000;
}

function measure(effort: number): Sample {
  const turns = Array.from({ length: 7 }, () =>
    [Infinity, 1000].map((limit) => longestCall(1e6 * effort, limit)),
  );
  const [unlimited, limited] = [0, 1].map((column) => median(turns.slice(2).map((turn) => turn[column])));
  return { 'unlimited call': unlimited, 'longest limited call': limited };
}

export default benchmark('limit/1M', { 'unlimited call': 'µs', 'longest limited call': 'µs' }, [
  { name: 'TimerManager', run: measure },
]);
