import { workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';
import { Client } from './client.js';
import { recordRun } from './ledger.js';

const { group, workerId, ledger, life } = workerData;

function run(data, id) {
  if (recordRun(ledger, data, timers.now())) timers.cancel(id);
}

const timers = new TimerManager({ group, workerId, handlers: { run } });
const client = new Client(timers, run, workerData);
timers.add(0, () => client.pump(), undefined, { periodMs: 1, missed: 'skip' });

const way = (workerId + life) % 3;
if (way === 0) timers.start();
else if (way === 1) while (timers.wait()) timers.manage();
else while (!timers.closed) timers.manage(500);
