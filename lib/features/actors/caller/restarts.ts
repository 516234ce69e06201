// Puts one worker's 'restart' events together. The supervisor knows why a thread has died, and only the new thread knows
// which runs that has cut short. Either may be heard from first.

import type { EventEmitter } from 'node:events';
import type { Interrupted } from '../shared/types.js';
import { announceRestart } from './listeners.js';

export class Restarts {
  count = 0;
  readonly interrupted: Interrupted[] = [];
  private cause: Error | undefined = undefined;
  private isReady = false;

  constructor(private readonly pool: EventEmitter) {}

  noteReplaced(cause: Error): void {
    this.cause = cause;
    if (this.isReady) this.noteAllHeard(true);
  }

  /** The thread will tell of no more runs, since it is ready or has ended. */
  noteAllHeard(isReady: boolean): void {
    const { cause } = this;
    this.isReady = isReady;
    if (cause === undefined) return;
    this.cause = undefined;
    this.count++;
    const interrupted = this.interrupted.splice(0);
    // No listener may run in the middle of reading a pipe.
    void Promise.resolve().then(() => announceRestart(this.pool, cause, interrupted));
  }
}
