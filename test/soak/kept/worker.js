import { workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';
import { Handler } from './handler.js';

const { group, workerId, ledger, seed } = workerData;
const handler = new Handler(ledger, seed);
const life = Atomics.add(ledger.lives, workerId, 1);
const timers = new TimerManager({ group, workerId, handlers: { run: handler.run } });
handler.timers = timers;

const cell = new Int32Array(new SharedArrayBuffer(4));
const stall = (ms) => Atomics.wait(cell, 0, 0, ms);
// This timer is not kept, and needs a slot while the others are still being taken over.
timers.add(100, stall, 15, { periodMs: 300, missed: 'skip' });

// The naps let requests gather. A thread that is woken for each one would take most of the soak's time.
const NAP_MS = 2;
const way = (workerId + life) % 3;
if (way === 0) {
  setInterval(stall, 1, NAP_MS).unref();
  timers.start();
} else if (way === 1) for (; timers.wait(); stall(NAP_MS)) timers.manage();
else {
  const limit = life % 2 === 0 ? 500 : 20;
  while (!timers.closed) if (timers.manage(limit) < limit) stall(NAP_MS);
}
