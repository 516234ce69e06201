import { TimerError } from '../errors.js';
import type { Seat } from '../group/membership.js';
import type { Counters } from '../group/stats.js';

/** Decides whether a manager may act, and where its callbacks' errors go. */
export class Guard {
  private readonly seat: Seat;
  private readonly term: number;
  private readonly counters: Counters;
  private readonly onError: ((error: unknown) => void) | undefined;
  /** Whether a manage call is under way. */
  isManaging = false;

  constructor(seat: Seat, term: number, counters: Counters, onError: ((error: unknown) => void) | undefined) {
    this.seat = seat;
    this.term = term;
    this.counters = counters;
    this.onError = onError;
  }

  /** A manager is open for as long as its term lasts, whoever ends it. */
  isOpen(): boolean {
    return this.seat.glance() === this.term;
  }

  checkOpen(): void {
    if (!this.isOpen()) throw closedError(this.seat.worker);
  }

  checkNotManaging(): void {
    if (this.isManaging) throw reenteredError();
  }

  /** Hands an error to `onError`, or throws it if there is none. */
  report(error: unknown): void {
    const { onError } = this;
    this.counters.countError();
    if (onError === undefined) throw error;
    onError(error);
  }
}

export function closedError(worker: number): TimerError {
  return new TimerError('ERR_HTIMER_CLOSED', `the manager of worker ${worker} is closed. Make a new one`);
}

function reenteredError(): TimerError {
  return new TimerError(
    'ERR_HTIMER_REENTERED',
    'a callback cannot call manage, manageTime, process or wait. Return, and the next call will do the work',
  );
}
