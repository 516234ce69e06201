// Takes over worker 1's kept timers. The only timer that is due runs once that is done.
import { parentPort, workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';

/** Under any limit, a manage call takes one step. */
const LIMIT = 1000;
const state = { isDone: false };
const expire = (): void => void Object.assign(state, { isDone: true });

const times = [performance.now()];
const timers = new TimerManager({ group: workerData.group, workerId: 1, handlers: { expire } });
times.push(performance.now());
while (!state.isDone) {
  timers.manage(LIMIT);
  times.push(performance.now());
}
parentPort?.postMessage({ times, pending: timers.pending });
