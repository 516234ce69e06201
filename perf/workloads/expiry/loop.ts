// 100,000 timers that re-arm as they expire, on the real event loop and the real clock.
import { setTimeout as sleep } from 'node:timers/promises';
import { can, cpuMs, expectPending, NS_PER_MS, timersOf } from '../../tools.js';
import type { Workload } from '../../workload.js';

const PENDING = 100_000;
const SHORTEST_MS = 100;
const WARM_MS = 1000;
const MEASURED_MS = 2000;

/** Timers are first armed all at once, as in a burst of connections, or spread over one duration. */
type Arming = 'burst' | 'spread';

function loop(arming: Arming, name: string, durations: number): Workload {
  return {
    id: `loop/${arming}/${name}`,
    metrics: { 'CPU for each expiry': 'ns' },
    isQuick: arming === 'burst' && durations > 1,
    accepts: (contender) => can(contender, 'rearm') && !can(contender, 'step'),

    async run(contender, effort) {
      const durationOf = (key: number): number => SHORTEST_MS + (key % durations);
      let expiries = 0;
      const timers = timersOf(contender, {
        keys: PENDING,
        onExpire(key) {
          expiries++;
          timers.rearm?.(key, durationOf(key));
        },
      });
      // In order, which is the best case of a contender that looks its handle up by the key.
      for (let key = 0; key < PENDING; key++) {
        timers.add(key, durationOf(key));
        if (arming === 'spread' && key % (PENDING / SHORTEST_MS) === 0) await sleep(1);
      }
      await sleep(WARM_MS * effort);

      const before = { expiries, cpuMs: cpuMs() };
      const enough = (PENDING * effort) / 2;
      await sleep(MEASURED_MS * effort);
      // A short run may end before a coarse contender, or a busy machine, has run a lap.
      for (let ms = 0; expiries - before.expiries < enough && ms < MEASURED_MS; ms += SHORTEST_MS)
        await sleep(SHORTEST_MS);
      const count = expiries - before.expiries;
      const spentMs = cpuMs() - before.cpuMs;
      if (count < enough) throw new Error(`only ${count} timers expired`);
      expectPending(timers, PENDING);
      return { 'CPU for each expiry': (spentMs * NS_PER_MS) / count };
    },
  };
}

export default (['burst', 'spread'] as const).flatMap((arming) => [
  loop(arming, 'one-duration', 1),
  loop(arming, '200-durations', 200),
]);
