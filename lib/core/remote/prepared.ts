// Requests that are checked now and sent later. A delay counts from now, however long its request waits for room.

import { copyOf } from '../../util/base/data.js';
import type { TimerError } from '../../util/base/errors.js';
import type { Target, TimerData, TimerId, TimerOptions } from '../../util/base/types.js';
import { refusalError } from './held-results.js';
import { CANCEL, ONE_SHOT, RESET, type Result } from './messages.js';
import type { Sender } from './sender.js';

/** Each call tries to send the request, and returns the timer's id, or null if the ring is full. */
export type PreparedRequest = (onResult: (result: Result) => void) => TimerId | null;

export class PreparedRequests {
  constructor(private readonly sender: Sender) {}

  /** Calls `listener` whenever a ring to another worker may have room again. */
  onRoom(listener: () => void): void {
    this.sender.results.onRoom.subscribe(listener);
  }

  add(
    worker: Target,
    delayMs: number,
    handler: string,
    data: TimerData,
    options: TimerOptions,
  ): PreparedRequest {
    const { sender } = this;
    const timeMs = this.sender.context.time.deadlineAfter(delayMs);
    const command = sender.checkAdd(worker, handler, data, undefined, options);
    const ownData = copyOf(data);
    return (onResult) =>
      sender.sendAdd(worker, command, timeMs, options.periodMs ?? ONE_SHOT, ownData, onResult);
  }

  reset(id: TimerId, delayMs: number): PreparedRequest {
    return this.change(RESET, id, this.sender.context.time.deadlineAfter(delayMs));
  }

  cancel(id: TimerId): PreparedRequest {
    return this.change(CANCEL, id, 0);
  }

  /** Cancels a remote timer with no result, as soon as there is room. */
  cancelSoon(id: TimerId): void {
    const { sender } = this;
    if (this.sender.context.member.isOpen()) sender.route(sender.ownerOf(id), CANCEL)?.sendSoon(CANCEL, id);
  }

  refusalError(id: TimerId, result: Result): TimerError {
    return refusalError(this.sender.ownerOf(id), result, `timer ${id}`);
  }

  private change(command: number, id: TimerId, timeMs: number): PreparedRequest {
    const owner = this.sender.ownerOf(id);
    this.sender.context.member.checkOpen();
    const outbox = this.sender.results.outbox(owner);
    return (onResult) => (outbox.sendChange(command, id, timeMs, onResult) ? id : null);
  }
}
