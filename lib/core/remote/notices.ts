// A sender's `notify` timers on one target.
//
// The add's result and the notice of the end come over different rings, in either order. This
// keeps them in order for the caller: 'added' first, and then exactly one end.

import type { OnResult, TimerEnd, TimerId } from '../../util/base/types.js';
import type { HeldResults } from './held-results.js';
import type { Result } from './messages.js';

interface NotifyTimer {
  readonly onResult: OnResult<Result>;
  isAdded: boolean;
  /** An end that came before 'added'. */
  end: TimerEnd | undefined;
}

export class Notices {
  /** How many ends wait for their `'added'`. Each is delivered in the same manage call as its `'added'`. */
  earlyEnds = 0;
  private readonly byId = new Map<TimerId, NotifyTimer>();

  constructor(private readonly held: HeldResults) {}

  /** Begins to follow a timer, and returns the listener for its add's result. */
  begin(id: TimerId, onResult: OnResult<Result>): OnResult<Result> {
    this.byId.set(id, { onResult, isAdded: false, end: undefined });
    return this.onAddResult;
  }

  /** The first end counts, and later ones are ignored. */
  end(id: TimerId, end: TimerEnd): void {
    const timer = this.byId.get(id);
    if (timer === undefined) return;
    if (timer.end === undefined && !timer.isAdded) this.earlyEnds++;
    timer.end ??= end;
    if (!timer.isAdded) return;
    this.byId.delete(id);
    this.held.holdEnd(timer.onResult, timer.end, id);
  }

  endAll(end: TimerEnd): void {
    for (const id of this.byId.keys()) this.end(id, end);
  }

  private readonly onAddResult = (result: Result, id: TimerId): unknown => {
    const timer = this.byId.get(id) as NotifyTimer;
    const { onResult, end } = timer;
    timer.isAdded = true;
    if (end !== undefined) this.earlyEnds--;
    if (result !== 'added') this.byId.delete(id);
    else if (end !== undefined) this.end(id, end);
    return onResult(result, id);
  };
}
