// The far end of the TimerManager link. The only timer that expires is the signal to stop.
import { parentPort, workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';

let left: number | undefined;
const timers = new TimerManager({
  group: workerData,
  workerId: 1,
  handlers: {
    expire() {
      left = timers.pending;
    },
  },
});
parentPort?.postMessage('ready');
while (left === undefined) timers.manage();
parentPort?.postMessage(left);
