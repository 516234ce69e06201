// Bytes for each pending timer.
import { bytesInUse, can, expectPending, short, timersOf } from '../../tools.js';
import type { Workload } from '../../workload.js';

const DELAY_MS = 600_000;

function memory(pending: number): Workload {
  return {
    id: `memory/${short(pending)}`,
    metrics: { 'bytes a timer': 'B' },
    isQuick: false,
    accepts: (contender) => can(contender),

    async run(contender) {
      const before = await bytesInUse();
      // With no changes to come, the contenders keep no handles, which are the caller's memory.
      const timers = timersOf(contender, { keys: pending, changes: false });
      for (let key = 0; key < pending; key++) {
        timers.add(key, DELAY_MS + (contender.prefersOneDuration ? 0 : key % 60_000));
      }
      const after = await bytesInUse();
      expectPending(timers, pending);
      return { 'bytes a timer': (after - before) / pending };
    },
  };
}

export default [memory(1_000_000)];
