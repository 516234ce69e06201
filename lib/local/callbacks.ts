// Every call into the user's code goes through here, so that all kinds of callback are treated alike.

import type { Counters } from '../group/stats.js';

export type OnError = (error: unknown) => void;

export class Callbacks {
  private readonly counters: Counters;
  private readonly onError: OnError | undefined;

  constructor(counters: Counters, onError: OnError | undefined) {
    this.counters = counters;
    this.onError = onError;
  }

  /** A throw goes to `onError`. If there is none, it leaves this call. */
  call<First, Second>(
    callback: (first: First, second: Second) => unknown,
    first: First,
    second: Second,
  ): void {
    try {
      callback(first, second);
    } catch (error) {
      this.report(error);
    }
  }

  private report(error: unknown): void {
    const { onError } = this;
    this.counters.countError();
    if (onError === undefined) throw error;
    onError(error);
  }
}
