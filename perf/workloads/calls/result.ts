// The parts of a remote add, with and without a result. Both workers take turns on one thread, so each part is timed alone.
import { createGroup, type TimerId, TimerManager } from 'htimer';
import { benchmark } from '../../benchmark.js';
import { expectCount, median, NS_PER_MS } from '../../tools.js';
import type { Sample } from '../../workload.js';

const TARGET = 1;
const DEADLINE_MS = 600_000;
const BATCH = 512;
/** The first half of the turns warm up. */
const TURNS = 4000;
const METRICS = { send: 'ns', serve: 'ns', 'take in': 'ns', 'in all': 'ns' };

function timed(part: () => unknown): number {
  const start = performance.now();
  part();
  return ((performance.now() - start) * NS_PER_MS) / BATCH;
}

function measure(wantsResult: boolean, effort: number): Sample {
  const group = createGroup({ workers: 2, handlers: ['expire'], clock: 'manual', keepTimers: false });
  const handlers = { expire() {} };
  const [sender, target] = [0, TARGET].map((workerId) => new TimerManager({ group, workerId, handlers }));
  const ids = new Float64Array(BATCH);
  const counts = { results: 0 };
  const onResult = wantsResult ? () => void counts.results++ : undefined;
  function send(): void {
    for (let key = 0; key < BATCH; key++)
      ids[key] = sender.asyncAddAt(TARGET, DEADLINE_MS, 'expire', key, onResult) as TimerId;
  }

  const turns = Array.from({ length: TURNS * effort }, () => {
    counts.results = 0;
    const parts = [send, () => target.process(), () => sender.process()].map(timed);
    expectCount('pending on the target', target.pending, BATCH);
    expectCount('results', counts.results, wantsResult ? BATCH : 0);
    for (const id of ids) target.cancel(id as TimerId);
    return [...parts, parts[0] + parts[1] + parts[2]];
  });
  const warm = turns.slice(turns.length / 2);
  return Object.fromEntries(
    Object.keys(METRICS).map((metric, i) => [metric, median(warm.map((turn) => turn[i]))]),
  );
}

export default benchmark('result', METRICS, [
  { name: 'with onResult', run: (effort) => measure(true, effort) },
  { name: 'without onResult', run: (effort) => measure(false, effort) },
]);
