import { EventEmitter } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { checkWorkerId, openGroup } from '../../core/group/group.js';
import { outOfRange } from '../../util/base/check.js';
import { checkRepeatable, closeTimeoutOf, type ThreadSettings } from './options.js';
import type { RestartPolicy } from './policy.js';
import { shutDown } from './shutdown.js';
import { SupervisedWorker } from './supervised-worker.js';
import type { Thread } from './thread.js';

/** What `startWorkers` returns as `Workers`. Its policy hears of each death first, and decides what follows. */
export class Supervisor extends EventEmitter {
  readonly #settings: ThreadSettings;
  readonly #workers: ReadonlyMap<number, SupervisedWorker>;
  #closing: Promise<void> | undefined;

  constructor(settings: ThreadSettings, policy: RestartPolicy) {
    super();
    this.#settings = settings;
    this.#workers = new Map(
      settings.workerIds.map((id) => [id, new SupervisedWorker(settings, id, policy, this)]),
    );
  }

  /** Resolves once every thread has attached. If one fails first, it ends them all and rejects. */
  async start(): Promise<void> {
    const workers = [...this.#workers.values()];
    try {
      await allAttached(workers.map((worker) => worker.launch()));
    } catch (error) {
      const threads = this.#threads();
      for (const thread of threads) void thread.terminate();
      await Promise.all(threads.map(({ exited }) => exited));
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
    return worker.restart();
  }

  async close(options?: { timeoutMs?: number }): Promise<void> {
    const timeoutMs = closeTimeoutOf(options);
    for (const worker of this.#workers.values()) worker.retire();
    this.#closing ??= shutDown(this.#settings.group, this.#threads(), timeoutMs);
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #workerOf(workerId: number): SupervisedWorker | undefined {
    checkWorkerId(openGroup(this.#settings.group), workerId);
    return this.#workers.get(workerId);
  }

  #threads(): Thread[] {
    return [...this.#workers.values()].flatMap((worker) => worker.thread() ?? []);
  }
}

function allAttached(threads: readonly Thread[]): Promise<void> {
  return new Promise((resolve, reject) => {
    for (const { exited } of threads) exited.then(({ error }) => error !== undefined && reject(error));
    Promise.all(threads.map(({ attached }) => attached)).then((all) => all.every(Boolean) && resolve());
  });
}
