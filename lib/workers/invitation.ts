import type { MessagePort } from 'node:worker_threads';
import type { TimerGroup } from '../group/group.js';

/** What `startWorkers` gives each thread, as `workerData.htimer`. */
export interface Invitation {
  readonly group: TimerGroup;
  readonly workerId: number;
  readonly data: unknown;
  /** For the news that the thread has attached. It leaves `parentPort` to the program. */
  readonly port: MessagePort;
}
