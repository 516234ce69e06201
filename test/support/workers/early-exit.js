// Plays Deno, which emits 'exit' for a terminated thread that still runs.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

globalThis.Deno = {};
const { createGroup, markWorkerGone, TimerManager } = await import('htimer');

if (isMainThread) {
  for (const isResponsive of [true, false]) {
    const shared = {
      group: createGroup({ workers: 1 }),
      cell: new Int32Array(new SharedArrayBuffer(4)),
      isResponsive,
    };
    await once(new Worker(new URL(import.meta.url), { workerData: shared }), 'message');
    markWorkerGone(shared.group, 0);
    const successor = new TimerManager({ group: shared.group });
    if (Atomics.load(shared.cell, 0) === 1) console.log('let go first');
    if (!successor.closed) console.log('attached');
  }
} else {
  const { group, cell, isResponsive } = workerData;
  const timers = new TimerManager({ group });
  parentPort.postMessage('attached');
  while (!timers.closed);
  if (isResponsive) {
    Atomics.wait(cell, 0, 0, 20);
    Atomics.store(cell, 0, 1);
    timers.manage();
  } else {
    process.exit();
  }
}
