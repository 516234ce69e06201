// The steps of `workers.close()`: the work that was accepted, each thread's `onClose`, the managers, and the threads.

import { type OpenGroup, openGroup, type TimerGroup } from '../../core/group/group.js';
import { closeGroup, countSupervisors, isGroupClosed } from '../../core/group/lifecycle.js';
import { type Membership, membershipsOf } from '../../core/group/membership.js';
import { eventCounters } from '../../core/group/stats.js';
import { Positions } from '../../core/manager/internals.js';
import type { WorkerTimer } from '../../util/base/types.js';
import { warn } from '../../util/base/warn.js';
import { distance } from '../../util/containers/bits.js';
import { realNow } from '../../util/time/fakes.js';
import { nextTurn, setRealAlarm } from '../../util/time/host.js';
import { resolvesWithin } from '../../util/time/waiting.js';
import type { ClosedWorkers, ThreadSettings } from './options.js';
import type { SupervisedWorker } from './supervised-worker.js';
import type { Thread } from './thread.js';

const POLL_MS = 2;
/** A loop that has run no microtask for this long will let no promise settle until its manager closes. */
const BLOCKED_MS = 250;
/** The group closes this much before the deadline at the latest, so that one slow `onClose` ends no other thread. */
const RESERVE_SHARE = 0.2;
const MAX_RESERVE_MS = 250;
/** The work of a manager on another thread is waited for only while it makes progress within this time. */
const PROGRESS_MS = 50;

/** The workers of each close that is under way on this thread, with the identity of their group. */
const closing = new Map<readonly SupervisedWorker[], string>();

/** If a group's last close has nothing to wait for, the managers are closed by the time that this returns its promise. */
export const shutDown: typeof takeSteps = (settings, workers, timeoutMs) => {
  closing.set(workers, openGroup(settings.group).identity);
  return takeSteps(settings, workers, timeoutMs).finally(() => closing.delete(workers));
};

async function takeSteps(
  { group, isDrained, label }: ThreadSettings,
  workers: readonly SupervisedWorker[],
  timeoutMs: number,
): Promise<ClosedWorkers> {
  const startMs = realNow();
  const deadline = startMs + timeoutMs;
  const groupDeadline = deadline - Math.min(timeoutMs * RESERVE_SHARE, MAX_RESERVE_MS);
  const watchWork = (): (() => boolean) => (isDrained ? () => false : watchAcceptedWork(group));

  // The caller may be about to close the group's other workers too.
  if (countSupervisors(group, 0) > 1) await nextTurn();
  // Threads that die are still replaced meanwhile. Half of the time stays for `onClose`.
  for (const hasWork = watchWork(); hasWork() && realNow() < startMs + timeoutMs / 2; ) await pause();
  for (const worker of workers) worker.retire();
  const threads = workers.flatMap((worker) => worker.thread() ?? []);
  const waits = threads.map(askToClose);
  while (waits.filter((isBusy) => isBusy()).length > 0 && realNow() < groupDeadline) await pause();
  const isLate = (): boolean => realNow() >= groupDeadline;
  for (const hasWork = watchWork(); hasWork() && !isLate(); ) await pause();
  if (!isDrained) reportUndone(group, workers, isLate());

  if (countSupervisors(group, -1) === 0) closeGroup(group);
  else for (const thread of threads) thread.ask('end');
  await endThreads(threads, deadline, timeoutMs);
  for (const thread of threads) reportUnfinished(thread, label === undefined);
  for (const worker of workers) worker.abandon();
  // A warning is emitted a moment later, and the caller may be about to end the process.
  await nextTurn();

  const tables = workers.flatMap(({ leftTables }) => leftTables);
  let timers: WorkerTimer[] | undefined;
  return {
    get timers() {
      timers ??= tables.flatMap((table) => table.listTimers()).sort((a, b) => a.deadline - b.deadline);
      return timers;
    },
  };
}

const pause = (): Promise<void> => new Promise((resolve) => setRealAlarm(resolve, POLL_MS, true));
const warnCutShort = (message: string): void => warn('HTIMER_CUT_SHORT', message);

/** Returns a function that says whether accepted work is still worth waiting for. Closes wait for each other's, which may be forwarded. */
function watchAcceptedWork(group: TimerGroup): () => boolean {
  const open = openGroup(group);
  const accepted = new AcceptedWork(open);
  const workAt = (ids: number[]): number =>
    ids.reduce((sum, id) => sum + accepted.requestsAt(id) + accepted.eventsAt(id, false), 0);
  let [elsewhere, progressMs] = [0, 0];
  return () => {
    if (isGroupClosed(group)) return false;
    const workers = [...closing].flatMap(([some, identity]) => (identity === open.identity ? some : []));
    if (workAt(workers.flatMap((worker) => (worker.willServe() ? worker.workerId : []))) > 0) return true;
    // The last close ends the other managers too, such as the caller's, which may have notices or events to take.
    const others =
      countSupervisors(group, 0) > 1 ? [] : membershipsOf(open).filter((other) => other.isAttached());
    const before = elsewhere;
    elsewhere = workAt(others.map(({ worker }) => worker));
    if (elsewhere !== before) progressMs = realNow();
    return elsewhere > 0 && realNow() < progressMs + PROGRESS_MS;
  };
}

/** Requests that have come only just now are not reported, unless the time has run out or the worker has no thread. */
function reportUndone(group: TimerGroup, workers: readonly SupervisedWorker[], isLate: boolean): void {
  const accepted = new AcceptedWork(openGroup(group));
  for (const worker of isGroupClosed(group) ? [] : workers) {
    const thread = worker.thread();
    if (!worker.ownsId || (thread?.hasAttached && !thread.holdsId())) continue;
    const requests = isLate || !worker.willServe() ? accepted.requestsAt(worker.workerId) : 0;
    const events = accepted.eventsAt(worker.workerId, true);
    const undone = `${requests} requests unserved and ${events} events unhandled`;
    if (requests + events > 0) warnCutShort(`worker ${worker.workerId} was closed with ${undone}`);
  }
}

async function endThreads(threads: readonly Thread[], deadline: number, timeoutMs: number): Promise<void> {
  const allExited = Promise.all(threads.map(({ exited }) => exited));
  await resolvesWithin(allExited, deadline - realNow());
  const lingering = threads.filter(({ hasExited }) => !hasExited);
  for (const { name } of lingering)
    warnCutShort(`${name} had not ended ${timeoutMs} ms after close was called, and was terminated`);
  await Promise.all(lingering.map((thread) => thread.terminate()));
}

/** Returns a function that says whether the group should still stay open for this thread. */
function askToClose(thread: Thread): () => boolean {
  let blockedSince: number | undefined;
  thread.ask('onClose');
  return () => {
    if (thread.hasExited) return false;
    const stage = thread.status.stage();
    if (stage !== 'blocked') return stage === 'running' || (stage === 'ready' && thread.holdsId());
    blockedSince ??= realNow();
    return realNow() < blockedSince + BLOCKED_MS;
  };
}

function reportUnfinished({ name, status }: Thread, givesAdvice: boolean): void {
  const handlers = status.handlersCutShort();
  if (handlers > 0) {
    const what = `${name} was closed with ${handlers} event ${handlers === 1 ? 'handler' : 'handlers'} under way`;
    const advice = 'To let handlers finish, await port.stop() in the onClose of joinGroup';
    warnCutShort(givesAdvice ? `${what}. ${advice}` : what);
  }
  if (status.stage() === 'ready' || status.isInOnClose()) warnCutShort(`${name} did not finish its onClose`);
}

interface OpenRing {
  readonly sender: Membership;
  readonly target: number;
  readonly positions: Positions;
  /** Where its requests end. That is not known while some still wait on the sender. */
  end?: number;
}

/**
 * The work that a group has accepted and not yet done. It counts the requests that there were when it was made, so a
 * sender that goes on sending cannot hold a close up.
 */
class AcceptedWork {
  private readonly rings: OpenRing[] = [];

  constructor(private readonly group: OpenGroup) {
    const members = membershipsOf(group);
    for (const sender of members) {
      for (const { worker: target } of members) {
        const ring = { sender, target, positions: new Positions(group, sender.worker, target) };
        if (requestsIn(ring) > 0) this.rings.push(ring);
      }
    }
  }

  /** The requests that a worker has yet to serve or to send. Those that wait on one sender count as one. */
  requestsAt(worker: number): number {
    const isTheirs = ({ sender, target, end }: OpenRing): boolean =>
      target === worker || (sender.worker === worker && end === undefined);
    return this.rings.filter(isTheirs).reduce((sum, ring) => sum + requestsIn(ring), 0);
  }

  /** Later events count too, since they cannot be told from the forwards of earlier ones. */
  eventsAt(worker: number, evenIfClosed: boolean): number {
    const counters = eventCounters()
      .all()
      .filter(({ groupIdentity }) => groupIdentity === this.group.identity);
    return counters.reduce((sum, { count }) => sum + count(worker, evenIfClosed), 0);
  }
}

function requestsIn(ring: OpenRing): number {
  const { positions, sender } = ring;
  const isWaiting = ring.end === undefined && positions.isSenderWaiting() && sender.isAttached();
  const served = positions.loadServed();
  const end = ring.end ?? positions.loadPublished(served);
  if (!isWaiting) ring.end = end;
  return Math.max(distance(served, end), 0) + Number(isWaiting);
}
