// Sends the requests of htimer/promises, which wait for room however their manager is driven. A delay counts from the
// call, however long its request waits.

import { copyOf } from '../../util/base/data.js';
import type { TimerError } from '../../util/base/errors.js';
import type { OnResult, RemoteOptions, Target, TimerData, TimerId } from '../../util/base/types.js';
import { FULL_RINGS } from '../group/layout.js';
import { CANCEL, IS_URGENT, ONE_SHOT, RESET, type Result } from '../ring/messages.js';
import type { Sender } from './sender.js';
import { MAX_WAITING, tooManyWaitingError, Unsent, UnsentLine } from './waiting.js';

/** Each method returns the timer's id if the request has been sent, or else the request, which then waits. */
export class AwaitedRequests {
  private readonly waitingAdds = new Map<Target, UnsentLine>();

  constructor(private readonly sender: Sender) {}

  /** @inline Sender.checkAdd, Sender.sendAdd */
  add(
    worker: Target,
    delayMs: number,
    handler: string | null,
    data: TimerData,
    listener: OnResult<Result>,
    options: RemoteOptions | undefined,
  ): TimerId | Unsent {
    const { sender, waitingAdds } = this;
    const timeMs = sender.context.time.deadlineAfter(delayMs);
    const command = sender.checkAdd(worker, handler, data, listener, options) | IS_URGENT;
    const periodMs = options?.periodMs ?? ONE_SHOT;
    const isBehind = waitingAdds.size > 0 && waitingAdds.get(worker)?.first() !== undefined;
    const id = isBehind ? null : sender.sendAdd(worker, command, timeMs, periodMs, data, listener);
    return id ?? this.waitWithAdd(worker, new Unsent(command, copyOf(data), timeMs, periodMs, listener));
  }

  reset(id: TimerId, delayMs: number, listener: OnResult<Result>): TimerId | Unsent {
    return this.change(RESET | IS_URGENT, id, this.sender.context.time.deadlineAfter(delayMs), listener);
  }

  cancel(id: TimerId, listener: OnResult<Result>): TimerId | Unsent {
    return this.change(CANCEL | IS_URGENT, id, 0, listener);
  }

  /** Cancels the timer of an add that was aborted. There is no caller to refuse, so this always waits. */
  undoAdd(id: TimerId): void {
    const { sender } = this;
    if (!sender.context.member.isOpen()) return;
    const outbox = sender.results.outbox(sender.ownerOf(id));
    if (!outbox.sendChange(CANCEL, id, 0, undefined)) outbox.waitWith(CANCEL, id, 0, undefined);
  }

  /** @inline Outbox.sendChange */
  private change(command: number, id: TimerId, timeMs: number, listener: OnResult<Result>): TimerId | Unsent {
    const { sender } = this;
    const { member } = sender.context;
    const owner = sender.ownerOf(id);
    member.checkOpen();
    const outbox = sender.results.outbox(owner);
    if (outbox.sendChange(command, id, timeMs, listener)) return id;
    member.counts[FULL_RINGS]++;
    if (!outbox.mayWait()) throw tooManyWaitingError(owner);
    const unsent = outbox.waitWith(command, id, timeMs, listener);
    // A request for a target that is gone has its result at once.
    return unsent.line === undefined ? id : unsent;
  }

  private waitWithAdd(worker: Target, unsent: Unsent): Unsent {
    const { sender, waitingAdds } = this;
    const { member } = sender.context;
    member.counts[FULL_RINGS]++;
    const line = waitingAdds.get(worker) ?? new UnsentLine(member);
    if (line.requests >= MAX_WAITING) throw tooManyWaitingError(worker);
    waitingAdds.set(worker, line);
    sender.results.onRoom.subscribe(this.sendWaitingAdds);
    return line.push(unsent);
  }

  private readonly sendWaitingAdds = (): void => {
    if (this.waitingAdds.size === 0 || !this.sender.context.member.isOpen()) return;
    for (const [worker, line] of this.waitingAdds) {
      for (let unsent = line.first(); unsent !== undefined; unsent = line.first()) {
        const outcome = this.tryAdd(worker, unsent);
        if (outcome === null) break;
        line.remove(unsent);
        unsent.onLeft?.(outcome);
      }
      if (line.requests === 0) this.waitingAdds.delete(worker);
    }
  };

  private tryAdd(worker: Target, unsent: Unsent): TimerId | TimerError | null {
    const { command, subject, timeMs, periodMs, listener } = unsent;
    const outbox = this.sender.route(worker, command);
    if (outbox === undefined) return this.sender.goneError(worker, command);
    return outbox.sendAdd(command, timeMs, periodMs, subject, listener);
  }
}
