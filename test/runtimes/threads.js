// What differs among the threads of Node, Bun and Deno.
import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { closeGroup, createGroup, TimerManager, watchWorker } from 'htimer';
import { sleep } from 'htimer/promises';

const JOBS = {
  spin(timers) {
    while (!timers.closed);
  },
  /** Counts its calls in `cell`, for as long as it believes that it holds the rings. */
  serve(timers, cell) {
    while (timers.manage() >= 0 && !timers.closed) Atomics.add(cell, 0, 1);
  },
};

async function begin(job) {
  const shared = { job, group: createGroup({ workers: 1 }), cell: new Int32Array(new SharedArrayBuffer(4)) };
  const worker = new Worker(new URL(import.meta.url), { workerData: shared });
  watchWorker(shared.group, 0, worker);
  await once(worker, 'message');
  // Long enough for the loop to be compiled.
  await new Promise((resolve) => setTimeout(resolve, 500));
  return { ...shared, worker, exited: once(worker, 'exit') };
}

if (isMainThread) {
  const watchdog = setTimeout(() => process.exit(3), 20_000);
  const spinning = await begin('spin');
  closeGroup(spinning.group);
  await spinning.exited;

  const { group, cell, worker, exited } = await begin('serve');
  worker.terminate();
  await exited;
  const timers = new TimerManager({ group }).start();
  const calls = Atomics.load(cell, 0);
  const storage = new AsyncLocalStorage();
  const seen = [];
  for (const delay of [1, 1, 20]) timers.add(delay, () => storage.enterWith(seen.push(storage.getStore())));
  await sleep(timers, 50);
  assert.deepEqual(seen, [undefined, undefined, undefined], 'a context leaked');
  assert.equal(Atomics.load(cell, 0), calls, 'the old thread shared the rings');
  clearTimeout(watchdog);
  console.log('its threads close and hand over');
} else {
  const timers = new TimerManager({ group: workerData.group });
  parentPort.postMessage('attached');
  JOBS[workerData.job](timers, workerData.cell);
}
