// The links to a TimerManager on another thread.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import type { Link } from './contender.js';
import type { Way } from './drive.js';
import { expectCount } from './tools.js';

const TARGET = 1;
const BURST = 64;

type Sending = (timers: TimerManager, ids: Float64Array, onAnswer: () => void) => Omit<Link, 'close'>;

export const singly: Sending = (timers, ids, onAnswer) => ({
  add(key, delayMs) {
    const id = timers.asyncAddAt(TARGET, timers.currentTime + delayMs, 'expire', key, onAnswer);
    if (id !== null) ids[key] = id;
    return id !== null;
  },
  cancel: (key) => timers.asyncCancel(ids[key] as TimerId, onAnswer),
  poll: () => void timers.process(),
});

/** The workload's keys come in runs, and its window fits the ring, so a burst is a range and is taken whole. */
export const inBursts: Sending = (timers, ids, onAnswer) => {
  const keys = Int32Array.from(ids.keys());
  const run = { start: 0, length: 0, delayMs: 0, isAdd: true };

  function flush(): void {
    const { start, length, delayMs, isAdd } = run;
    if (length === 0) return;
    const own = ids.subarray(start, start + length);
    const taken = isAdd
      ? timers.asyncAddBurst(TARGET, delayMs, 'expire', keys.subarray(start, start + length), own, onAnswer)
      : timers.asyncCancelBurst(own, onAnswer);
    expectCount('requests taken', taken, length);
    run.length = 0;
  }
  function gather(key: number, delayMs: number, isAdd: boolean): boolean {
    if (run.length === 0) Object.assign(run, { start: key, delayMs, isAdd });
    if (++run.length === BURST) flush();
    return true;
  }
  return {
    add: (key, delayMs) => gather(key, delayMs, true),
    cancel: (key) => gather(key, 0, false),
    poll() {
      flush();
      return void timers.process();
    },
  };
};

export async function ringLink(
  keys: number,
  onAnswer: () => void,
  sending: Sending,
  way: Way,
  options: { keepTimers?: boolean } = {},
): Promise<Link> {
  const group = createGroup({ workers: 2, handlers: ['expire'], ...options });
  const timers = new TimerManager({ group, workerId: 0 });
  const worker = new Worker(new URL('./threads/ring-target.js', import.meta.url), {
    workerData: { group, way },
  });
  await once(worker, 'message');
  return {
    ...sending(timers, new Float64Array(keys), onAnswer),
    async close() {
      timers.asyncAdd(TARGET, -1, 'expire', 0);
      return (await once(worker, 'message'))[0];
    },
  };
}
