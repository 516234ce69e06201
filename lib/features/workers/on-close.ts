// A thread's side of `workers.close()`. Each request of the supervisor comes both by the doorbell, which reaches
// a thread whose event loop never turns, and by a message, which reaches one whose manager is not driven.

import { inspect } from 'node:util';
import type { MessagePort } from 'node:worker_threads';
import type { Internals } from '../../core/manager/internals.js';
import { isThenable } from '../../util/base/check.js';
import { NOW, type WorkSource } from '../../util/base/work.js';
import type { ThreadMessage, ThreadStatus } from './link.js';

export function listenForClose(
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
