/// <reference types="node" preserve="true" />

import { isAbsolute, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { WorkerOptions } from 'node:worker_threads';
import { checkWorkerIds, openGroup, type TimerGroup } from '../../core/group/group.js';
import { badNumber, checkObject, withDefaults } from '../../util/base/check.js';
import type { WorkerTimer } from '../../util/base/types.js';
import { MAX_DELAY_MS } from '../../util/time/host.js';

/** @internal */
export const JOIN_TIMEOUT_MS = 10_000;

/** The options of `startWorkers`. */
export interface StartOptions {
  /** The ids that get a thread. By default all but 0, which is left for the caller. */
  workerIds?: readonly number[];
  /** It is cloned to each thread, where `joinGroup` returns it. */
  data?: unknown;
  /** Whether a thread that dies is replaced. Default true. If not, its error is emitted as `'error'`. */
  restart?: boolean;
  /** How long a thread may take to call `joinGroup`. Default 10,000. */
  joinTimeoutMs?: number;
  /** A thread that has not answered for this long is terminated, which counts as a death. By default none is. */
  hangMs?: number;
  /** Passed on to each `Worker`. */
  workerOptions?: Omit<WorkerOptions, 'workerData'>;
}

/** What `workers.close()` resolves with. */
export interface ClosedWorkers {
  /** The threads' kept timers that have not run, in the order of their deadlines. They are listed at the first read. */
  readonly timers: WorkerTimer[];
}

/** @internal What every thread of one `startWorkers` call is started with. */
export interface ThreadSettings extends Readonly<Required<Omit<StartOptions, 'data'>>> {
  readonly group: TimerGroup;
  readonly filename: string | URL;
  /** Gives each new thread its data. */
  readonly dataOf: (workerId: number) => unknown;
  /** What to call a thread whose user never meets its group. Messages then give no advice about that. */
  readonly label?: string;
  /** The user's file, if such a thread loads one before it joins. */
  readonly loads?: string;
  /** Whether the caller of `close` has waited for the threads' work by itself. */
  readonly isDrained?: boolean;
}

/** @internal Checks the arguments of `startWorkers`. */
export function threadSettingsOf(
  group: TimerGroup,
  filename: string | URL,
  options: StartOptions,
): ThreadSettings {
  const open = openGroup(group);
  const { data, ...filled } = withDefaults(options, {
    workerIds: Array.from({ length: open.layout.workers - 1 }, (_, i) => i + 1),
    data: undefined,
    restart: true,
    joinTimeoutMs: JOIN_TIMEOUT_MS,
    hangMs: Infinity,
    workerOptions: {},
  });
  const { workerIds, restart, joinTimeoutMs, hangMs, workerOptions } = filled;
  checkWorkerIds(open, 'workerIds', workerIds);
  checkThreadOptions(joinTimeoutMs, hangMs, workerOptions);
  if (restart || workerIds.length > 1) checkRepeatable(workerOptions);
  // A replacement must find the same file, even if the working directory has changed.
  if (!workerOptions.eval && typeof filename === 'string' && /^\.\.?[\\/]/.test(filename))
    filename = resolve(filename);
  return { ...filled, group, filename, workerIds: [...workerIds], dataOf: () => data };
}

/** @internal Checks the options that `startWorkers` and `startActors` share. */
export function checkThreadOptions(
  joinTimeoutMs: number,
  hangMs: number,
  workerOptions: WorkerOptions,
): void {
  for (const [name, ms] of Object.entries({ joinTimeoutMs, hangMs })) {
    if (!(ms === Infinity || (Number.isInteger(ms) && ms >= 1 && ms <= MAX_DELAY_MS)))
      throw badNumber(name, ms, `an integer from 1 to ${MAX_DELAY_MS}, or Infinity`);
  }
  checkObject('workerOptions', workerOptions);
  if ('workerData' in workerOptions)
    throw new TypeError('workerOptions cannot have workerData. Use the option data');
}

/** @internal Checks how long a call may wait. */
export function checkSpan(name: string, ms: number): void {
  if (typeof ms === 'number' && ms >= 0 && (ms <= MAX_DELAY_MS || ms === Infinity)) return;
  throw badNumber(name, ms, `a number from 0 to ${MAX_DELAY_MS}, or Infinity`);
}

/**
 * @internal What a thread starts from. It inherits `--input-type`, under which Node starts no ES module from a file, so
 * there a line of code imports the file. Passing the other flags as `execArgv` would fail for those of V8.
 */
export function entryOf({ filename, workerOptions }: ThreadSettings): string | URL {
  const { execArgv = process.execArgv, eval: isCode } = workerOptions;
  if (isCode || !/--input[-_]type/.test(`${execArgv} ${process.env.NODE_OPTIONS}`)) return filename;
  const url = typeof filename === 'string' && isAbsolute(filename) ? pathToFileURL(filename) : filename;
  if (!(url instanceof URL && url.protocol === 'file:' && /\.m?[jt]s$/.test(url.pathname))) return filename;
  const code = `process.argv.splice(1, 0, ${JSON.stringify(fileURLToPath(url))}); await import(${JSON.stringify(url)})`;
  return new URL(`data:text/javascript,${encodeURIComponent(code)}`);
}

/** @internal What must be moved to a thread. An ArrayBuffer is copied instead, so that the next thread gets it too. */
export function transfersOf({ transferList }: WorkerOptions): NonNullable<WorkerOptions['transferList']> {
  return [...(transferList ?? [])].filter((item) => !types.isArrayBuffer(item));
}

/** @internal Throws unless more than one thread can be started with these options. */
export function checkRepeatable(workerOptions: WorkerOptions): void {
  if (transfersOf(workerOptions).length === 0) return;
  throw new TypeError(
    'workerOptions.transferList has an object that can move to only one thread, so no second thread or replacement could start. Send it with workers.thread(workerId).postMessage, or start one thread with restart: false',
  );
}
