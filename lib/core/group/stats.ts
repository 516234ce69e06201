// Each worker's counters: worker-local values inside the group's buffer. Only the worker writes
// them, with plain stores, and only the check for hung threads decides anything by one of them.

import { WeakList } from '../../util/containers/weak-list.js';
import { perThread } from '../../util/runtime/runtime.js';
import { type OpenGroup, openGroup, type TimerGroup } from './group.js';
import * as at from './layout.js';
import { membershipsOf } from './membership.js';
import { localValues } from './worker-local.js';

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
  /** The periods that `missed: 'skip'` or `'delay'` has left out. */
  skippedRuns: number;
  /** This worker's requests that found a ring full, whether they were refused or had to wait. */
  ringFull: number;
  /** This worker's requests that wait for room in a ring now. */
  waitingRequests: number;
  /** Throws from this worker's callbacks. */
  errors: number;
}

/** @internal One worker's counters, by the indexes in layout.ts. */
export const countsOf = ({ buffer, layout }: OpenGroup, worker: number): Float64Array =>
  localValues(buffer, layout.countersByte, worker, Float64Array, at.COUNTERS);

/** @internal */
export function statsOf(counts: Float64Array, workerId: number, attached: boolean): WorkerStats {
  const finished = counts[at.ENDS] + counts[at.CANCELS];
  return {
    workerId,
    attached,
    pending: attached ? Math.max(counts[at.ADDS] - finished, 0) : 0,
    added: counts[at.ADDS],
    reset: counts[at.RESETS],
    canceled: counts[at.CANCELS],
    expired: counts[at.RUNS],
    skippedRuns: counts[at.SKIPPED_RUNS],
    ringFull: counts[at.FULL_RINGS],
    waitingRequests: attached ? counts[at.WAITING_REQUESTS] : 0,
    errors: counts[at.ERRORS],
  };
}

/** One row for each worker, from any thread. A busy worker's counts are not all from one instant. */
export function groupStats(group: TimerGroup): WorkerStats[] {
  const open = openGroup(group);
  return membershipsOf(open).map((membership) =>
    statsOf(countsOf(open, membership.worker), membership.worker, membership.isAttached()),
  );
}

/** @internal What `workers.close` needs to know of a scheduler. */
export interface EventCounter {
  readonly groupIdentity: string;
  /** How many events a worker has yet to handle. Those behind a closed port count only `evenIfClosed`. */
  count(worker: number, evenIfClosed: boolean): number;
}

/** @internal The counters of the schedulers that this thread has made, or has opened a port on. */
export const eventCounters = (): WeakList<EventCounter> => perThread('eventCounters', () => new WeakList());
