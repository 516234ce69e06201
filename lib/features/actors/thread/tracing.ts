// Traces methods as `tracePromise` traces an async function. The channel's own `tracePromise` will not do for a method
// that is not async: it publishes no `asyncEnd` after a throw, and it puts off the reply, so that a subscriber could
// change what a caller gets.

import { tracingChannel } from 'node:diagnostics_channel';
import { isThenable } from '../../../util/base/check.js';
import type { Key } from '../shared/types.js';

export interface Trace {
  readonly key: Key;
  readonly method: string;
  readonly kind: 'call' | 'timer';
  readonly context: unknown;
  result?: unknown;
  error?: unknown;
}

const channels = tracingChannel<unknown, Trace>('htimer.actor');

/** A bound store counts as a subscriber. */
export const isTraced = (): boolean => channels.hasSubscribers;

/** One traced run of a method. Only for when `isTraced()`. */
export class TracedRun {
  private isOver = false;

  constructor(private readonly trace: Trace) {}

  /** Returns or throws what the method does. */
  run(method: () => unknown): unknown {
    const { start, end } = channels;
    return start.runStores(this.trace, () => {
      let outcome: () => unknown;
      try {
        const value = method();
        if (isThenable(value)) return Promise.resolve(value).then(this.succeed, this.rethrow);
        outcome = () => this.succeed(value);
      } catch (error) {
        outcome = () => this.rethrow(error);
      } finally {
        end.publish(this.trace);
      }
      return outcome();
    });
  }

  private readonly succeed = (result: unknown): unknown => {
    this.conclude({ result });
    return result;
  };

  private readonly rethrow = (error: unknown): never => {
    this.conclude({ error });
    throw error;
  };

  /** Only the first call counts, so a method that was given up ends there, whatever it does later. */
  conclude(outcome: Pick<Trace, 'result' | 'error'>): void {
    if (this.isOver) return;
    this.isOver = true;
    const trace = Object.assign(this.trace, outcome);
    if ('error' in outcome) channels.error.publish(trace);
    channels.asyncStart.publish(trace);
    channels.asyncEnd.publish(trace);
  }
}
