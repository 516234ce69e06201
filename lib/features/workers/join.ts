import { workerData } from 'node:worker_threads';
import { internalsOf } from '../../core/manager/internals.js';
import type { MemberOptions } from '../../core/manager/options.js';
import { TimerManager } from '../../core/manager/timer-manager.js';
import { checkFunction, checkOptionNames } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import type { NamesIn } from '../../util/base/types.js';
import { statusIn, type ThreadMessage, type WorkerData } from './link.js';
import { listenForClose } from './on-close.js';
import { startHeartbeat } from './watchdog.js';

/**
 * Makes the manager of a thread that `startWorkers` has started, and returns it with the `data` that was
 * given there. The caller drives it, for example with `timers.start()`.
 *
 * `Types` may state the type of each handler's data, as it does for `createGroup`.
 */
// biome-ignore lint/suspicious/noExplicitAny: like workerData, it is whatever the other thread has sent
export function joinGroup<Types = unknown, Data = any>(
  options: Omit<MemberOptions<NamesIn<Types>, NoInfer<Types>>, 'group' | 'workerId'> & {
    /** `workers.close()` calls this and awaits it, while the manager is still open. */
    onClose?: () => unknown;
  } = {},
): { timers: TimerManager<NamesIn<Types>, Types>; data: Data } {
  checkOptionNames(options, ['handlers', 'maxTimers', 'onError', 'onClose']);
  const { onClose, ...managerOptions } = options;
  if (onClose !== undefined) checkFunction('onClose', onClose);
  const given: WorkerData | undefined = workerData?.htimer;
  if (given?.port === undefined) {
    throw new TimerError(
      'ERR_HTIMER_BAD_GROUP',
      'joinGroup works only on a thread that startWorkers has started. Elsewhere, use new TimerManager({ group })',
    );
  }
  const { group, workerId, data, hangMs, port } = given;
  const timers = new TimerManager({ ...(managerOptions as object), group, workerId });
  const internals = internalsOf(timers);
  const status = statusIn(given.status);
  status.noteOpen();
  internals.onClosed(() => status.noteClosed(internals.underWay()));
  if (Number.isFinite(hangMs)) startHeartbeat(internals, status, hangMs);
  listenForClose(internals, status, port, onClose);
  port.postMessage('attached' satisfies ThreadMessage);
  return { timers: timers as never, data: data as Data };
}
