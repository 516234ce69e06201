// The records in one worker's arena. A channel is a chain of blocks there, and a block a run of records.

import { kindOf, NUMBER, TEXT } from '../../base/data.js';
import { readText, writeText } from '../../base/text.js';
import type { TimerData } from '../../base/types.js';
import { byteView, float64View, int32View, uint16View } from '../../group/shared.js';
import * as at from './layout.js';
import type { OpenScheduler } from './scheduler.js';
import type { Flow } from './types.js';

// The kinds of record. All but the first two travel on the lane for loans.
const LINK = 0;
export const EVENT = 1;
/** An event that its home asks a peer to run. */
export const LEND = 2;
/** What a lent event has forwarded. Its home passes it on, in order. */
export const FORWARD = 3;
export const DONE = 4;
/** A lent event that was not started. */
export const RETURN = 5;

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

export const sizeOf = (flow: Flow, data: TimerData): number =>
  at.RECORD_WORDS + wordsOf(flow) + wordsOf(data);

/** A record is named by the offset of its first word. */
export class Records {
  private readonly words: Int32Array;
  private readonly values: Float64Array;
  private readonly units: Uint16Array;
  private readonly bytes: Uint8Array;

  constructor({ buffer, layout }: OpenScheduler, worker: number) {
    const start = layout.arenaByte(worker);
    const words = layout.blocks * layout.blockWords;
    this.words = int32View(buffer, start, words);
    this.values = float64View(buffer, start, words / 2);
    this.units = uint16View(buffer, start, words * 2);
    this.bytes = byteView(buffer, start, words * 4);
  }

  write(
    record: number,
    size: number,
    kind: number,
    queue: number,
    hash: number,
    flow: Flow,
    data: TimerData,
  ): void {
    const { words, values } = this;
    const isText = typeof flow === 'string';
    words[record + at.HEAD] =
      (size << SIZE_SHIFT) |
      (queue << QUEUE_SHIFT) |
      (kindOf(data) << DATA_SHIFT) |
      (isText ? TEXT_FLOW : 0) |
      kind;
    words[record + at.HASH] = hash;
    values[(record >> 1) + at.FLOW_VALUE] = isText ? flow.length : flow;
    values[(record >> 1) + at.DATA_VALUE] = typeof data === 'number' ? data : data.length;
    if (size > at.RECORD_WORDS) this.writeTail(record + at.RECORD_WORDS, flow, data);
  }

  /**
   * Takes a block's cache lines back from its last consumer, all at once. Otherwise each atomic store of a
   * position would wait for the line of its record, which doubles the cost of an event.
   */
  warm(start: number, words: number): void {
    for (let word = 0; word < Math.min(words, MAX_WARMED_WORDS); word += CACHE_LINE_WORDS)
      this.words[start + word] = 0;
  }

  writeLink(record: number, nextBlock: number): void {
    this.words[record + at.HEAD] = LINK;
    this.words[record + at.NEXT_BLOCK] = nextBlock;
  }

  word(record: number, field: number): number {
    return this.words[record + field];
  }

  setWord(record: number, field: number, word: number): void {
    this.words[record + field] = word;
  }

  /** The record at an offset, or the one that a link there leads to. A link is always followed by a record. */
  resolve(offset: number): number {
    return this.words[offset + at.HEAD] === LINK ? this.words[offset + at.NEXT_BLOCK] : offset;
  }

  kind(record: number): number {
    return this.words[record + at.HEAD] & KIND_MASK;
  }

  queue(record: number): number {
    return (this.words[record + at.HEAD] >> QUEUE_SHIFT) & QUEUE_MASK;
  }

  /** The offset behind a record. */
  end(record: number): number {
    return record + (this.words[record + at.HEAD] >>> SIZE_SHIFT);
  }

  flow(record: number): Flow {
    const value = this.values[(record >> 1) + at.FLOW_VALUE];
    return (this.words[record + at.HEAD] & TEXT_FLOW) === 0
      ? value
      : readText(this.units, 2 * (record + at.RECORD_WORDS), value);
  }

  /** Bytes are a private copy. */
  data(record: number, flow: Flow): TimerData {
    const value = this.values[(record >> 1) + at.DATA_VALUE];
    const kind = (this.words[record + at.HEAD] >> DATA_SHIFT) & DATA_MASK;
    if (kind === NUMBER) return value;
    const start = record + at.RECORD_WORDS + wordsOf(flow);
    return kind === TEXT
      ? readText(this.units, 2 * start, value)
      : this.bytes.slice(4 * start, 4 * start + value);
  }

  private writeTail(start: number, flow: Flow, data: TimerData): void {
    if (typeof flow === 'string') writeText(this.units, 2 * start, flow);
    const dataStart = start + wordsOf(flow);
    if (typeof data === 'string') writeText(this.units, 2 * dataStart, data);
    else if (typeof data !== 'number' && data.length > 0) this.bytes.set(data, 4 * dataStart);
  }
}
