// What a manager costs while it has nothing to run.
import { setTimeout as sleep } from 'node:timers/promises';
import { TimerManager } from 'htimer';
import { expectCount } from '../../tools.js';
import type { Workload } from '../../workload.js';

const FAR_MS = 3_600_000;
const never = (): never => {
  throw new Error('a timer ran');
};

/** A started manager's 1,000 timers, one due in each millisecond, are canceled or moved far off. */
const wakeUps: Workload = {
  id: 'idle/wake-ups',
  metrics: { 'wake-ups': 'times' },
  isQuick: true,
  accepts: ({ name }) => name === 'TimerManager',
  async run() {
    const timers = new TimerManager().start();
    const ids = Array.from({ length: 1000 }, (_, i) => timers.add(100 + i, never));
    await sleep(10);
    for (const [i, id] of ids.entries()) i % 2 ? timers.cancel(id) : timers.reset(id, FAR_MS);
    // Each wake-up makes a manage call, which moves currentTime.
    const seen = new Set([timers.currentTime]);
    for (const end = performance.now() + 1200; performance.now() < end; seen.add(timers.currentTime)) {
      await new Promise(setImmediate);
    }
    expectCount('pending', timers.close().length, 500);
    return { 'wake-ups': seen.size - 1 };
  },
};

export default wakeUps;
