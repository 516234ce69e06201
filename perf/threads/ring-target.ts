// The far end of the TimerManager links. The only timer that expires is the signal to stop.
import { parentPort, workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';
import { drive } from '../drive.js';

const expire = (): void => parentPort?.postMessage(timers.close().length);
const timers: TimerManager = new TimerManager({ group: workerData.group, workerId: 1, handlers: { expire } });
parentPort?.postMessage('ready');
drive(timers, workerData.way);
