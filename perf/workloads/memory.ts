// Bytes for each pending timer.
import { bytesInUse, can, expectCount, short, timersOf } from '../tools.js';
import type { Workload } from '../workload.js';

function memory(pending: number): Workload {
  return {
    id: `memory/${short(pending)}`,
    metrics: { 'bytes a timer': 'B' },
    isQuick: pending === 1_000_000,
    accepts: (contender) => can(contender),

    async run(contender) {
      const before = await bytesInUse();
      // With no changes to come, the contenders keep no handles, which are the caller's memory.
      const timers = timersOf(contender, { keys: pending, changes: false });
      for (let key = 0; key < pending; key++)
        timers.add(key, 600_000 + (contender.prefersOneDuration ? 0 : key % 60_000));
      const after = await bytesInUse();
      expectCount('pending', timers.pending(), pending);
      return { 'bytes a timer': (after - before) / pending };
    },
  };
}

export default [memory(1_000_000)];
