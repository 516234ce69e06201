// The steps of `workers.close()`: each thread's `onClose`, then the group, then the threads.

import type { TimerGroup } from '../../core/group/group.js';
import { closeGroup } from '../../core/group/lifecycle.js';
import { warn } from '../../util/base/warn.js';
import { realNow } from '../../util/time/fakes.js';
import { nextTurn } from '../../util/time/host.js';
import { resolvesWithin } from '../../util/time/waiting.js';
import type { Thread } from './thread.js';

const POLL_MS = 2;
/** A loop that has run no microtask for this long will let no promise settle until its manager closes. */
const BLOCKED_MS = 250;
/** The group closes this much before the deadline at the latest, so that one slow `onClose` ends no other thread. */
const RESERVE_SHARE = 0.2;
const MAX_RESERVE_MS = 250;

/** If no thread has an `onClose`, the group is closed by the time that this returns its promise. */
export async function shutDown(
  group: TimerGroup,
  threads: readonly Thread[],
  timeoutMs: number,
): Promise<void> {
  const deadline = realNow() + timeoutMs;
  const groupDeadline = deadline - Math.min(timeoutMs * RESERVE_SHARE, MAX_RESERVE_MS);
  const allExited = Promise.all(threads.map(({ exited }) => exited));
  const waits = threads.map(askToClose);
  while (waits.filter((isBusy) => isBusy()).length > 0 && realNow() < groupDeadline)
    await resolvesWithin(allExited, POLL_MS);
  closeGroup(group);

  await resolvesWithin(allExited, deadline - realNow());
  const lingering = threads.filter(({ hasExited }) => !hasExited);
  for (const { name } of lingering)
    warn(
      'HTIMER_CUT_SHORT',
      `${name} had not ended ${timeoutMs} ms after close was called, and was terminated`,
    );
  await Promise.all(lingering.map((thread) => thread.terminate()));
  for (const thread of threads) reportUnfinished(thread);
  // A warning is emitted a moment later, and the caller may be about to end the process.
  await nextTurn();
}

/** Returns a function that says whether the group should still stay open for this thread. */
function askToClose(thread: Thread): () => boolean {
  let blockedSince: number | undefined;
  thread.askToClose();
  return () => {
    if (thread.hasExited) return false;
    const stage = thread.status.stage();
    if (stage !== 'blocked') return stage === 'running' || (stage === 'ready' && thread.holdsId());
    blockedSince ??= realNow();
    return realNow() < blockedSince + BLOCKED_MS;
  };
}

function reportUnfinished(thread: Thread): void {
  const { name, status } = thread;
  const handlers = status.handlersCutShort();
  if (handlers > 0) {
    const what = `${name} was closed with ${handlers} event ${handlers === 1 ? 'handler' : 'handlers'} under way`;
    warn(
      'HTIMER_CUT_SHORT',
      thread.advise(what, 'To let handlers finish, await port.stop() in the onClose of joinGroup'),
    );
  }
  if (status.stage() === 'ready' || status.isInOnClose())
    warn('HTIMER_CUT_SHORT', `${name} did not finish its onClose`);
}
