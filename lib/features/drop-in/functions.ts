// All that this file exports is public, as htimer/timers.

import { type Abortable, AbortError, followSignal, leaveSignal, signalOf } from '../../util/base/abort.js';
import { wantsRef, wrongType } from '../../util/base/check.js';
import type { AbortOptions } from '../../util/base/types.js';
import { Runs } from '../../util/containers/runs.js';
import { builtin } from '../../util/runtime/runtime.js';
import { realClearImmediate, realClearTimeout, realSetImmediate } from '../../util/time/fakes.js';
import { timeoutByNumber } from './numbers.js';
import { delayMsOf, Timeout } from './timeout.js';

function create(callback: unknown, delay: unknown, args: unknown[], repeats: boolean): Timeout {
  if (typeof callback !== 'function') throw withNodeCode(wrongType('callback', callback, 'a function'));
  const kept = args.length === 0 ? undefined : args.length === 1 ? args[0] : args;
  return new Timeout(callback, delayMsOf(delay), kept, args.length === 1, repeats);
}

const withNodeCode = (error: unknown): Error =>
  Object.assign(error as Error, { code: 'ERR_INVALID_ARG_TYPE' });

/** As Node's: a delay that is not a number from 1 up counts as 1. Unlike Node's, it has no upper limit. */
export function setTimeout<Args extends unknown[]>(
  callback: (this: Timeout, ...args: Args) => void,
  delayMs?: number,
  ...args: Args
): Timeout;
export function setTimeout(callback: (this: Timeout, nothing: undefined) => void, delayMs?: number): Timeout;
export function setTimeout(callback: unknown, delayMs?: number, ...args: unknown[]): Timeout {
  return create(callback, delayMs, args, false);
}

/** Repeats, and counts the delay from each run. */
export function setInterval<Args extends unknown[]>(
  callback: (this: Timeout, ...args: Args) => void,
  delayMs?: number,
  ...args: Args
): Timeout {
  return create(callback, delayMs, args, true);
}

/** Clears a timeout or an interval, of this module or of the runtime, given the object or its number. */
export function clearTimeout(timeout?: Timeout | { hasRef(): boolean } | number | string | null): void {
  if (timeout instanceof Timeout) timeout.close();
  else if (typeof timeout === 'number' || typeof timeout === 'string') clearByNumber(timeout);
  else if (typeof (timeout as NodeJS.Timeout | undefined)?.refresh === 'function') clearHostTimeout(timeout);
}

/** Does what `clearTimeout` does. */
export function clearInterval(timeout?: Timeout | { hasRef(): boolean } | number | string | null): void {
  clearTimeout(timeout);
}

function clearByNumber(number: number | string): void {
  const timeout = timeoutByNumber(number);
  if (timeout === undefined) clearHostTimeout(number);
  else timeout.close();
}

const hostCall = { isUnderWay: false };

function clearHostTimeout(handle: unknown): void {
  // The global may be a fake, whose handles only it can clear. It may also lead back to this module.
  const clear = hostCall.isUnderWay ? realClearTimeout : globalThis.clearTimeout;
  hostCall.isUnderWay = true;
  try {
    clear(handle as NodeJS.Timeout);
  } finally {
    hostCall.isUnderWay = false;
  }
}

type WaitOptions = AbortOptions & { ref?: boolean | undefined };

/** Checks `signal` and `ref` as Node does. Node lets any other option pass, and programs count on that. */
function waitSettingsOf(options: WaitOptions): { signal: AbortSignal | undefined; isRef: boolean } {
  try {
    return { signal: signalOf(options), isRef: wantsRef(options) };
  } catch (error) {
    throw withNodeCode(error);
  }
}

function promisified<Value = void>(
  delayMs?: number,
  value?: Value,
  options: WaitOptions = {},
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const { signal, isRef } = waitSettingsOf(options);
    if (signal?.aborted) throw new AbortError(signal.reason);
    const operation: Abortable = {
      abort(reason) {
        timeout.close();
        reject(new AbortError(reason));
      },
    };
    const timeout = setTimeout(() => {
      leaveSignal(signal, operation);
      resolve(value as Value);
    }, delayMs);
    if (!isRef) timeout.unref();
    followSignal(signal, operation);
  });
}

/** Where the type of `util.promisify` looks. There is no such value. */
export declare namespace setTimeout {
  const __promisify__: typeof promisified;
}

Object.defineProperty(setTimeout, Symbol.for('nodejs.util.promisify.custom'), { value: promisified });

/** The type of one of Node's globals, in a program that has Node's types. */
type Global<Name extends string> = typeof globalThis extends Record<Name, infer Value> ? Value : undefined;

/** The runtime's own, so that an import from node:timers can be changed as a whole. A page has none. */
export const setImmediate: Global<'setImmediate'> = realSetImmediate;
/** The runtime's own. A page has none. */
export const clearImmediate: Global<'clearImmediate'> = realClearImmediate;

/** Yields once for each run of an interval, also for those that came while its loop was busy. */
async function* every<Value = void>(
  delayMs?: number,
  value?: Value,
  options: WaitOptions = {},
): AsyncGenerator<Value, undefined, undefined> {
  const { signal, isRef } = waitSettingsOf(options);
  if (signal?.aborted) throw new AbortError(signal.reason);
  const runs = new Runs();
  const interval = setInterval(runs.count, delayMs);
  const operation: Abortable = {
    abort(reason) {
      interval.close();
      runs.fail(new AbortError(reason));
    },
  };
  try {
    if (!isRef) interval.unref();
    followSignal(signal, operation);
    yield* runs.each(value as Value);
  } finally {
    interval.close();
    leaveSignal(signal, operation);
  }
}

async function immediate<Value = void>(value?: Value, options?: WaitOptions): Promise<Value> {
  const host = builtin('timers/promises');
  if (host === undefined) throw new TypeError('this runtime has no setImmediate');
  return await host.setImmediate(value, options as { signal?: AbortSignal });
}

/** As `node:timers/promises`, on this module's timeouts. The immediates are the runtime's own. */
export const promises = {
  setTimeout: promisified,
  setInterval: every,
  setImmediate: immediate,
  scheduler: {
    wait: (delayMs: number, options?: WaitOptions): Promise<void> => promisified(delayMs, undefined, options),
    yield: (): Promise<void> => immediate(),
  },
};
