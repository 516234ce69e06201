import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import type { Contender } from '../contender.js';

/** With `addAt`, `resetAt` and `asyncAddAt`, which read no clock. */
const absolute: Contender = {
  name: 'TimerManager',

  timers({ keys, tickMs, changes, onExpire }) {
    const timers = new TimerManager({ tickMs, clock: 'manual' });
    const ids = new Float64Array(changes ? keys : 0);
    const running = { id: 0 as TimerId };
    function expire(key: number, id: TimerId): void {
      running.id = id;
      onExpire(key);
    }
    return {
      add(key, delayMs) {
        const id = timers.addAt(timers.currentTime + delayMs, expire, key);
        if (changes) ids[key] = id;
      },
      rearm: (_, delayMs) => void timers.resetAt(running.id, timers.currentTime + delayMs),
      reset: (key, delayMs) => void timers.resetAt(ids[key] as TimerId, timers.currentTime + delayMs),
      cancel: (key) => void timers.cancel(ids[key] as TimerId),
      step: (timeMs) => void timers.manageTime(timeMs),
      pending: () => timers.pending,
    };
  },

  emptyCall(workers) {
    const group = createGroup({ workers, tickMs: 0.001, clock: 'manual' });
    const [timers] = Array.from({ length: workers }, () => new TimerManager({ group }));
    timers.add(1e9, () => {});
    return (timeMs) => timers.manageTime(timeMs);
  },

  async link(keys, onAnswer) {
    const group = createGroup({ workers: 2, handlers: ['expire'] });
    const timers = new TimerManager({ group, workerId: 0 });
    const worker = new Worker(new URL('../threads/polling-target.js', import.meta.url), {
      workerData: group,
    });
    await once(worker, 'message');
    const ids = new Float64Array(keys);
    return {
      add(key, delayMs) {
        const id = timers.asyncAddAt(1, timers.currentTime + delayMs, 'expire', key, onAnswer);
        if (id !== null) ids[key] = id;
        return id !== null;
      },
      cancel: (key) => timers.asyncCancel(ids[key] as TimerId, onAnswer),
      poll: () => void timers.process(),
      async close() {
        timers.asyncAdd(1, -1, 'expire', 0);
        return (await once(worker, 'message'))[0];
      },
    };
  },
};

/** With `add` and `reset`, which each read the clock. */
const relative: Contender = {
  name: 'TimerManager, clock read',

  timers({ keys, tickMs, changes, onExpire }) {
    const timers = new TimerManager({ tickMs });
    const ids = new Float64Array(changes ? keys : 0);
    return {
      add(key, delayMs) {
        const id = timers.add(delayMs, onExpire, key);
        if (changes) ids[key] = id;
      },
      reset: (key, delayMs) => void timers.reset(ids[key] as TimerId, delayMs),
      cancel: (key) => void timers.cancel(ids[key] as TimerId),
      pending: () => timers.pending,
    };
  },
};

/** One way of driving, with a 1 µs tick. `drive` gets its turn after each add. */
function driven(way: string, drive: (timers: TimerManager) => void): Contender {
  return {
    name: `TimerManager, ${way}`,
    alarm() {
      const timers = new TimerManager({ tickMs: 0.001 });
      return (delayMs, callback) => {
        timers.add(delayMs, callback);
        drive(timers);
      };
    },
  };
}

export default [
  absolute,
  relative,
  driven('start()', (timers) => timers.start()),
  driven('wait()', (timers) => {
    while (timers.pending > 0 && timers.wait()) timers.manage();
  }),
  driven('polling', (timers) => {
    while (timers.pending > 0) timers.manage();
  }),
];
