// Has a timer expire where the manager has stated that no callback runs.
import { isMainThread, parentPort } from 'node:worker_threads';
import * as htimer from 'htimer';
import { internalsOf } from '#lib/core/manager/internals.js';

/** Returns what came of it. */
export function breakInvariant({ TimerManager } = htimer) {
  const timers = new TimerManager({ clock: 'manual' });
  timers.add(1, () => {});
  internalsOf(timers).context.callbacks.forbid();
  try {
    return `${timers.manageTime(1)} ran`;
  } catch (error) {
    return error.message;
  }
}

if (!isMainThread) parentPort.postMessage(breakInvariant());
