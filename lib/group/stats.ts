// Each worker's counters: worker-local values inside the group's buffer. Only the worker writes
// them, with plain stores, and no decision of the library depends on them.

import { type OpenGroup, openGroup, type TimerGroup } from './group.js';
import { COUNTERS } from './layout.js';
import { membershipsOf } from './membership.js';
import { localValues } from './worker-local.js';

/** Timers that ended with no cancel. `pending` is worked out from it, which saves each add and cancel a store. */
const ENDED = 0;
const ADDED = 1;
const RESET = 2;
const CANCELED = 3;
const EXPIRED = 4;
const RING_FULL = 5;
const ERRORS = 6;
const MAX_LATENESS_MS = 7;

/** The counts run on through all the managers that have held the worker id. */
export interface WorkerStats {
  workerId: number;
  /** Whether an open manager holds the id. */
  attached: boolean;
  pending: number;
  /** Timers armed on this worker's wheel, whoever asked. `reset` and `canceled` count likewise. */
  added: number;
  reset: number;
  canceled: number;
  /** Runs, so a periodic timer counts each time. */
  expired: number;
  /** Calls on this worker that a full ring refused. */
  ringFull: number;
  /** Throws from this worker's callbacks. */
  errors: number;
  /** The longest time from a deadline's tick to the manage call that ran it. */
  maxLatenessMs: number;
}

/** @internal */
export class Counters {
  private readonly values: Float64Array;

  constructor({ buffer, layout }: OpenGroup, worker: number) {
    this.values = localValues(buffer, layout.countersByte, worker, Float64Array, COUNTERS);
  }

  /** Writes off the timers of earlier managers. */
  clearPending(): void {
    this.values[ENDED] = this.values[ADDED] - this.values[CANCELED];
  }

  countAdd(): void {
    this.values[ADDED]++;
  }

  countReset(): void {
    this.values[RESET]++;
  }

  countCancel(): void {
    this.values[CANCELED]++;
  }

  countRun(): void {
    this.values[EXPIRED]++;
  }

  countLastRun(): void {
    this.values[ENDED]++;
  }

  countRingFull(): void {
    this.values[RING_FULL]++;
  }

  countError(): void {
    this.values[ERRORS]++;
  }

  noteLateness(ms: number): void {
    if (ms > this.values[MAX_LATENESS_MS]) this.values[MAX_LATENESS_MS] = ms;
  }

  read(workerId: number, attached: boolean): WorkerStats {
    const values = this.values;
    const finished = values[ENDED] + values[CANCELED];
    return {
      workerId,
      attached,
      pending: attached ? Math.max(values[ADDED] - finished, 0) : 0,
      added: values[ADDED],
      reset: values[RESET],
      canceled: values[CANCELED],
      expired: values[EXPIRED],
      ringFull: values[RING_FULL],
      errors: values[ERRORS],
      maxLatenessMs: values[MAX_LATENESS_MS],
    };
  }
}

/** One row for each worker, from any thread. A busy worker's counts are not all from one instant. */
export function groupStats(group: TimerGroup): WorkerStats[] {
  const open = openGroup(group);
  return membershipsOf(open).map((membership) =>
    new Counters(open, membership.worker).read(membership.worker, membership.isAttached()),
  );
}
