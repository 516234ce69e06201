import { workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';
import { Client } from './client.js';
import { recordRun } from './ledger.js';

const STALL_MS = 15;
const { group, workerId, ledger, life } = workerData;

function run(data, id) {
  if (recordRun(ledger, data, timers.now())) timers.cancel(id);
}

const timers = new TimerManager({ group, workerId, handlers: { run } });
const client = new Client(timers, run, workerData);
timers.add(0, () => client.pump(), undefined, { periodMs: 1, missed: 'skip' });

// Every worker stalls now and then, for longer than its timers' delays, while its peers go on sending.
const cell = new Int32Array(new SharedArrayBuffer(4));
timers.add(0, () => Atomics.wait(cell, 0, 0, STALL_MS), undefined, {
  periodMs: 20 * STALL_MS,
  missed: 'skip',
});

const way = (workerId + life) % 3;
if (way === 0) timers.start();
else if (way === 1) while (timers.wait()) timers.manage();
else while (!timers.closed) timers.manage(life % 2 === 0 ? 500 : 20);
