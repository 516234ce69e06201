// 100,000 timers that re-arm as they expire, on the real event loop and the real clock.
import { setTimeout as sleep } from 'node:timers/promises';
import { can, cpuMs, expectPending, NS_PER_MS, randomSource, shuffledKeys, timersOf } from '../tools.js';
import type { Workload } from '../workload.js';

const PENDING = 100_000;
const SHORTEST_MS = 100;
const WARM_MS = 1500;
const MEASURED_MS = 2500;

function loop(name: string, durations: number): Workload {
  return {
    id: `loop/${name}`,
    metrics: { 'CPU for each expiry': 'ns' },
    isQuick: durations === 1,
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
      // Over one duration, so that the deadlines are spread out as a server's are.
      const keys = shuffledKeys(PENDING, randomSource());
      for (const [i, key] of keys.entries()) {
        timers.add(key, durationOf(key));
        if (i % (PENDING / SHORTEST_MS) === 0) await sleep(1);
      }
      await sleep(WARM_MS * effort);

      const before = { expiries, cpuMs: cpuMs() };
      await sleep(MEASURED_MS * (contender.resolutionMs === undefined ? effort : 1));
      const count = expiries - before.expiries;
      const spentMs = cpuMs() - before.cpuMs;
      if (count < (PENDING * effort) / 2) throw new Error(`only ${count} timers expired`);
      expectPending(timers, PENDING);
      return { 'CPU for each expiry': (spentMs * NS_PER_MS) / count };
    },
  };
}

export default [loop('one-duration', 1), loop('200-durations', 200)];
