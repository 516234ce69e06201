// All that a thread of actors sends to the caller's thread. It arrives in the order in which it is sent.

import { hashOfFlow, type KeptFlowTimer, type PortInternals } from '../../../scheduler/internals.js';
import { TimerError } from '../../../util/base/errors.js';
import type { Encoder } from '../codec/encoder.js';
import { type Board, bucketOf, type Ticket, weightOf } from '../shared/board.js';
import * as protocol from '../shared/protocol.js';
import type { Key } from '../shared/types.js';

/** `emit` throws once this much waits. */
const MAX_WAITING_BYTES = 256 * 2 ** 20;

export class Replies {
  private readonly port: PortInternals;
  private readonly board: Board;
  private readonly worker: number;
  private readonly maxDataBytes: number;
  /** Hears what waits in all, with each message. */
  private readonly onWeight: (weight: number) => void;

  constructor(
    port: PortInternals,
    board: Board,
    worker: number,
    maxDataBytes: number,
    onWeight: (weight: number) => void,
  ) {
    this.port = port;
    this.board = board;
    this.worker = worker;
    this.maxDataBytes = maxDataBytes;
    this.onWeight = onWeight;
  }

  /** A result that cannot be sent becomes the call's error. This and `failure` are good until the next is made. */
  result(call: Ticket, value: unknown): Uint8Array {
    try {
      const encoder = beginReply(protocol.RESULT, call);
      encoder.value(value, 'the result', this.maxDataBytes);
      return protocol.finish(encoder);
    } catch (error) {
      return this.failure(call, error);
    }
  }

  failure(call: Ticket, thrown: unknown): Uint8Array {
    const encoder = beginReply(protocol.FAILURE, call);
    encoder.thrown(thrown, this.maxDataBytes);
    return protocol.finish(encoder);
  }

  answer(call: Ticket, reply: Uint8Array): void {
    this.board.answer(call);
    this.send(reply);
  }

  emit(key: Key, data: unknown): void {
    if (this.board.weightOn(this.worker) > MAX_WAITING_BYTES) throw tooManyMessagesError();
    const encoder = beginAbout(protocol.MESSAGE, key);
    encoder.value(data, 'the message', this.maxDataBytes);
    this.sendWeighed(key, protocol.finish(encoder));
  }

  /** For a throw that has no caller. It is never refused, and a key that makes too many is held back. */
  fault(key: Key, thrown: unknown, timer?: KeptFlowTimer): void {
    const encoder = beginAbout(protocol.FAULT, key);
    encoder.own(timer?.name);
    encoder.own(timer?.data);
    encoder.thrown(thrown, this.maxDataBytes);
    this.sendWeighed(key, protocol.finish(encoder));
  }

  interrupted({ record, name }: KeptFlowTimer): void {
    const encoder = beginAbout(protocol.INTERRUPTED, record.flow);
    encoder.own(name);
    this.send(protocol.finish(encoder));
  }

  ready(): void {
    this.send(protocol.finish(protocol.begin(protocol.READY)));
  }

  private sendWeighed(key: Key, message: Uint8Array): void {
    this.board.weigh(this.worker, bucketOf(hashOfFlow(key)), 1, weightOf(message));
    this.onWeight(this.board.weightOn(this.worker));
    this.send(message);
  }

  private send(message: Uint8Array): void {
    if (message.length <= protocol.MAX_EVENT_BYTES) this.port.post(protocol.REPLIES, this.worker, message);
    else for (const piece of protocol.piecesOf(message)) this.port.post(protocol.REPLIES, this.worker, piece);
  }
}

function beginReply(kind: number, { slot, ticket }: Ticket): Encoder {
  const encoder = protocol.begin(kind);
  encoder.integer(slot);
  encoder.integer(ticket);
  return encoder;
}

function beginAbout(kind: number, key: Key): Encoder {
  const encoder = protocol.begin(kind);
  encoder.own(key);
  return encoder;
}

const tooManyMessagesError = (): Error =>
  new TimerError(
    'ERR_HTIMER_FULL',
    "256 MiB of this thread's messages wait for the caller. Emit less in one method, or make the 'message' listener quicker",
  );
