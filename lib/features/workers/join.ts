import { inspect } from 'node:util';
import { type MessagePort, workerData } from 'node:worker_threads';
import { type Internals, internalsOf } from '../../core/manager/internals.js';
import type { MemberOptions } from '../../core/manager/options.js';
import { TimerManager } from '../../core/manager/timer-manager.js';
import { checkFunction, checkOptionNames, isThenable } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import type { NamesIn } from '../../util/base/types.js';
import { NOW, type WorkSource } from '../../util/base/work.js';
import { startHeartbeat, statusIn, type ThreadMessage, type ThreadStatus, type WorkerData } from './link.js';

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

/**
 * A thread's side of `workers.close()`. Each request of the supervisor comes both by the doorbell, which reaches
 * a thread whose event loop never turns, and by a message, which reaches one whose manager is not driven.
 */
function listenForClose(
  internals: Internals,
  status: ThreadStatus,
  port: MessagePort,
  onClose: (() => unknown) | undefined,
): void {
  const { member, callbacks } = internals.context;
  let removeSource: (() => void) | undefined;
  /** This is one of the manager's sources of work, but only from the request until the call. */
  const source: WorkSource = {
    work(limit) {
      if (limit === 0 || !callbacks.mayCall()) return 0;
      removeSource?.();
      void callOnClose(callbacks.slice === undefined);
      return 1;
    },
    nextWorkTick: () => (status.stage() === 'ready' ? NOW : Infinity),
    close: () => removeSource?.(),
  };

  /** A look at the doorbell must run no callback, so this only makes work for a manage call. */
  function lookAt(peer: number): void {
    const request = peer === member.worker ? status.request() : 'none';
    if (request === 'end') member.retire();
    else if (request === 'onClose' && status.stage() === 'ready')
      removeSource ??= internals.addSource(source);
  }

  /** `mayBlock` says that the program's own loop has made this call, and may never let a promise settle. */
  async function callOnClose(mayBlock: boolean): Promise<void> {
    if (status.stage() !== 'ready' || !member.isOpen()) return;
    status.setStage('running');
    try {
      const returned = onClose?.();
      if (isThenable(returned)) {
        if (mayBlock) status.setStage('blocked');
        void Promise.resolve().then(() => status.setStage('running'));
        await returned;
      }
    } catch (thrown) {
      sendThrown(port, thrown);
    }
    status.setStage('done');
  }

  if (onClose !== undefined) status.setStage('ready');
  member.bell.subscribe({ lookAt });
  port.on('message', () => (status.request() === 'end' ? member.retire() : void callOnClose(false))).unref();
  internals.onClosed(() => {
    if (status.request() === 'none') status.setStage('none');
  });
  lookAt(member.worker);
}

function sendThrown(port: MessagePort, thrown: unknown): void {
  try {
    port.postMessage({ thrown } satisfies ThreadMessage);
  } catch {
    port.postMessage({ thrown: new Error(inspect(thrown)) } satisfies ThreadMessage);
  }
}
