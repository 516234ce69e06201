import { createGroup, type TimerId, TimerManager } from 'htimer';
import { sleep } from 'htimer/promises';
import type { Contender } from '../contender.js';
import { inBursts, ringLink, singly } from '../ring-link.js';

/** The first manager of a full group, with one far timer. */
function withNothingDue(workers: number, options: { clock?: 'manual' } = {}): TimerManager {
  const group = createGroup({ workers, tickMs: 0.001, keepTimers: false, ...options });
  const [timers] = Array.from({ length: workers }, () => new TimerManager({ group }));
  timers.add(1e9, () => {});
  return timers;
}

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
    const timers = withNothingDue(workers, { clock: 'manual' });
    return (timeMs) => timers.manageTime(timeMs);
  },

  link: (keys, onAnswer) => ringLink(keys, onAnswer, singly, 'manage()'),
};

/** With `add`, `reset` and `manage`, which each read the clock. */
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

  emptyCall(workers) {
    const timers = withNothingDue(workers);
    return () => timers.manage();
  },
};

/** One way of driving, with a 1 µs tick. `drive` gets its turn after each add. */
function driven(way: string, drive: (timers: TimerManager) => void): Contender {
  return {
    name: `TimerManager, ${way}`,
    alarm() {
      const timers = new TimerManager({ tickMs: 0.001, monitor: true });
      return {
        monitored: timers,
        after(delayMs, callback) {
          timers.add(delayMs, callback);
          drive(timers);
        },
      };
    },
  };
}

/** On the event loop. A timer re-arms from the time of its manage call, as `refresh` does from the loop's. */
export const started: Contender = {
  ...driven('start()', (timers) => timers.start()),
  link: (keys, onAnswer) => ringLink(keys, onAnswer, singly, 'start()'),

  timers({ keys, changes, onExpire }) {
    const timers = new TimerManager().start();
    const ids = new Float64Array(changes ? keys : 0);
    const running = new Float64Array(1);
    function expire(key: number, id: TimerId): void {
      running[0] = id;
      onExpire(key);
    }
    return {
      add(key, delayMs) {
        const id = timers.add(delayMs, expire, key);
        if (changes) ids[key] = id;
      },
      reset: (key, delayMs) => void timers.reset(ids[key] as TimerId, delayMs),
      cancel: (key) => void timers.cancel(ids[key] as TimerId),
      rearm: (_, delayMs) => void timers.resetAt(running[0] as TimerId, timers.currentTime + delayMs),
      pending: () => timers.pending,
    };
  },

  sleeper() {
    const timers = new TimerManager().start();
    return (delayMs) => sleep(timers, delayMs);
  },
};

const waiting: Contender = {
  ...driven('wait()', (timers) => {
    while (timers.pending > 0 && timers.wait()) timers.manage();
  }),
  link: (keys, onAnswer) => ringLink(keys, onAnswer, singly, 'wait()'),
};

export default [
  absolute,
  relative,
  {
    name: 'TimerManager, bursts of 64',
    link: (keys, onAnswer) => ringLink(keys, onAnswer, inBursts, 'manage()'),
  },
  {
    name: 'TimerManager, keepTimers: false',
    link: (keys, onAnswer) => ringLink(keys, onAnswer, singly, 'manage()', { keepTimers: false }),
  },
  started,
  waiting,
  driven('polling', (timers) => {
    while (timers.pending > 0) timers.manage();
  }),
] satisfies Contender[];
