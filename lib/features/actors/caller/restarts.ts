// Puts each 'restart' event together. The supervisor knows why a thread has died, and only the new thread knows which
// runs that has cut short. Either may be heard from first.

import type { EventEmitter } from 'node:events';
import type { Interrupted } from '../shared/types.js';
import { announceRestart } from './listeners.js';

interface PendingRestart {
  cause: Error | undefined;
  isReady: boolean;
  readonly interrupted: Interrupted[];
}

export class Restarts {
  count = 0;
  private readonly byWorker: PendingRestart[] = [];

  constructor(private readonly pool: EventEmitter) {}

  noteReplaced(worker: number, cause: Error): void {
    const restart = this.restartOf(worker);
    restart.cause = cause;
    if (restart.isReady) this.tell(restart);
  }

  noteInterrupted(worker: number, run: Interrupted): void {
    this.restartOf(worker).interrupted.push(run);
  }

  noteReady(worker: number): void {
    const restart = this.restartOf(worker);
    restart.isReady = true;
    this.tell(restart);
  }

  /** The thread will say no more. */
  noteEnd(worker: number): void {
    const restart = this.restartOf(worker);
    restart.isReady = false;
    this.tell(restart);
  }

  private restartOf(worker: number): PendingRestart {
    this.byWorker[worker] ??= { cause: undefined, isReady: false, interrupted: [] };
    return this.byWorker[worker];
  }

  private tell(restart: PendingRestart): void {
    const { cause } = restart;
    if (cause === undefined) return;
    restart.cause = undefined;
    this.count++;
    const interrupted = restart.interrupted.splice(0);
    // No listener may run in the middle of reading a pipe.
    void Promise.resolve().then(() => announceRestart(this.pool, cause, interrupted));
  }
}
