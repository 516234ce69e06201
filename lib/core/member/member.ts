// What a manager is in its group: the worker id that it holds, and for which epoch.

import { TimerError } from '../../util/base/errors.js';
import type { OpenGroup } from '../group/group.js';
import { ADDS, CANCELS, ENDS, STATE, WAITING_REQUESTS } from '../group/layout.js';
import { isClosed, Membership, membershipsOf } from '../group/membership.js';
import { countsOf } from '../group/stats.js';
import { THIS_THREAD } from '../group/thread.js';
import { BellReader } from './bell-reader.js';

export class Member {
  readonly worker: number;
  readonly epoch: number;
  /** The epoch of the first manager whose timers and requests this manager has inherited, or else its own epoch. */
  readonly lineage: number;
  readonly membership: Membership;
  readonly counts: Float64Array;
  readonly bell: BellReader;
  // `isOpen` is on every hot path, so it reads the word itself.
  private readonly control: Int32Array;
  private readonly stateWord: number;
  /** The state in which the manager counts as open. That is its epoch, except in `actAsOpen`. */
  private openState: number;
  private hasLeft = false;
  /** Why the manager is closed. It is worked out once, since a close may reject many promises. */
  private reason: string | undefined = undefined;

  /** Takes a worker id, or the first that is free. `hasHandler` has a flag for each of the group's handlers. */
  constructor(
    readonly group: OpenGroup,
    workerId: number | undefined,
    hasHandler: readonly boolean[],
  ) {
    const candidates = workerId === undefined ? membershipsOf(group) : [new Membership(group, workerId)];
    const membership = isClosed(group) ? undefined : candidates.find((candidate) => candidate.acquire());
    if (membership === undefined)
      throw isClosed(group) ? groupClosedError() : takenError(workerId, candidates.length);
    const epoch = membership.attach(hasHandler);
    // A group that closes meanwhile either ends the new epoch or is seen here. Peers may have seen this
    // manager attached already, so it closes as their managers do, and its constructor does not throw.
    if (isClosed(group)) membership.endEpoch();
    membership.announce();

    this.worker = membership.worker;
    this.epoch = epoch;
    this.openState = epoch;
    this.lineage = membership.lineageOf(epoch);
    this.membership = membership;
    this.control = group.control;
    this.stateWord = group.layout.membershipWord(this.worker) + STATE;
    this.counts = countsOf(group, this.worker);
    // The timers of earlier managers count as ended, so that `pending` starts at 0.
    this.counts[ENDS] = this.counts[ADDS] - this.counts[CANCELS];
    this.counts[WAITING_REQUESTS] = 0;
    this.bell = new BellReader(group, this.worker);
  }

  /** A manager is open for as long as its epoch lasts, whoever ends it. */
  isOpen(): boolean {
    return this.control[this.stateWord] === this.openState;
  }

  /** Like `isOpen`, for a loop that makes no other call: a compiler may move a plain read out of such a loop. */
  isStillOpen(): boolean {
    return this.membership.state() === this.epoch;
  }

  /** Runs `action` as if the manager were open, if it is closed but still holds its id. No successor can come then. */
  actAsOpen(action: () => void): void {
    if (!this.isOpen() && this.membership.holder() === THIS_THREAD) this.openState = -this.epoch;
    if (this.isOpen()) action();
    this.openState = this.epoch;
  }

  leave(): void {
    this.hasLeft = this.isOpen();
    if (this.hasLeft) this.membership.leave();
    else this.membership.handOver(this.epoch);
  }

  /** Closes the manager as a death would, so that its kept timers stay in their table. */
  retire(): void {
    if (!this.isOpen()) return;
    this.reason = ', since workers.close() has ended its thread';
    this.membership.endEpoch();
  }

  checkOpen(): void {
    if (!this.isOpen()) throw this.closedError();
  }

  closedError(): TimerError {
    this.reason ??= this.whyClosed();
    const message = `the manager of worker ${this.worker} is closed${this.reason}`;
    return new TimerError('ERR_HTIMER_CLOSED', message);
  }

  private whyClosed(): string {
    if (isClosed(this.group)) return ', since closeGroup closed its group. Make a new group with createGroup';
    if (this.hasLeft) return '. Make a new one';
    return ', since markWorkerGone or watchWorker marked it gone. Mark a worker only once its thread has stopped, and make a new manager';
  }
}

const groupClosedError = (): TimerError =>
  new TimerError('ERR_HTIMER_CLOSED', 'the group is closed. Make a new one with createGroup');

const IF_DEAD = 'A thread that died keeps its id until markWorkerGone or watchWorker frees it';

function takenError(workerId: number | undefined, workers: number): TimerError {
  return new TimerError(
    'ERR_HTIMER_WORKER_TAKEN',
    workerId === undefined
      ? `all ${workers} worker ids have a manager. Close one, or make the group with more workers. ${IF_DEAD}`
      : `workerId ${workerId} has a manager already. Close that one, or choose another id. ${IF_DEAD}`,
  );
}
