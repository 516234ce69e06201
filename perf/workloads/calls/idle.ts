// What a manager costs while it has nothing to run.
import { setTimeout as sleep } from 'node:timers/promises';
import { TimerManager } from 'htimer';
import { expectCount, NS_PER_MS } from '../../tools.js';
import type { Workload } from '../../workload.js';

const FAR_MS = 3_600_000;
const never = (): never => {
  throw new Error('a timer ran');
};
const accepts: Workload['accepts'] = ({ name }) => name === 'TimerManager';

/** A started manager's 1,000 timers, one due in each millisecond, are canceled or moved far off. */
const wakeUps: Workload = {
  id: 'idle/wake-ups',
  metrics: { 'wake-ups': 'times' },
  isQuick: true,
  accepts,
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

function nextExpiryNs(pending: number, effort: number): number {
  const timers = new TimerManager({ clock: 'manual' });
  for (let i = 0; i < pending; i++) timers.add(FAR_MS + (i % 1000), never);
  expectCount('the next expiry', timers.nextExpiry(), FAR_MS);
  const start = performance.now();
  let calls = 0;
  for (let batch = 1; performance.now() < start + 200 * effort; batch *= 2) {
    for (let i = 0; i < batch; i++) calls += timers.nextExpiry() / FAR_MS;
  }
  return ((performance.now() - start) * NS_PER_MS) / calls;
}

const nextExpiry: Workload = {
  id: 'idle/next-expiry',
  metrics: { 'at 2,000': 'ns', 'at 200,000': 'ns' },
  isQuick: true,
  accepts,
  run: (_, effort) => ({
    'at 2,000': nextExpiryNs(2000, effort),
    'at 200,000': nextExpiryNs(200_000, effort),
  }),
};

export default [wakeUps, nextExpiry];
