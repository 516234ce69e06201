// The options of htimer/actors, and their limits.

import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { WorkerOptions } from 'node:worker_threads';
import {
  checkFunction,
  checkInteger,
  type Filled,
  withDefaults,
  wrongType,
} from '../../../util/base/check.js';
import { MAX_DELAY_MS } from '../../../util/time/host.js';
import { checkSpan, checkThreadOptions, JOIN_TIMEOUT_MS, transfersOf } from '../../workers/options.js';
import type { ActorOptions, CloseOptions } from './types.js';

export const CLOSE_TIMEOUT_MS = 10_000;
const MAX_THREADS = 127;
const MAX_PENDING_CALLS = 2 ** 18;
const MAX_DATA_BYTES = 2 ** 28;

const DEFAULTS = {
  threads: Math.min(Math.max(availableParallelism() - 1, 1), MAX_THREADS),
  data: undefined,
  timeoutMs: 30_000,
  hangMs: 30_000,
  idleMs: Infinity,
  joinTimeoutMs: JOIN_TIMEOUT_MS,
  maxPendingCalls: 65_536,
  maxDataBytes: 2 ** 20,
  workerOptions: {},
  timers: undefined,
  context: undefined,
  monitor: false,
};
const CLOSE_DEFAULTS = { timeoutMs: CLOSE_TIMEOUT_MS, concurrency: Infinity };

export type ActorSettings = Filled<ActorOptions, typeof DEFAULTS>;

/** Checks the options, and fills in their defaults. `ownDefaults` has those that the caller adds or changes. */
export function actorSettingsOf<Own extends object>(
  options: ActorOptions,
  ownDefaults?: Own,
): ActorSettings & Own {
  const settings = withDefaults(options, { ...DEFAULTS, ...ownDefaults }) as ActorSettings & Own;
  const { workerOptions, timers, context } = settings;
  checkInteger('threads', settings.threads, 1, MAX_THREADS);
  checkSpan('timeoutMs', settings.timeoutMs);
  checkSpan('idleMs', settings.idleMs);
  checkInteger('maxPendingCalls', settings.maxPendingCalls, 1, MAX_PENDING_CALLS);
  checkInteger('maxDataBytes', settings.maxDataBytes, 16, MAX_DATA_BYTES);
  checkThreadOptions(settings.joinTimeoutMs, settings.hangMs, workerOptions);
  if ((workerOptions as WorkerOptions).eval)
    throw new TypeError('workerOptions cannot have eval. Put the class in a file');
  if (transfersOf(workerOptions).length > 0)
    throw new TypeError(
      'workerOptions.transferList has an object that can move to only one thread, so no replacement could start',
    );
  if (timers !== undefined && !isIterable(timers))
    throw wrongType('timers', timers, 'an iterable of saved timers');
  if (context !== undefined) checkFunction('context', context);
  // Cloned now, so that a replacement gets what the first thread got.
  return { ...settings, data: structuredClone(settings.data) };
}

const isIterable = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);

/** Checks the options of `close` and `stop`. */
export function closeSettingsOf(options: CloseOptions): Required<CloseOptions> {
  const { timeoutMs, concurrency } = withDefaults(options, CLOSE_DEFAULTS);
  checkSpan('timeoutMs', timeoutMs);
  if (concurrency !== Infinity) checkInteger('concurrency', concurrency, 1, Number.MAX_SAFE_INTEGER);
  return { timeoutMs: Math.min(timeoutMs, MAX_DELAY_MS), concurrency };
}

/** A path counts from the working directory. */
export function urlOf(filename: string | URL): string {
  if (typeof filename === 'string')
    return /^(file|data):/.test(filename) ? filename : pathToFileURL(resolve(filename)).href;
  if (typeof filename?.href !== 'string') throw wrongType('filename', filename, 'a path or a URL');
  return filename.href;
}
