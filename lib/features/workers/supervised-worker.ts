// Restarts the threads of one worker id. Each death is reported: by the next 'restart' event,
// by an 'error' event, by the promise of a restart, or else by a warning.

import type { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { openGroup } from '../../core/group/group.js';
import { isGroupClosed, watchWorker } from '../../core/group/lifecycle.js';
import { abandon, type LeftTable, warnOfLostTimers } from '../../core/manager/internals.js';
import { TimerError } from '../../util/base/errors.js';
import { warn } from '../../util/base/warn.js';
import { realNow } from '../../util/time/fakes.js';
import { safely } from '../../util/time/host.js';
import { resolvesWithin } from '../../util/time/waiting.js';
import type { ThreadSettings } from './options.js';
import type { OnDeath, RestartPolicy } from './policy.js';
import { type Exit, Thread } from './thread.js';

/** The threads of one worker id. At most one runs at a time. */
export class SupervisedWorker {
  /** The tables of the lineages that were abandoned under this id. */
  readonly leftTables: LeftTable[] = [];
  /** False once the id is left to others: it was given up, or its thread has closed its manager. */
  ownsId = true;
  /** The latest thread. It stays here until its exit has been dealt with. */
  private latest: Thread | undefined = undefined;
  private isSupervising = false;
  private isRetired = false;
  private endPause: (() => void) | undefined = undefined;
  /** The calls of `restart` that wait for a replacement. */
  private waiters: { resolve(): void; reject(error: unknown): void }[] = [];
  /** Set while the latest thread is ending because `restart` was called. */
  private requested: Error | undefined = undefined;
  /** The cause of a death that is waiting for its 'restart' event. */
  private unreported: unknown = undefined;

  constructor(
    private readonly settings: ThreadSettings,
    readonly workerId: number,
    private readonly policy: RestartPolicy,
    private readonly events: EventEmitter,
  ) {}

  /** The thread that has started and not yet ended. */
  thread(): Thread | undefined {
    return this.latest?.hasExited ? undefined : this.latest;
  }

  launch(): Thread {
    this.ownsId = true;
    this.latest = new Thread(this.settings, this.workerId, (error) => this.reportLate(error));
    return this.latest;
  }

  /** Replaces each thread that dies from now on. With a `cause`, it begins by starting one. */
  async supervise(cause?: unknown): Promise<void> {
    const onDeath = this.policy(this.workerId);
    const nextDeath = () => this.nextDeath(onDeath);
    this.isSupervising = true;
    try {
      for (cause ??= await nextDeath(); cause !== undefined; cause = await nextDeath())
        await this.replace(cause);
      this.stopSupervising(workersClosedError());
    } catch (error) {
      const isReported = this.waiters.length > 0;
      this.stopSupervising(error);
      if (!isReported || this.events.listenerCount('error') > 0) this.announce('error', error, this.workerId);
      if (!this.isSupervising) this.giveUp();
    }
  }

  /** Ends the thread, and resolves once a replacement has attached. If one is on its way already, this waits for it. */
  restart(): Promise<void> {
    if (this.isEnding()) return Promise.reject(workersClosedError());
    const attached = new Promise<void>((resolve, reject) => this.waiters.push({ resolve, reject }));
    const cause = new TimerError('ERR_HTIMER_WORKER_GONE', `worker ${this.workerId} was asked to restart`);
    if (!this.isSupervising) {
      void this.supervise(cause);
    } else if (this.latest?.hasAttached) {
      this.requested ??= cause;
      void this.latest.terminate(this.requested);
    } else {
      this.endPause?.();
    }
    return attached;
  }

  /** Whether the id's requests and events may yet be served, by its thread or by a replacement. */
  willServe(): boolean {
    const thread = this.thread();
    return thread?.hasAttached ? thread.holdsId() : this.isSupervising && !this.isEnding();
  }

  /** Abandons the id, unless somebody else has attached a manager under it. Returns its table. */
  abandon(): LeftTable | undefined {
    const { group } = this.settings;
    const table = this.ownsId ? abandon(openGroup(group), this.workerId, !isGroupClosed(group)) : undefined;
    this.ownsId = false;
    if (table !== undefined) this.leftTables.push(table);
    return table;
  }

  /** Leaves the id of a thread that has ended as if no supervisor had started it. */
  release({ worker }: Thread): void {
    this.ownsId = false;
    watchWorker(this.settings.group, this.workerId, worker);
  }

  /** Starts no further thread. */
  retire(): void {
    this.isRetired = true;
    this.endPause?.();
    for (const { reject } of this.waiters.splice(0)) reject(workersClosedError());
  }

  private giveUp(): void {
    const flowTimers = this.abandon()?.countFlowTimers() ?? 0;
    warnOfLostTimers(this.workerId, flowTimers, 'with timers of flows, which workers.close() cannot return');
  }

  private isEnding(): boolean {
    return this.isRetired || isGroupClosed(this.settings.group);
  }

  /** Resolves with the cause when it is time to replace the latest thread, or with undefined if it is not to be. */
  private async nextDeath(onDeath: OnDeath): Promise<unknown> {
    const thread = this.latest as Thread;
    const { wasClosed, error } = await thread.exited;
    const { requested } = this;
    const failure = error === requested ? undefined : error;
    this.latest = undefined;
    this.requested = undefined;
    this.warnOfUnreported();
    if (this.isEnding()) return this.reportLastExit({ wasClosed, error: failure });
    if (requested !== undefined) {
      this.noteDeath(failure);
      return failure ?? requested;
    }
    if (wasClosed && error !== undefined) throw error;
    if (wasClosed) return this.release(thread);

    const pauseMs = onDeath(error, thread.hasAttached, realNow());
    this.noteDeath(error);
    await resolvesWithin(new Promise<void>((resolve) => (this.endPause = resolve)), pauseMs);
    return this.isEnding() ? undefined : error;
  }

  private async replace(cause: unknown): Promise<void> {
    if (!(await this.launch().attached) || this.isRetired) return;
    for (const { resolve } of this.waiters.splice(0)) resolve();
    if (this.events.listenerCount('restart') === 0) this.warnOfUnreported();
    this.unreported = undefined;
    this.announce('restart', this.workerId, cause);
  }

  private stopSupervising(reason: unknown): void {
    this.isSupervising = false;
    this.warnOfUnreported();
    for (const { reject } of this.waiters.splice(0)) reject(reason);
  }

  private noteDeath(cause: unknown): void {
    this.unreported = cause;
    if (this.events.listenerCount('restart') === 0) this.warnOfUnreported();
  }

  private warnOfUnreported(): void {
    if (this.unreported !== undefined)
      warn('HTIMER_WORKER_DIED', `worker ${this.workerId} has died: ${inspect(this.unreported)}`);
    this.unreported = undefined;
  }

  /** A thread that finds the group closed, and throws for that reason, has not failed. */
  private reportLastExit({ wasClosed, error }: Exit): void {
    if (error === undefined || (error as TimerError).code === 'ERR_HTIMER_CLOSED') return;
    if (wasClosed) this.reportLate(error);
    else this.unreported = error;
  }

  /** A throw while the group closes is worth knowing, but not worth ending the process for. */
  private reportLate(error: unknown): void {
    if (this.events.listenerCount('error') > 0) this.announce('error', error);
    else warn('HTIMER_WORKER_DIED', `a worker failed while its group closed: ${inspect(error)}`);
  }

  private announce(event: string, ...args: unknown[]): void {
    safely(() => this.events.emit(event, ...args));
  }
}

export function workersClosedError(): Error {
  return new TimerError('ERR_HTIMER_CLOSED', 'the workers are closed, so none is restarted');
}
