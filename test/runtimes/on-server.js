// Both threads of the job on Node, Bun and Deno.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import * as core from 'htimer';
import * as events from 'htimer/events';
import * as promises from 'htimer/promises';
import * as timers from 'htimer/timers';
import { follow, lead } from './job.js';

const lib = { ...core, ...events, ...promises, ...timers };

async function startWorker(shared) {
  const worker = new Worker(new URL(import.meta.url), { workerData: shared });
  lib.watchWorker(shared.group, 1, worker);
  return (await once(worker, 'message'))[0];
}

if (isMainThread) console.log(await lead(lib, startWorker, () => writeFileSync('wall-step', '+3600')));
else parentPort.postMessage(follow(lib, workerData));
