// Both sides of `hangMs`: a thread's signs of life, and the supervisor's checks for them.
//
//   a thread that                        shows life when
//   sleeps in wait(), or polls           its manager hears the doorbell, which each check rings
//   is inside one long manage call       a callback begins
//   has an event loop that turns         a timeout runs, even if nothing drives its manager

import type { TimerGroup } from '../../core/group/group.js';
import { ringWorker, timerRunsOf } from '../../core/group/lifecycle.js';
import type { Internals } from '../../core/manager/internals.js';
import { repeatWithin, watchWait } from '../../util/time/waiting.js';
import type { ThreadStatus } from './link.js';

/** The thread's side. Timers' callbacks need no beat, since the group counts them already. */
export function startHeartbeat(internals: Internals, status: ThreadStatus, hangMs: number): void {
  const { member, callbacks } = internals.context;
  member.bell.subscribe({ lookAt: status.beat });
  callbacks.beforeEachCall(status.beat);
  internals.onClosed(repeatWithin(hangMs, status.beat));
}

/** What the watchdog needs of a thread. */
export interface WatchedThread {
  readonly workerId: number;
  readonly status: ThreadStatus;
  /** Whether silence would be a fault just now. */
  mustAnswer(): boolean;
  onHung(): void;
}

/** The supervisor's side. Returns a function that ends the watch. */
export function watchForHang(group: TimerGroup, thread: WatchedThread, hangMs: number): () => void {
  const { workerId, status } = thread;
  let lastSigns = 0;
  function isSilent(): boolean {
    const before = lastSigns;
    lastSigns = status.beats() + timerRunsOf(group, workerId);
    ringWorker(group, workerId);
    return lastSigns === before && thread.mustAnswer();
  }
  return watchWait(hangMs, isSilent, () => thread.onHung());
}
