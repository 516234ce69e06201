// Puts each 'restart' event together. The supervisor knows why a thread has died, and only the new thread knows which
// runs that has cut short. Either may be heard from first.

import type { EventEmitter } from 'node:events';
import type { Interrupted } from '../shared/types.js';
import { announceRestart } from './listeners.js';

interface Story {
  cause: Error | undefined;
  isReady: boolean;
  readonly interrupted: Interrupted[];
}

export class Restarts {
  count = 0;
  private readonly pool: EventEmitter;
  private readonly byWorker: Story[] = [];

  constructor(pool: EventEmitter) {
    this.pool = pool;
  }

  noteReplaced(worker: number, cause: Error): void {
    const story = this.storyOf(worker);
    story.cause = cause;
    if (story.isReady) this.tell(story);
  }

  noteInterrupted(worker: number, run: Interrupted): void {
    this.storyOf(worker).interrupted.push(run);
  }

  noteReady(worker: number): void {
    const story = this.storyOf(worker);
    story.isReady = true;
    this.tell(story);
  }

  /** The thread will say no more. */
  noteEnd(worker: number): void {
    const story = this.storyOf(worker);
    story.isReady = false;
    this.tell(story);
  }

  private storyOf(worker: number): Story {
    this.byWorker[worker] ??= { cause: undefined, isReady: false, interrupted: [] };
    return this.byWorker[worker];
  }

  private tell(story: Story): void {
    const { cause } = story;
    if (cause === undefined) return;
    story.cause = undefined;
    this.count++;
    announceRestart(this.pool, cause, story.interrupted.splice(0));
  }
}
