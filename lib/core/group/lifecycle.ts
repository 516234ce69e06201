// Ending managers from outside, on any thread.

import { checkFunction, checkObject } from '../../util/base/check.js';
import { atomics } from '../../util/runtime/shared.js';
import { bitOf, Doorbell } from './doorbell.js';
import { checkWorkerId, type OpenGroup, openGroup, type TimerGroup } from './group.js';
import { RUNS, SUPERVISORS } from './layout.js';
import { endAllEpochs, isClosed, Membership, membershipsOf } from './membership.js';
import { countsOf } from './stats.js';
import { children, mayBeSameThread, SOME_THREAD, threadTag } from './thread.js';

/** What `watchWorker` needs of a `Worker` from worker_threads. */
export interface WatchedWorker {
  readonly threadId?: number;
  once(event: 'exit', listener: () => void): unknown;
}

/** The `threadId` of a Worker that has exited. */
const EXITED = -1;

/**
 * Wakes and closes every manager of the group, and lets no new one attach. Each can still call
 * `close()` for the timers that it held.
 */
export function closeGroup(group: TimerGroup): void {
  endAllEpochs(openGroup(group));
}

/**
 * Says that a worker's thread has ended without closing its manager, which frees its id. Call it once the thread has
 * stopped, and before you start a replacement. The id is abandoned if none has attached after 30 seconds.
 */
export function markWorkerGone(group: TimerGroup, workerId: number): void {
  membershipOf(group, workerId).evict(SOME_THREAD);
}

/**
 * Does what `markWorkerGone` does when a worker's thread exits, unless another thread holds the id by then. On Node, the
 * thread that made the group, and any that has a manager in it, does this by itself for each `Worker` that it starts.
 */
export function watchWorker(group: TimerGroup, workerId: number, worker: WatchedWorker): void {
  const membership = membershipOf(group, workerId);
  checkObject('worker', worker);
  checkFunction('worker.once', worker.once);
  const thread = children().tagOf(worker);
  if (worker.threadId !== EXITED) worker.once('exit', () => membership.evict(thread));
  else if (thread !== SOME_THREAD || mayBeHeldByUnseen(membership)) membership.evict(thread);
}

/** @internal Frees the ids of each thread that this one has started, when it ends. */
export function watchChildren(group: OpenGroup): void {
  // A listener lives at least to the end of the present job, and must not hold on to the addresses of kept timers.
  const memberships = membershipsOf({ ...group, keptBuffers: undefined });
  children().onExit.add(group.buffer, (thread) => {
    for (const membership of memberships) if (membership.holder() === thread) membership.evict(thread);
  });
}

/** @internal Marks a thread gone whose supervisor decides what becomes of its id. */
export function evictSupervised(group: TimerGroup, workerId: number, threadId?: number): void {
  membershipOf(group, workerId).evict(threadTag(threadId), true);
}

/** @internal Counts a call of `startWorkers` in (1) or out (-1), and returns how many the group then has. */
export const countSupervisors = (group: TimerGroup, change: number): number =>
  atomics.add(openGroup(group).control, SUPERVISORS, change) + change;

/** @internal */
export const isGroupClosed = (group: TimerGroup): boolean => isClosed(openGroup(group));

/** @internal Whether a thread has an open manager under a worker id. */
export function isHeldBy(group: TimerGroup, workerId: number, threadId: number): boolean {
  const membership = membershipOf(group, workerId);
  return membership.isAttached() && mayBeSameThread(membership.holder(), threadTag(threadId));
}

/** @internal Rings a worker's doorbell with the worker's own bit, which its manager hears under any driver. */
export function ringWorker(group: TimerGroup, workerId: number): void {
  new Doorbell(openGroup(group), workerId).ring(bitOf(workerId));
}

/** @internal How many timer callbacks have begun under a worker id. */
export const timerRunsOf = (group: TimerGroup, workerId: number): number =>
  countsOf(openGroup(group), workerId)[RUNS];

function mayBeHeldByUnseen(membership: Membership): boolean {
  return !membership.isAttached() || children().mayBeUnseen(membership.holder());
}

function membershipOf(group: TimerGroup, workerId: number): Membership {
  const open = openGroup(group);
  checkWorkerId(open, workerId);
  return new Membership(open, workerId);
}
