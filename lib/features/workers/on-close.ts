// A thread's side of `workers.close()`. Each request of the supervisor comes both by the doorbell, which reaches
// a thread whose event loop never turns, and by a message, which reaches one whose manager is not driven.

import { inspect } from 'node:util';
import type { MessagePort } from 'node:worker_threads';
import type { Internals } from '../../core/manager/internals.js';
import { NOW, type WorkSource } from '../../util/base/work.js';
import type { ThreadMessage, ThreadStatus } from './link.js';

/** This is one of the manager's sources of work, but only from the request until the call. */
export class OnClose implements WorkSource {
  private removeSource: (() => void) | undefined = undefined;

  constructor(
    private readonly internals: Internals,
    private readonly status: ThreadStatus,
    private readonly port: MessagePort,
    private readonly callback: (() => unknown) | undefined,
  ) {}

  listen(): void {
    const { internals, status, port } = this;
    const { member } = internals.context;
    if (this.callback !== undefined) status.setStage('ready');
    member.bell.subscribe(this);
    port.on('message', () => (status.request() === 'end' ? member.retire() : this.call(false))).unref();
    internals.onClosed(() => {
      if (status.request() === 'none') status.setStage('none');
    });
    this.lookAt(member.worker);
  }

  /** A look at the doorbell must run no callback, so this only makes work for a manage call. */
  lookAt(peer: number): void {
    const { member } = this.internals.context;
    const request = peer === member.worker ? this.status.request() : 'none';
    if (request === 'end') member.retire();
    else if (request === 'onClose' && this.status.stage() === 'ready')
      this.removeSource ??= this.internals.addSource(this);
  }

  work(limit: number): number {
    const { callbacks } = this.internals.context;
    if (limit === 0 || !callbacks.mayCall()) return 0;
    this.removeSource?.();
    this.call(callbacks.slice === undefined);
    return 1;
  }

  nextWorkTick(): number {
    return this.status.stage() === 'ready' ? NOW : Infinity;
  }

  close(): void {
    this.removeSource?.();
  }

  /** `mayBlock` says that the program's own loop has made this call, and may never let a promise settle. */
  private call(mayBlock: boolean): void {
    const { status, callback } = this;
    if (status.stage() !== 'ready' || !this.internals.context.member.isOpen()) return;
    status.setStage('running');
    try {
      const returned = callback?.() as PromiseLike<unknown> | undefined;
      if (typeof returned?.then === 'function') void this.awaitReturned(returned, mayBlock);
      else status.setStage('done');
    } catch (error) {
      this.fail(error);
    }
  }

  private async awaitReturned(returned: PromiseLike<unknown>, mayBlock: boolean): Promise<void> {
    const { status } = this;
    if (mayBlock) status.setStage('blocked');
    void Promise.resolve().then(() => status.setStage('running'));
    try {
      await returned;
      status.setStage('done');
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(thrown: unknown): void {
    try {
      this.port.postMessage({ thrown } satisfies ThreadMessage);
    } catch {
      this.port.postMessage({ thrown: new Error(inspect(thrown)) } satisfies ThreadMessage);
    }
    this.status.setStage('done');
  }
}
