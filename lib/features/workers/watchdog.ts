// Both sides of `hangMs`: a thread's signs of life, and the supervisor's checks for them.
//
//   a thread that                        shows life when
//   sleeps in wait(), or polls           its manager hears the doorbell, which each check rings
//   is inside one long manage call       a callback begins
//   has an event loop that turns         a timeout runs, even if nothing drives its manager

import type { TimerGroup } from '../../core/group/group.js';
import { ringWorker, timerRunsOf } from '../../core/group/lifecycle.js';
import type { Internals } from '../../core/manager/internals.js';
import { repeatWithin } from '../../util/time/waiting.js';
import type { ThreadStatus } from './link.js';

/** The thread's side. Timers' callbacks need no beat, since the group counts them already. */
export function startHeartbeat(internals: Internals, status: ThreadStatus, hangMs: number): void {
  const { member, callbacks } = internals.context;
  member.bell.subscribe({ lookAt: status.beat });
  callbacks.beforeEachCall(status.beat);
  internals.onClosed(repeatWithin(hangMs, status.beat));
}

/** The supervisor's side. Returns a check that says whether the thread has given no sign of life since the last check. */
export function silenceCheckOf(group: TimerGroup, workerId: number, status: ThreadStatus): () => boolean {
  let lastSigns = 0;
  return () => {
    const before = lastSigns;
    lastSigns = status.beats() + timerRunsOf(group, workerId);
    ringWorker(group, workerId);
    return lastSigns === before;
  };
}
