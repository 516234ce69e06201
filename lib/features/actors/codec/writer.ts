// Writes numbers, text and bytes into memory that grows, up to a limit. Short messages lie one behind another in a slab.

import type { Buffer } from 'node:buffer';
import { copyBytes, type Encoded, type Memory, newMemory } from './memory.js';
import * as tag from './tags.js';

const SLAB_BYTES = 8192;
/** No message begins further into a slab than this, so that most fit. */
const LAST_START = SLAB_BYTES - 1024;
const MAX_SPARES = 16;
/** A tag, and a length or a number. */
const HEAD_BYTES = 9;
/** More than any message takes, and still a small integer to V8. */
const NO_LIMIT = 2 ** 30 - 1;
const NEEDS_WIDE = /[\u0100-\uffff]/;

/** The memory of long messages that are done with. It is still in the cache, and the collector may take it. */
const spares = { list: new WeakRef<Memory[]>([]) };

/** Lets a later message use the memory of one that nobody will read again. */
export function recycle({ memory }: Encoded): void {
  if (memory.bytes.length <= SLAB_BYTES) return;
  const list = spares.list.deref() ?? [];
  if (list.length < MAX_SPARES && list.push(memory) === 1) spares.list = new WeakRef(list);
}

function longMemory(length: number): Memory {
  const spare = spares.list.deref()?.pop();
  const fits = spare !== undefined && spare.bytes.length >= length && spare.bytes.length < 2 * length;
  return fits ? spare : newMemory(length);
}

/** Thrown as soon as a value is known to pass its limit. It is no Error, so that nothing a getter throws is taken for it. */
export class Overflow {
  /** `length` is the least that the message would have come to. */
  constructor(readonly length: number) {}
}

export class ByteWriter {
  /** Where the next byte goes, and where the present message begins. */
  length = 0;
  private first = 0;
  private slab = newMemory(SLAB_BYTES);
  private memory = this.slab;
  protected bytes = this.memory.bytes as Buffer;
  private limit = NO_LIMIT;
  /** Up to here there is memory, and the limit is not passed. */
  private end = SLAB_BYTES;

  /** Returns what has been written, and begins anew. */
  take(): Encoded {
    const { memory, first, length } = this;
    if (memory === this.slab) this.first = (length + 3) & ~3;
    if (this.first > LAST_START) {
      this.slab = newMemory(SLAB_BYTES);
      this.first = 0;
    }
    if (memory !== this.slab) this.use(this.slab);
    this.length = this.first;
    this.end = SLAB_BYTES;
    return { memory, start: first, length: length - first };
  }

  /** Writes their number, and the bytes. */
  putBytes(bytes: Uint8Array): void {
    this.integer(bytes.length);
    this.need(bytes.length);
    this.reserve(bytes.length);
    copyBytes(bytes, this.bytes, this.length);
    this.length += bytes.length;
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
      this.length = this.bytes.writeDoubleLE(value, this.length);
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
    for (let i = 0, at = (length + 2) | 0, count = text.length; i < count; i++, at = (at + 1) | 0) {
      const code = text.charCodeAt(i);
      allBits |= code;
      bytes[at] = code;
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
    const { bytes: old, first, length } = this;
    if (length + bytes > old.length) {
      this.use(longMemory(Math.min(2 * length - first + bytes, this.limit) + SLAB_BYTES));
      old.copy(this.bytes, first, first, length);
    }
    this.end = Math.min(this.bytes.length, this.limit);
  }

  private use(memory: Memory): void {
    this.memory = memory;
    this.bytes = memory.bytes as Buffer;
  }
}
