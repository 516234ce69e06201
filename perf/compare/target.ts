// A thread that holds timers for htimer compare.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';
import node from '../contenders/node.js';
import { drive } from '../drive.js';
import { noteRun } from './ledger.js';
import { local } from './services.js';

const port = parentPort as MessagePort;
const { group, workerId, way, ledger } = workerData;

if (group === undefined) {
  const service = local(node, ledger);
  port.on('message', (calls: number[] | boolean) => {
    if (typeof calls === 'boolean') service.settle(calls).then((pending) => port.postMessage(pending));
    else for (let i = 0; i < calls.length; i += 3) service.call(calls[i], calls[i + 1], calls[i + 2]);
  });
} else {
  const handlers = {
    expire: (key: number) => noteRun(ledger, key),
    count: () => port.postMessage(timers.pending),
  };
  const timers: TimerManager = new TimerManager({ group, workerId, handlers });
  drive(timers, way);
}
