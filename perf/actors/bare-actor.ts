// An actor with no fields of its own.
import { workerData } from 'node:worker_threads';
import { Actor } from 'htimer/actors';
import { bytesInUse, keptBytes } from '../tools.js';
import { ABANDON_MS, abandoned } from './cart.js';

export default class Bare extends Actor {
  arm(): void {
    this.setTimer('abandon', ABANDON_MS);
  }

  abandon(): void {
    abandoned();
  }

  /** Only a thread itself can collect and read its heap. The group is the one that `startWorkers` has handed it. */
  async weigh(): Promise<{ own: number; kept: number }> {
    return { own: await bytesInUse(), kept: keptBytes(workerData.htimer.group) };
  }
}
