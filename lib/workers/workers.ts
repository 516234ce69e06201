/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />

import { EventEmitter } from 'node:events';
import type { WorkerOptions } from 'node:worker_threads';
import { checkInteger, checkObject, checkOptionNames, wrongType } from '../base/check.js';
import { TimerError } from '../base/errors.js';
import { checkWorkerIds, openGroup, type TimerGroup } from '../group/group.js';
import { closeGroup, isGroupClosed } from '../group/lifecycle.js';
import { realNow, realTimers } from '../time/fakes.js';
import { type Blueprint, Thread } from './thread.js';

/** An id is given up at this many deaths within this time. */
const MAX_DEATHS = 5;
const DEATHS_SPAN_MS = 10_000;
/** The pause before a restart doubles with each of those deaths. */
const FIRST_PAUSE_MS = 50;
/** How long `close` waits before it terminates the threads. */
const GRACE_MS = 5000;

export interface StartOptions {
  /** The ids that get a thread. By default all but 0, which is left for the caller. */
  workerIds?: readonly number[];
  /** It is cloned to each thread, where `joinGroup` returns it. */
  data?: unknown;
  /** Whether a thread that dies is replaced. Default true. If not, its error is emitted as `'error'`. */
  restart?: boolean;
  /** How long a thread may take to call `joinGroup`. Default 10,000. */
  joinTimeoutMs?: number;
  /** Passed on to each `Worker`. */
  workerOptions?: Omit<WorkerOptions, 'workerData'>;
}

/** The threads that `startWorkers` has started. */
export interface Workers extends EventEmitter {
  /** A replacement for a thread that died has attached. The old one's timers can now be sent again. */
  on(event: 'restart', listener: (workerId: number, cause: Error) => void): this;
  /** A thread has failed and is not replaced. With no listener, that is an uncaught exception. */
  on(event: 'error', listener: (error: Error) => void): this;
  /** Closes the group, and waits for the threads to end. After five seconds it terminates them. */
  close(): Promise<void>;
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
  const open = openGroup(group);
  checkOptionNames(options, ['workerIds', 'data', 'restart', 'joinTimeoutMs', 'workerOptions']);
  const { data, restart = true, joinTimeoutMs = 10_000, workerOptions = {} } = options;
  const { workerIds = Array.from({ length: open.layout.workers - 1 }, (_, i) => i + 1) } = options;
  checkWorkerIds(open, 'workerIds', workerIds);
  if (typeof restart !== 'boolean') throw wrongType('restart', restart, 'true or false');
  checkInteger('joinTimeoutMs', joinTimeoutMs, 1, 0x7fff_ffff);
  checkObject('workerOptions', workerOptions);
  if ('workerData' in workerOptions)
    throw new TypeError('workerOptions cannot have workerData. Use the option data');

  const supervisor = new Supervisor({ group, filename, data, joinTimeoutMs, workerOptions }, restart);
  await supervisor.start([...workerIds]);
  return supervisor;
}

class Supervisor extends EventEmitter implements Workers {
  readonly #blueprint: Blueprint;
  readonly #restarts: boolean;
  readonly #threads = new Set<Thread>();
  /** Each ends a pause before a restart. */
  readonly #pauses = new Set<() => void>();
  #closing: Promise<void> | undefined;

  constructor(blueprint: Blueprint, restarts: boolean) {
    super();
    this.#blueprint = blueprint;
    this.#restarts = restarts;
  }

  async start(workerIds: readonly number[]): Promise<void> {
    try {
      const threads = workerIds.map((workerId) => this.#launch(workerId));
      await new Promise<void>((resolve, reject) => {
        for (const { exited } of threads) exited.then(({ error }) => error !== undefined && reject(error));
        Promise.all(threads.map(({ attached }) => attached)).then((all) => all.every(Boolean) && resolve());
      });
      for (const [i, thread] of threads.entries()) void this.#supervise(workerIds[i], thread);
    } catch (error) {
      await this.#end(0);
      throw error;
    }
  }

  close(): Promise<void> {
    closeGroup(this.#blueprint.group);
    for (const endPause of this.#pauses) endPause();
    this.#closing ??= this.#end(GRACE_MS);
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #launch(workerId: number): Thread {
    const thread = new Thread(this.#blueprint, workerId);
    this.#threads.add(thread);
    void thread.exited.then(() => this.#threads.delete(thread));
    return thread;
  }

  /** Follows one worker id through its lives. */
  async #supervise(workerId: number, first: Thread): Promise<void> {
    let deaths: number[] = [];
    try {
      for (let thread = first; ; ) {
        const { wasClosed, error } = await thread.exited;
        if (isGroupClosed(this.#blueprint.group)) return this.#reportLate(wasClosed ? error : undefined);
        if (wasClosed && error === undefined) return;
        if (wasClosed || !this.#restarts) throw error;

        deaths = [...deaths.filter((timeMs) => timeMs > realNow() - DEATHS_SPAN_MS), realNow()];
        if (deaths.length === MAX_DEATHS) throw givenUpError(workerId, error);
        await this.#pause(FIRST_PAUSE_MS * 2 ** (deaths.length - 1));
        if (isGroupClosed(this.#blueprint.group)) return;
        thread = this.#launch(workerId);
        if (await thread.attached) this.#announce('restart', workerId, error);
      }
    } catch (error) {
      this.#announce('error', error);
    }
  }

  /** A throw while the group closes is worth knowing, but not worth ending the process for. */
  #reportLate(error: unknown): void {
    if (error === undefined || (error as TimerError).code === 'ERR_HTIMER_CLOSED') return;
    if (this.listenerCount('error') > 0) this.#announce('error', error);
    else process.emitWarning(`a worker failed while its group closed: ${(error as Error).stack ?? error}`);
  }

  /** A throw from a listener becomes an uncaught exception, as for other emitters, and stops no supervision. */
  #announce(event: string, ...args: unknown[]): void {
    try {
      this.emit(event, ...args);
    } catch (error) {
      realTimers().setImmediate(() => {
        throw error;
      });
    }
  }

  #pause(delayMs: number): Promise<void> {
    const { setTimeout: set, clearTimeout: clear } = realTimers();
    return new Promise((resolve) => {
      const end = (): void => {
        clear(timeout);
        this.#pauses.delete(end);
        resolve();
      };
      const timeout = set(end, delayMs);
      this.#pauses.add(end);
    });
  }

  async #end(graceMs: number): Promise<void> {
    const { setTimeout: set, clearTimeout: clear } = realTimers();
    const threads = [...this.#threads];
    const timeout = set(() => threads.map((thread) => thread.terminate()), graceMs);
    await Promise.all(threads.map(({ exited }) => exited));
    clear(timeout);
  }
}

function givenUpError(workerId: number, cause: unknown): Error {
  const reason = (cause as Error | undefined)?.message ?? String(cause);
  const message = `worker ${workerId} has died ${MAX_DEATHS} times in ${DEATHS_SPAN_MS / 1000} seconds, and is not restarted again. The last cause was: ${reason}`;
  return Object.assign(new TimerError('ERR_HTIMER_WORKER_GONE', message), { cause });
}
