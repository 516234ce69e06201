/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />

import { EventEmitter } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { checkWorkerId, openGroup, type TimerGroup } from '../../core/group/group.js';
import { countSupervisors } from '../../core/group/lifecycle.js';
import { outOfRange, withDefaults } from '../../util/base/check.js';
import {
  type ClosedWorkers,
  checkRepeatable,
  checkSpan,
  type StartOptions,
  type ThreadSettings,
  threadSettingsOf,
} from './options.js';
import { backOff, neverRestart, type RestartPolicy } from './policy.js';
import { shutDown } from './shutdown.js';
import { SupervisedWorker, workersClosedError } from './supervised-worker.js';
import type { Thread } from './thread.js';

const CLOSE_TIMEOUT_MS = 5000;

/** The threads that `startWorkers` has started. */
export interface Workers extends EventEmitter {
  /**
   * A replacement for a thread that died has attached, and has the old thread's kept timers. With no
   * listener, a death is a warning.
   */
  on(event: 'restart', listener: (workerId: number, cause: Error) => void): this;
  /**
   * A thread has failed and is not replaced. With no listener, that is an uncaught exception. Unless a listener
   * restarts the id or attaches a manager under it, the id is abandoned. `workerId` is missing if the group is closing.
   */
  on(event: 'error', listener: (error: Error, workerId?: number) => void): this;
  /** The thread that runs under a worker id now, if there is one. */
  thread(workerId: number): Worker | undefined;
  /** Terminates a worker's thread, if it has one, and resolves once a replacement has attached. */
  restart(workerId: number): Promise<void>;
  /**
   * Lets the threads do the work that was accepted, awaits each one's `onClose`, and waits for them to end. After
   * `timeoutMs` in all, 5,000 by default, it terminates them. The group closes with the last of its `Workers`.
   */
  close(options?: { timeoutMs?: number }): Promise<ClosedWorkers>;
  [Symbol.asyncDispose](): Promise<void>;
}

/**
 * Starts a thread for each worker id. Each runs `filename`, a path or a URL as for `Worker`, which calls
 * `joinGroup`. Resolves once all have attached. If one fails first, this rejects with its error, and
 * leaves no thread behind.
 */
export async function startWorkers(
  group: TimerGroup,
  filename: string | URL,
  options: StartOptions = {},
): Promise<Workers> {
  const settings = threadSettingsOf(group, filename, options);
  const supervisor = new Supervisor(settings, settings.restart ? backOff : neverRestart);
  await supervisor.start();
  return supervisor;
}

/** @internal What `startWorkers` returns as `Workers`. Its policy hears of each death first, and decides what follows. */
export class Supervisor extends EventEmitter {
  readonly #settings: ThreadSettings;
  readonly #workers: readonly SupervisedWorker[];
  #closing: Promise<ClosedWorkers> | undefined;

  constructor(settings: ThreadSettings, policy: RestartPolicy) {
    super();
    this.#settings = settings;
    this.#workers = settings.workerIds.map((id) => new SupervisedWorker(settings, id, policy, this));
  }

  /** Resolves once every thread has attached. If one fails first, it ends them all and rejects. */
  async start(): Promise<void> {
    const workers = this.#workers;
    const threads: Thread[] = [];
    countSupervisors(this.#settings.group, 1);
    try {
      for (const worker of workers) threads.push(worker.launch());
      await allAttached(threads);
    } catch (error) {
      for (const thread of threads) void thread.terminate();
      await Promise.all(threads.map(({ exited }) => exited));
      for (const [index, thread] of threads.entries()) workers[index].release(thread);
      countSupervisors(this.#settings.group, -1);
      throw error;
    }
    for (const worker of workers) void worker.supervise();
  }

  thread(workerId: number): Worker | undefined {
    return this.#workerOf(workerId)?.thread()?.worker;
  }

  async restart(workerId: number): Promise<void> {
    const worker = this.#workerOf(workerId);
    const { workerIds, workerOptions } = this.#settings;
    if (worker === undefined) throw outOfRange('workerId', workerId, `one of [${workerIds.join(', ')}]`);
    checkRepeatable(workerOptions);
    if (this.#closing !== undefined) throw workersClosedError();
    return worker.restart();
  }

  async close(options: { timeoutMs?: number } = {}): Promise<ClosedWorkers> {
    const { timeoutMs } = withDefaults(options, { timeoutMs: CLOSE_TIMEOUT_MS });
    checkSpan('timeoutMs', timeoutMs);
    this.#closing ??= shutDown(this.#settings, this.#workers, timeoutMs);
    return this.#closing;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  #workerOf(workerId: number): SupervisedWorker | undefined {
    checkWorkerId(openGroup(this.#settings.group), workerId);
    return this.#workers.find((worker) => worker.workerId === workerId);
  }
}

function allAttached(threads: readonly Thread[]): Promise<void> {
  return new Promise((resolve, reject) => {
    for (const { exited } of threads) exited.then(({ error }) => error !== undefined && reject(error));
    Promise.all(threads.map(({ attached }) => attached)).then((all) => all.every(Boolean) && resolve());
  });
}
