// One life of one worker id: a thread, from its start to its exit.

import { MessageChannel, receiveMessageOnPort, Worker, type WorkerOptions } from 'node:worker_threads';
import { TimerError } from '../base/errors.js';
import type { TimerGroup } from '../group/group.js';
import { isHeldBy, watchWorker } from '../group/lifecycle.js';
import { realTimers } from '../time/fakes.js';
import type { Invitation } from './invitation.js';

/** What every thread of one `startWorkers` call is started with. */
export interface Blueprint {
  readonly group: TimerGroup;
  readonly filename: string | URL;
  readonly data: unknown;
  readonly joinTimeoutMs: number;
  readonly workerOptions: WorkerOptions;
}

export interface Exit {
  /** Whether the thread's manager was closed before the thread ended. If not, the thread has died. */
  readonly wasClosed: boolean;
  /** What the thread threw. For a death with no throw, an error that says what is known. */
  readonly error: unknown;
}

export class Thread {
  /** Resolves with true once the thread has attached, or with false if it ends before that. */
  readonly attached: Promise<boolean>;
  /** Resolves once the thread has ended and has been marked gone. */
  readonly exited: Promise<Exit>;
  private readonly worker: Worker;

  constructor({ group, filename, data, joinTimeoutMs, workerOptions }: Blueprint, workerId: number) {
    const { port1: news, port2: port } = new MessageChannel();
    const htimer: Invitation = { group, workerId, data, port };
    const transferList = [...(workerOptions.transferList ?? []), port];
    const worker = new Worker(filename, { ...workerOptions, workerData: { htimer }, transferList });
    const { threadId } = worker;
    const failure = (what: string): Error =>
      new TimerError(
        'ERR_HTIMER_WORKER_GONE',
        `worker ${workerId} (${workerOptions.eval ? 'its code' : filename}) ${what}`,
      );
    const { setTimeout: set, clearTimeout: clear } = realTimers();
    let hasAttached = false;
    let error: unknown;

    let resolveAttached: (isAttached: boolean) => void;
    this.attached = new Promise((resolve) => {
      resolveAttached = resolve;
    });
    function onNews(): void {
      hasAttached = true;
      clear(patience);
      news.close();
      if (error === undefined) resolveAttached(true);
    }
    news.once('message', onNews);
    const patience = set(() => {
      // If this thread has stalled, the news may be in already.
      if (receiveMessageOnPort(news) !== undefined) return onNews();
      error ??= failure(
        `has not joined the group after ${joinTimeoutMs} ms. Call joinGroup there, or raise joinTimeoutMs`,
      );
      this.terminate();
    }, joinTimeoutMs);
    worker.on('error', (thrown) => {
      error ??= thrown;
    });

    this.worker = worker;
    this.exited = new Promise((resolve) => {
      worker.once('exit', (code) => {
        // The exit may overtake the news.
        hasAttached ||= receiveMessageOnPort(news) !== undefined;
        clear(patience);
        news.close();
        const wasClosed = hasAttached && !isHeldBy(group, workerId, threadId);
        if (!hasAttached)
          error ??= failure(`exited with code ${code}, and never joined the group. Call joinGroup there`);
        if (!wasClosed)
          error ??= failure(
            `exited with code ${code} while its manager was open${code === 0 ? UNDRIVEN : ''}`,
          );
        resolve({ wasClosed, error });
        resolveAttached(hasAttached && error === undefined);
      });
    });
    // After the listener above, which must see whether the thread still held its id.
    watchWorker(group, workerId, worker);
  }

  terminate(): void {
    void this.worker.terminate();
  }
}

const UNDRIVEN = '. If it simply ran out of work, drive the manager with timers.start(), or close it';
