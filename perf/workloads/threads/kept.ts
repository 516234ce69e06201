// A million kept timers: the memory that keeping them adds, and how long a new thread needs to take them over.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createGroup, markWorkerGone, type TimerGroup, TimerManager } from 'htimer';
import { benchmark } from '../../benchmark.js';
import { bytesInUse, expectCount, keptBytes, randomSource } from '../../tools.js';
import type { Sample } from '../../workload.js';

const HOUR_MS = 3_600_000;

interface Filled {
  group: TimerGroup;
  near: TimerManager;
  far: TimerManager;
  bytes: number;
}

async function fill(count: number, keepTimers: boolean): Promise<Filled> {
  const group = createGroup({ workers: 2, clock: 'manual', handlers: ['expire'], keepTimers });
  const near = new TimerManager({ group, workerId: 0 });
  const far = new TimerManager({ group, workerId: 1, handlers: { expire() {} } });
  const random = randomSource();
  const before = (await bytesInUse()) + keptBytes(group);
  for (let key = 0; key < count; ) {
    while (key < count && near.asyncAddAt(1, HOUR_MS * (1 + random()), 'expire', key) !== null) key++;
    far.process();
    near.process();
  }
  const bytes = (await bytesInUse()) + keptBytes(group) - before;
  expectCount('pending', far.pending, count);
  return { group, near, far, bytes };
}

async function plainBytes(count: number): Promise<number> {
  const { near, far, bytes } = await fill(count, false);
  near.close();
  far.close();
  return bytes;
}

async function measure(effort: number): Promise<Sample> {
  const count = Math.ceil(1e6 * effort);
  const plain = await plainBytes(count);
  const { group, near, bytes } = await fill(count, true);
  expectCount('kept buffers that have grown', Math.sign(keptBytes(group)), 1);

  // Nothing drives the old manager from here on, so it is as good as dead.
  markWorkerGone(group, 1);
  near.asyncAddAt(1, 0, 'expire', 0);
  const successor = new Worker(new URL('../../threads/successor.js', import.meta.url), {
    workerData: { group },
  });
  const [{ times, pending }] = (await once(successor, 'message')) as [{ times: number[]; pending: number }];
  expectCount('pending on the successor', pending, count);
  return {
    'more bytes a timer': (bytes - plain) / count,
    takeover: times[times.length - 1] - times[0],
    'longest step': Math.max(...times.slice(1).map((time, i) => time - times[i])),
  };
}

export default benchmark('kept/1M', { 'more bytes a timer': 'B', takeover: 'ms', 'longest step': 'ms' }, [
  { name: 'TimerManager, keepTimers', run: measure },
]);
