// Traces methods as `tracePromise` traces an async function. The channel's own `tracePromise` will not do for a method
// that is not async: it publishes no `asyncEnd` after a throw, and it puts off the reply, so that a subscriber could
// change what a caller gets.

import { builtin } from '../../../util/runtime/runtime.js';
import type { Key } from '../shared/types.js';
import type { Instance, Method } from './methods.js';

export interface Trace {
  readonly key: Key;
  readonly method: string;
  readonly kind: 'call' | 'timer';
  readonly context: unknown;
  result?: unknown;
  error?: unknown;
}

const channels = builtin('diagnostics_channel')?.tracingChannel?.<unknown, Trace>('htimer.actor');

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';

/** A bound store counts as a subscriber. Not every runtime has `hasSubscribers` for the five together. */
export const isTraced = (): boolean =>
  channels !== undefined &&
  (channels.start.hasSubscribers ||
    channels.end.hasSubscribers ||
    channels.asyncStart.hasSubscribers ||
    channels.asyncEnd.hasSubscribers ||
    channels.error.hasSubscribers);

/** Returns or throws what the method does. Only for when `isTraced()`. */
export function traced(trace: Trace, method: Method, instance: Instance, args: unknown[]): unknown {
  const { start, end } = channels as NonNullable<typeof channels>;
  return start.runStores(trace, () => {
    let outcome: () => unknown;
    try {
      const value = method.apply(instance, args);
      if (isThenable(value)) {
        const promise = Promise.resolve(value).then(
          (result) => succeed(trace, result),
          (error) => fail(trace, error),
        );
        outcome = () => promise;
      } else {
        outcome = () => succeed(trace, value);
      }
    } catch (error) {
      outcome = () => fail(trace, error);
    }
    end.publish(trace);
    return outcome();
  });
}

function succeed(trace: Trace, result: unknown): unknown {
  trace.result = result;
  conclude(trace);
  return result;
}

function fail(trace: Trace, error: unknown): never {
  trace.error = error;
  channels?.error.publish(trace);
  conclude(trace);
  throw error;
}

function conclude(trace: Trace): void {
  channels?.asyncStart.publish(trace);
  channels?.asyncEnd.publish(trace);
}
