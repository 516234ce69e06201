/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />

import type { EventEmitter } from 'node:events';
import type { Worker } from 'node:worker_threads';
import type { TimerGroup } from '../../core/group/group.js';
import { type ClosedWorkers, type StartOptions, threadSettingsOf } from './options.js';
import { backOff, neverRestart } from './policy.js';
import { Supervisor } from './supervisor.js';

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
