// Packs a few numbers, strings and byte arrays into words, closely enough that most lists fit one cell.
// Each value is a byte for its kind, and then its contents. A string or an array has its length before them.

import { readNarrowText, readText } from '../../util/base/text.js';
import type { TimerData } from '../../util/base/types.js';

const END = 0;
const INTEGER = 1;
const DOUBLE = 2;
const NARROW_TEXT = 3;
const WIDE_TEXT = 4;
const BYTES = 5;
/** A length takes one byte, or this byte and four more. */
const LONG = 255;
/** The most that a value takes besides its contents. */
const OVERHEAD_BYTES = 9;
const NEEDS_WIDE = /[\u0100-\uffff]/;

export class Packer {
  /** What `pack` has written, or what `unpack` is to read. */
  words = new Int32Array(64);
  private bytes = new Uint8Array(this.words.buffer);
  private view = new DataView(this.words.buffer);
  private offset = 0;

  /** Makes room for this many words, and keeps those that are there. */
  reserve(length: number): void {
    if (length <= this.words.length) return;
    const old = this.words;
    this.words = new Int32Array(2 * length);
    this.words.set(old);
    this.bytes = new Uint8Array(this.words.buffer);
    this.view = new DataView(this.words.buffer);
  }

  /** Packs the values into `words`, and returns how many words they take. */
  pack(values: readonly TimerData[]): number {
    this.offset = 0;
    for (const value of values) {
      const contentBytes = typeof value === 'number' ? 0 : 2 * value.length;
      this.reserve(((this.offset + OVERHEAD_BYTES + contentBytes) >> 2) + 2);
      if (typeof value === 'number') this.putNumber(value);
      else if (typeof value === 'string') this.putText(value);
      else this.putBytes(value);
    }
    this.bytes[this.offset] = END;
    return (this.offset >> 2) + 1;
  }

  unpack(): TimerData[] {
    const values: TimerData[] = [];
    for (this.offset = 0; this.bytes[this.offset] !== END; )
      values.push(this.takeValue(this.bytes[this.offset++]));
    return values;
  }

  private putNumber(value: number): void {
    const isInteger = Object.is(value | 0, value);
    this.bytes[this.offset++] = isInteger ? INTEGER : DOUBLE;
    if (isInteger) this.view.setInt32(this.advance(4), value);
    else this.view.setFloat64(this.advance(8), value);
  }

  private putText(text: string): void {
    const isWide = NEEDS_WIDE.test(text);
    this.putHead(isWide ? WIDE_TEXT : NARROW_TEXT, text.length);
    for (let i = 0; i < text.length; i++) {
      if (isWide) this.view.setUint16(this.advance(2), text.charCodeAt(i), true);
      else this.bytes[this.offset++] = text.charCodeAt(i);
    }
  }

  private putBytes(bytes: Uint8Array): void {
    this.putHead(BYTES, bytes.length);
    if (bytes.length > 0) this.bytes.set(bytes, this.advance(bytes.length));
  }

  private putHead(kind: number, length: number): void {
    this.bytes[this.offset++] = kind;
    this.bytes[this.offset++] = Math.min(length, LONG);
    if (length >= LONG) this.view.setInt32(this.advance(4), length);
  }

  private takeValue(kind: number): TimerData {
    const { bytes, view } = this;
    if (kind === INTEGER) return view.getInt32(this.advance(4));
    if (kind === DOUBLE) return view.getFloat64(this.advance(8));
    const short = bytes[this.offset++];
    const length = short < LONG ? short : view.getInt32(this.advance(4));
    const start = this.advance(kind === WIDE_TEXT ? 2 * length : length);
    if (kind === BYTES) return bytes.slice(start, start + length);
    if (kind === NARROW_TEXT) return readNarrowText(bytes, start, length);
    const words = new Int32Array((length + 1) >> 1);
    new Uint8Array(words.buffer).set(bytes.subarray(start, this.offset));
    return readText(words, 0, length);
  }

  /** Steps over some bytes, and returns where they begin. */
  private advance(bytes: number): number {
    this.offset += bytes;
    return this.offset - bytes;
  }
}
