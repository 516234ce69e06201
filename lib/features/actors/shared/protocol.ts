// What the caller's thread and the actors' threads say to each other. Each message is the data of an event.
//
//   on CALLS, under the key          CALL              slot, ticket, method, arguments, and the context if there is that option
//   on REPLIES, under the worker     RESULT, FAILURE   slot, ticket, what was returned or thrown
//                                    MESSAGE           key, what was emitted
//                                    FAULT             key, the name and data of its timer if it has one, what was thrown
//                                    INTERRUPTED       key, the name of a timer whose run a death has cut short
//                                    READY             nothing. The thread has taken over, and has emptied its channel

import { Buffer } from 'node:buffer';
import type { Flow, Scheduler } from '../../../scheduler/shared/types.js';
import { INTERNAL_VERSION } from '../../../util/runtime/runtime.js';
import { Encoder } from '../codec/encoder.js';

export const CALL = 0;
export const RESULT = 1;
export const FAILURE = 2;
export const MESSAGE = 3;
export const FAULT = 4;
export const INTERRUPTED = 5;
export const READY = 6;
// A long message travels in pieces, so that the channels' blocks can be small. Each has one of these before its bytes.
export const FIRST_PIECE = 7;
const PIECE = 8;
const LAST_PIECE = 9;
export const MAX_EVENT_BYTES = 16_384;

export const CALLER = 0;

// The queues.
export const CALLS = 'calls';
export const REPLIES = 'replies';
/** Its events go ahead of all calls. Their data is one of the numbers below, or the ticket of the word to close. */
export const CONTROL = 'control';
/** Calls of this key have been withdrawn, and may be waiting behind one that is stuck. */
export const SWEEP = 'sweep';

/** A thread's first event, which it sends to itself. */
export const TAKE_OVER = -1;
/** The caller has had a turn to add its listeners, so restored timers may run. */
export const RELEASE = -2;
/** Most of the messages of this key's bucket have been taken. */
export const TAKEN = -3;

/** A class that extends `Actor` has this function, which makes its thread serve it. */
export const SERVE = `htimer.${INTERNAL_VERSION}.serve`;
/** And this one, which serves it on a manager of the caller's thread. */
export const SERVE_HERE = `htimer.${INTERNAL_VERSION}.serveHere`;

/** What every thread gets. */
export interface Setup {
  readonly scheduler: Scheduler;
  /** The memory of the `Board`. */
  readonly board: SharedArrayBuffer;
  /** That of the `Gauges`, if they are monitored. */
  readonly gauges: SharedArrayBuffer | undefined;
  /** The threads' worker ids, which run from 1 up. */
  readonly workers: readonly number[];
  readonly data: unknown;
  readonly hangMs: number;
  readonly idleMs: number;
  readonly maxDataBytes: number;
  readonly hasContext: boolean;
  /** Each method that a restored timer names, and the index of the first record that does. */
  readonly restoredMethods: Map<string, number>;
}

/** The slot of the word that tells a thread to close. Those of the calls come after them. */
export const closeSlotOf = (worker: number): number => worker - 1;

const idle: { encoder: Encoder | undefined } = { encoder: undefined };

/** Begins a message. A getter in a value may begin another, and then gets an encoder of its own. */
export function begin(kind: number): Encoder {
  const encoder = idle.encoder ?? new Encoder();
  idle.encoder = undefined;
  encoder.clear();
  encoder.integer(kind);
  return encoder;
}

/** Returns the message, which is good until the next one is begun. */
export function finish(encoder: Encoder): Uint8Array {
  idle.encoder = encoder;
  return encoder.written();
}

/** For a message that is longer than MAX_EVENT_BYTES. Each piece is good until the next is made. */
export function* piecesOf(message: Uint8Array): Generator<Uint8Array> {
  const piece = new Uint8Array(MAX_EVENT_BYTES);
  for (let start = 0; start < message.length; start += MAX_EVENT_BYTES - 1) {
    const part = message.subarray(start, start + MAX_EVENT_BYTES - 1);
    piece[0] = start === 0 ? FIRST_PIECE : start + part.length < message.length ? PIECE : LAST_PIECE;
    piece.set(part, 1);
    yield piece.subarray(0, 1 + part.length);
  }
}

/** The start of the message that an event begins, or undefined for a later piece. */
export function headOf(data: Uint8Array): Uint8Array | undefined {
  if (data[0] < FIRST_PIECE) return data;
  return data[0] === FIRST_PIECE ? data.subarray(1) : undefined;
}

export class Assembler {
  /** The messages that have begun to come. */
  readonly byFlow = new Map<Flow, Uint8Array[]>();

  /** Returns a message once it is whole. One may lack its start or its end, and is then dropped. */
  add(flow: Flow, data: Uint8Array): Uint8Array | undefined {
    if (data[0] < FIRST_PIECE) return data;
    if (data[0] === FIRST_PIECE) this.byFlow.set(flow, []);
    const pieces = this.byFlow.get(flow);
    pieces?.push(data.subarray(1));
    if (pieces === undefined || data[0] !== LAST_PIECE) return undefined;
    this.byFlow.delete(flow);
    return Buffer.concat(pieces);
  }
}
