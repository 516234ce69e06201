// The far end of the TimerManager link. The only timer that expires is the signal to stop.
import { parentPort, workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';

const { group, paceMs } = workerData;
let left: number | undefined;
const timers = new TimerManager({
  group,
  workerId: 1,
  handlers: {
    expire() {
      left = timers.pending;
    },
  },
});
parentPort?.postMessage('ready');
while (left === undefined) {
  // Stands for the other work that a loop does between two calls.
  if (timers.manage() > 0 && paceMs > 0) while (timers.now() < timers.currentTime + paceMs);
}
parentPort?.postMessage(left);
