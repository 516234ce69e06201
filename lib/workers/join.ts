import { workerData } from 'node:worker_threads';
import { checkOptionNames } from '../base/check.js';
import { TimerError } from '../base/errors.js';
import type { NamesIn } from '../base/types.js';
import type { MemberOptions } from '../manager/options.js';
import { TimerManager } from '../manager/timer-manager.js';
import type { Invitation } from './invitation.js';

/**
 * Makes the manager of a thread that `startWorkers` has started, and returns it with the `data` that was
 * given there. The caller drives it, for example with `timers.start()`.
 *
 * `Types` may state the type of each handler's data, as it does for `createGroup`.
 */
// biome-ignore lint/suspicious/noExplicitAny: like workerData, it is whatever the other thread has sent
export function joinGroup<Types = unknown, Data = any>(
  options: Omit<MemberOptions<NamesIn<Types>, NoInfer<Types>>, 'group' | 'workerId'> = {},
): { timers: TimerManager<NamesIn<Types>, Types>; data: Data } {
  checkOptionNames(options, ['handlers', 'maxTimers', 'onError']);
  const invitation: Invitation | undefined = workerData?.htimer;
  if (invitation?.port === undefined) {
    throw new TimerError(
      'ERR_HTIMER_BAD_GROUP',
      'joinGroup works only on a thread that startWorkers has started. Elsewhere, use new TimerManager({ group })',
    );
  }
  const { group, workerId, data, port } = invitation;
  const timers = new TimerManager({ ...(options as object), group, workerId });
  port.postMessage('attached');
  return { timers: timers as never, data: data as Data };
}
