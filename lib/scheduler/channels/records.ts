// The records in one worker's arena. A channel is a chain of blocks there, and a block a run of records.

import { kindOf, NUMBER, TEXT } from '../../util/base/data.js';
import { readText, writeText } from '../../util/base/text.js';
import type { TimerData } from '../../util/base/types.js';
import { byteView, float64View, int32View } from '../../util/runtime/shared.js';
import * as at from '../shared/layout.js';
import type { OpenScheduler } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';

// The kinds of record. All but the first two travel on the lane for messages.
const LINK = 0;
export const EVENT = 1;
/** An event that its home asks a peer to run. */
export const LEND = 2;
/** What a lent event has forwarded. Its home passes it on, in order. */
export const FORWARD = 3;
/** Its data is 1 if the handler has failed. */
export const DONE = 4;
/** A lent event that was not started. */
export const RETURN = 5;
/** An event that asked for a receipt has ended. */
export const RECEIPT = 6;
/** A LEND from a home that is unlinked. The peer keeps the event even if it cannot start the handler at once. */
export const LEND_TO_WAIT = 7;

// An event's tag is PLAIN, FORWARDED, or a number by which its producer asks for more than a plain event gets.
export const PLAIN = 0;
export const FORWARDED = -1;

/** A record as an object. In all kinds but EVENT, the tag is the number of a loan or of a receipt. */
export interface Message {
  readonly kind: number;
  readonly tag: number;
  readonly queue: number;
  readonly hash: number;
  readonly flow: Flow;
  readonly data: TimerData;
  /** For a loan: the epoch of the manager that it is meant for. For a stream's forward: its origin. */
  readonly extra: number;
}

/** A message that carries no event. */
export function bareMessage(kind: number, tag: number, data = 0, flow: Flow = 0): Message {
  return { kind, tag, queue: 0, hash: 0, flow, data, extra: 0 };
}

// A head:   size in words (20) | queue (6) | kind of data (2) | whether the flow is text (1) | kind (3)
const KIND_MASK = 7;
const TEXT_FLOW = 8;
const DATA_SHIFT = 4;
const DATA_MASK = 3;
const QUEUE_SHIFT = 6;
const QUEUE_MASK = 63;
const SIZE_SHIFT = 12;

const CACHE_LINE_WORDS = 16;
const MAX_WARMED_WORDS = 4096;

const wordsOf = (value: TimerData): number =>
  typeof value === 'number' ? 0 : at.wordsFor(typeof value === 'string' ? 2 * value.length : value.length);

/** The words that a record takes. */
export const sizeOf = (flow: Flow, data: TimerData): number =>
  typeof flow === 'number' && typeof data === 'number' ? at.RECORD_WORDS : sizeWithTail(flow, data);

const sizeWithTail = (flow: Flow, data: TimerData): number => at.RECORD_WORDS + wordsOf(flow) + wordsOf(data);

export const queueIn = (head: number): number => (head >> QUEUE_SHIFT) & QUEUE_MASK;
export const sizeIn = (head: number): number => head >>> SIZE_SHIFT;

/** A record is named by the offset of its first word. */
export class Records {
  readonly words: Int32Array;
  private readonly values: Float64Array;
  private readonly bytes: Uint8Array;

  constructor({ buffer, layout }: OpenScheduler, worker: number) {
    const start = layout.arenaByte(worker);
    const words = layout.blocks * layout.blockWords;
    this.words = int32View(buffer, start, words);
    this.values = float64View(buffer, start, words / 2);
    this.bytes = byteView(buffer, start, words * 4);
  }

  write(
    record: number,
    kind: number,
    queue: number,
    hash: number,
    flow: Flow,
    data: TimerData,
    tag: number,
  ): void {
    const { words, values } = this;
    const head = (queue << QUEUE_SHIFT) | kind;
    words[(record + at.HASH) | 0] = hash;
    words[(record + at.TAG) | 0] = tag;
    if (typeof flow === 'number' && typeof data === 'number') {
      words[record + at.HEAD] = (at.RECORD_WORDS << SIZE_SHIFT) | head;
      values[(record >> 1) + at.FLOW_VALUE] = flow;
      values[(record >> 1) + at.DATA_VALUE] = data;
    } else {
      this.writeWithTail(record, head, flow, data);
    }
  }

  /**
   * Takes a block's cache lines back from its last consumer, all at once. Otherwise each atomic store of a
   * position would wait for the line of its record, which doubles the cost of an event.
   */
  warm(start: number, words: number): void {
    const end = Math.min(words, MAX_WARMED_WORDS);
    for (let word = 0; word < end; word += CACHE_LINE_WORDS) this.words[start + word] = 0;
  }

  writeLink(record: number, nextBlock: number): void {
    this.words[record + at.HEAD] = LINK;
    this.words[record + at.NEXT_BLOCK] = nextBlock;
  }

  /** The record at an offset, or the one that a link there leads to. A link is always followed by a record. */
  resolve(offset: number): number {
    return this.words[offset + at.HEAD] === LINK ? this.words[offset + at.NEXT_BLOCK] : offset;
  }

  flow(record: number, head: number): Flow {
    const value = this.values[(record >> 1) + at.FLOW_VALUE];
    return (head & TEXT_FLOW) === 0 ? value : readText(this.words, record + at.RECORD_WORDS, value | 0);
  }

  /** Bytes are returned as a private copy. */
  data(record: number, head: number, flow: Flow): TimerData {
    const value = this.values[(record >> 1) + at.DATA_VALUE];
    const kind = (head >> DATA_SHIFT) & DATA_MASK;
    return kind === NUMBER ? value : this.payload(record + at.RECORD_WORDS + wordsOf(flow), kind, value);
  }

  message(record: number): Message {
    const { words } = this;
    const head = words[record + at.HEAD];
    const flow = this.flow(record, head);
    return {
      kind: head & KIND_MASK,
      tag: words[record + at.TAG],
      queue: queueIn(head),
      hash: words[record + at.HASH],
      flow,
      data: this.data(record, head, flow),
      extra: words[record + at.EXTRA],
    };
  }

  private payload(start: number, kind: number, length: number): TimerData {
    return kind === TEXT
      ? readText(this.words, start, length | 0)
      : this.bytes.slice(4 * start, 4 * start + length);
  }

  private writeWithTail(record: number, head: number, flow: Flow, data: TimerData): void {
    const isText = typeof flow === 'string';
    const dataStart = record + at.RECORD_WORDS + wordsOf(flow);
    const kinds = (kindOf(data) << DATA_SHIFT) | (isText ? TEXT_FLOW : 0);
    this.words[record + at.HEAD] = (sizeWithTail(flow, data) << SIZE_SHIFT) | kinds | head;
    this.values[(record >> 1) + at.FLOW_VALUE] = isText ? flow.length : flow;
    this.values[(record >> 1) + at.DATA_VALUE] = typeof data === 'number' ? data : data.length;
    if (isText) writeText(this.words, record + at.RECORD_WORDS, flow);
    if (typeof data === 'string') writeText(this.words, dataStart, data);
    else if (typeof data !== 'number' && data.length > 0) this.bytes.set(data, 4 * dataStart);
  }
}
