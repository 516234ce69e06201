// Writes numbers, text and bytes into memory that grows, up to a limit.

import { Buffer } from 'node:buffer';
import * as tag from './tags.js';

const FIRST_BYTES = 4096;
/** Views of up to this length are used again. */
const SHORT_VIEW = 256;
const SHORT_COPY = 32;
/** A tag, and a length or a number. */
const HEAD_BYTES = 9;
/** More than any message takes, and still a small integer to V8. */
const NO_LIMIT = 2 ** 30 - 1;
const NEEDS_WIDE = /[\u0100-\uffff]/;

/** Makes a writer's bytes last. Long ones have memory of their own already. */
export const keep = (bytes: Uint8Array): Uint8Array =>
  bytes.length > FIRST_BYTES ? bytes : Buffer.from(bytes);

/** Where memory is shared, `set` may copy a byte at a time. A Buffer's `copy` does not, but a call of it costs more than a short loop. */
export function copyBytes(from: Uint8Array, start: number, to: Uint8Array, at: number, length: number): void {
  if (length > SHORT_COPY) Buffer.prototype.copy.call(from, to, at, start, start + length);
  else for (let i = 0; i < length; i++) to[(at + i) | 0] = from[(start + i) | 0];
}

/** Thrown as soon as a value is known to pass its limit. It is no Error, so that nothing a getter throws is taken for it. */
export class Overflow {
  /** `length` is the least that the message would have come to. */
  constructor(readonly length: number) {}
}

export class ByteWriter {
  length = 0;
  private readonly small = Buffer.allocUnsafeSlow(FIRST_BYTES);
  private readonly views: (Uint8Array | undefined)[] = new Array(SHORT_VIEW + 1).fill(undefined);
  protected bytes = this.small;
  private limit = NO_LIMIT;
  /** Up to here there is memory, and the limit is not passed. */
  private end = FIRST_BYTES;

  /** Returns what has been written, and begins anew. Unless it goes through `keep`, it is good only until the next write. */
  take(): Uint8Array {
    const { length, bytes } = this;
    this.length = 0;
    this.bytes = this.small;
    this.end = FIRST_BYTES;
    if (length > SHORT_VIEW || bytes !== this.small) return new Uint8Array(bytes.buffer, 0, length);
    this.views[length] ??= new Uint8Array(bytes.buffer, 0, length);
    return this.views[length];
  }

  /** Writes their number, and the bytes. */
  putBytes(bytes: Uint8Array): void {
    const { length } = bytes;
    this.integer(length);
    this.need(length);
    this.reserve(length);
    copyBytes(bytes, 0, this.bytes, this.length, length);
    this.length += length;
  }

  /** For an integer from 0 to 2^32-1. */
  integer(value: number): void {
    this.reserve(HEAD_BYTES);
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) this.bytes[this.length++] = rest | 0x80;
    this.bytes[this.length++] = rest;
  }

  protected setLimit(maxBytes: number): void {
    this.limit = Math.min(this.length + maxBytes, NO_LIMIT);
    if (this.limit < this.end) this.end = this.limit;
  }

  protected liftLimit(): void {
    this.limit = NO_LIMIT;
  }

  /** How many more bytes the limit allows. */
  protected room(): number {
    return this.limit - this.length;
  }

  /** Throws if that many more bytes would pass the limit. */
  protected need(bytes: number): void {
    if (bytes > this.room()) throw new Overflow(this.length + bytes);
  }

  protected putTag(kind: number): void {
    this.reserve(HEAD_BYTES);
    this.bytes[this.length++] = kind;
  }

  protected putHead(kind: number, count: number): void {
    this.reserve(HEAD_BYTES);
    const { bytes } = this;
    let at = this.length;
    bytes[at++] = kind;
    let rest = count;
    for (; rest > 0x7f; rest >>>= 7) bytes[at++] = rest | 0x80;
    bytes[at++] = rest;
    this.length = at;
  }

  protected putNumber(value: number): void {
    if (Object.is(value & 0x7fff_ffff, value)) {
      this.putHead(tag.INTEGER, value);
    } else if (value < 0 && (-value & 0x7fff_ffff) === -value) {
      this.putHead(tag.NEGATIVE, -value);
    } else {
      this.putTag(tag.DOUBLE);
      tag.double[0] = value;
      for (let i = 0; i < 8; i++) this.bytes[this.length++] = tag.doubleBytes[i];
    }
  }

  protected putText(text: string): void {
    const { length } = text;
    if (length <= tag.SHORT_TEXT && this.putShortText(text)) return;
    // To look at a text that was joined from pieces takes the memory for all of it.
    this.need(length);
    const isWide = NEEDS_WIDE.test(text);
    const size = isWide ? 2 * length : length;
    this.putHead(isWide ? tag.WIDE_TEXT : tag.NARROW_TEXT, length);
    this.need(size);
    this.reserve(size);
    this.length += this.bytes.write(text, this.length, size, isWide ? 'utf16le' : 'latin1');
  }

  protected reserve(bytes: number): void {
    if (this.length + bytes > this.end) this.makeRoom(bytes);
  }

  /** Returns false, and has written nothing, if the text is wide. */
  private putShortText(text: string): boolean {
    this.reserve(2 + text.length);
    const { bytes, length } = this;
    let allBits = 0;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      allBits |= code;
      bytes[length + 2 + i] = code;
    }
    if (allBits > 0xff) return false;
    bytes[length] = tag.NARROW_TEXT;
    bytes[length + 1] = text.length;
    this.length = length + 2 + text.length;
    return true;
  }

  /** More may be reserved than is then written, so only what has been written counts against the limit. */
  private makeRoom(bytes: number): void {
    this.need(0);
    const old = this.bytes;
    if (this.length + bytes > old.length) {
      this.bytes = Buffer.allocUnsafeSlow(Math.min(2 * this.length + bytes, this.limit) + FIRST_BYTES);
      old.copy(this.bytes, 0, 0, this.length);
    }
    this.end = Math.min(this.bytes.length, this.limit);
  }
}
