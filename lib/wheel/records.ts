// What the wheel knows about each key. A key's fields lie side by side, since with many timers the cost
// of an operation is the cache lines that it misses.

import { capacityFor, copyInto } from '../base/growth.js';

// A record, in Int32 words. The deadline takes two.
const STAMP = 2;
const TAG = 3;
const WORD_BYTES = 4;

export const UNTAGGED = 3;
/** With a word for the wheel's owner. */
export const TAGGED = 4;

export class Records {
  capacity: number;
  private readonly recordWords: number;
  private words: Int32Array;
  /** For the deadlines, which need not be aligned. */
  private view: DataView;

  constructor(recordWords: typeof UNTAGGED | typeof TAGGED, capacity: number) {
    this.capacity = capacityFor(capacity);
    this.recordWords = recordWords;
    this.words = new Int32Array(this.capacity * recordWords);
    this.view = new DataView(this.words.buffer);
  }

  deadline(key: number): number {
    return this.view.getFloat64(key * this.recordWords * WORD_BYTES, true);
  }

  setDeadline(key: number, tick: number): void {
    this.view.setFloat64(key * this.recordWords * WORD_BYTES, tick, true);
  }

  stamp(key: number): number {
    return this.words[key * this.recordWords + STAMP];
  }

  prefetch(key: number): number {
    return this.stamp(key) & 1;
  }

  /** Returns the new stamp. */
  restamp(key: number): number {
    return ++this.words[key * this.recordWords + STAMP] | 0;
  }

  tag(key: number): number {
    return this.words[key * TAGGED + TAG];
  }

  setTag(key: number, tag: number): void {
    this.words[key * TAGGED + TAG] = tag;
  }

  growFor(key: number): void {
    const capacity = capacityFor(key + 1);
    this.words = copyInto(new Int32Array(capacity * this.recordWords), this.words);
    this.view = new DataView(this.words.buffer);
    this.capacity = capacity;
  }
}
