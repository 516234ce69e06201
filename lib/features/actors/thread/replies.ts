// All that a thread of actors sends to the caller's thread. It arrives in the order in which it is sent.
// A key that sends messages faster than the caller's listeners take them is held back.

import type { Member } from '../../../core/member/member.js';
import { TimerError } from '../../../util/base/errors.js';
import type { Encoder } from '../codec/encoder.js';
import type { Encoded } from '../codec/memory.js';
import { putThrown } from '../codec/thrown.js';
import { recycle } from '../codec/writer.js';
import { type Board, bucketOf, CROWDED_BYTES, type Ticket, WEIGHT, weightOf } from '../shared/board.js';
import type { PipeWriter } from '../shared/pipe.js';
import * as protocol from '../shared/protocol.js';
import type { Key, TimerInfo } from '../shared/types.js';
import type { Resident } from './resident.js';

/** `emit` throws once this much waits. */
const MAX_WAITING_BYTES = 256 * 2 ** 20;

/** What a call is to be told. */
export interface Reply {
  readonly kind: number;
  readonly bytes: Encoded;
}

export class Replies {
  /** While it is false, the thread is not crowded. */
  private mayBeCrowded = true;
  /** By their buckets. The caller rings when one is no longer heavy. */
  private readonly parked = new Map<number, Set<Resident>>();

  constructor(
    private readonly member: Member,
    private readonly writer: PipeWriter,
    private readonly board: Board,
    private readonly maxDataBytes: number,
  ) {}

  /** A result that cannot be sent becomes the call's error. */
  result(value: unknown): Reply {
    try {
      const encoder = protocol.begin();
      encoder.value(value, 'the result', this.maxDataBytes);
      return { kind: protocol.RESULT, bytes: protocol.finish(encoder) };
    } catch (error) {
      return this.failure(error);
    }
  }

  failure(thrown: unknown): Reply {
    const encoder = protocol.begin();
    putThrown(encoder, thrown, this.maxDataBytes);
    return { kind: protocol.FAILURE, bytes: protocol.finish(encoder) };
  }

  answer({ slot, ticket }: Ticket, { kind, bytes }: Reply): void {
    this.send(protocol.tagOf(kind, slot), bytes, ticket);
  }

  emit(key: Key, data: unknown): void {
    this.checkRoom();
    const encoder = protocol.begin();
    encoder.own(key);
    encoder.value(data, 'the message', this.maxDataBytes);
    this.sendWeighed(protocol.MESSAGE, key, encoder);
  }

  /** For a throw that has no caller. It is never refused, and a key that makes too many is held back. */
  fault(key: Key | undefined, thrown: unknown, timer?: TimerInfo): void {
    const encoder = beginAboutTimer(key, timer);
    putThrown(encoder, thrown, this.maxDataBytes);
    this.sendWeighed(protocol.FAULT, key, encoder);
  }

  interrupted(key: Key, timer: TimerInfo): void {
    this.send(protocol.INTERRUPTED, protocol.finish(beginAboutTimer(key, timer)));
  }

  send(tag: number, message = protocol.NO_BYTES, ticket = 0): void {
    if (this.member.isOpen() && this.writer.send(tag, ticket, message) === undefined) recycle(message);
  }

  checkRoom(): void {
    if (this.board.load(this.member.worker, WEIGHT) <= MAX_WAITING_BYTES) return;
    throw new TimerError(
      'ERR_HTIMER_FULL',
      "256 MiB of this thread's messages wait for the caller. Emit less in one method, or make the 'message' listener quicker",
    );
  }

  /** Returns whether the key must begin no turn. It is then parked until `release` gives it back. */
  parks(owner: Resident): boolean {
    if (!this.mayBeCrowded) return false;
    const bucket = bucketOf(owner.key);
    if (!this.holds(bucket)) return false;
    this.parked.set(bucket, (this.parked.get(bucket) ?? new Set<Resident>()).add(owner));
    return true;
  }

  release(resume: (owner: Resident) => void): void {
    if (this.parked.size === 0) return;
    for (const [bucket, owners] of this.parked)
      if (!this.holds(bucket) && this.parked.delete(bucket)) owners.forEach(resume);
  }

  /** During a close, an instance's `onEnd` matters more. */
  private holds(bucket: number): boolean {
    const { board, member } = this;
    this.mayBeCrowded = board.load(member.worker, WEIGHT) > CROWDED_BYTES;
    return this.mayBeCrowded && board.isHeavy(member.worker, bucket) && !board.isClosing();
  }

  private sendWeighed(kind: number, key: Key | undefined, encoder: Encoder): void {
    const message = protocol.finish(encoder);
    if (!this.member.isOpen()) return;
    this.board.weigh(this.member.worker, bucketOf(key), 1, weightOf(message));
    this.mayBeCrowded = true;
    this.send(kind, message);
  }
}

function beginAboutTimer(key: Key | undefined, timer: TimerInfo | undefined): Encoder {
  const encoder = protocol.begin();
  encoder.own(key);
  encoder.own(timer?.method);
  if (timer === undefined) return encoder;
  encoder.own(timer.id);
  encoder.list(timer.args, timer.method, Infinity);
  return encoder;
}
