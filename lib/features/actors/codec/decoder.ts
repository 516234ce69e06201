// Reads what encoder.ts has written.

import { Buffer } from 'node:buffer';
import { deserialize } from 'node:v8';
import { assert } from '../../../util/base/assert.js';
import { readNarrowText } from '../../../util/base/text.js';
import { BUILT_IN, DOM_EXCEPTION } from './errors.js';
import { copyBytes } from './memory.js';
import * as tag from './tags.js';

const NAME_BITS = 10;
const NAMES = 1 << NAME_BITS;
/** From here on it pays to take memory that has not been cleared. */
const LONG_BYTES = 4096;
const readDouble = Buffer.prototype.readDoubleLE;
/** V8 has a quicker way for this than for `Object.hasOwn`. */
const hasOwn = Object.prototype.hasOwnProperty;

/** The names of properties and methods that were last read, by a hash. A string that is used again is a quicker key. */
const names = new Array<string>(NAMES).fill('');
/** The length and the bytes of each, which are quicker to compare than a string's characters. */
const SPELLING_BYTES = 1 + tag.SHORT_TEXT;
const spellings = new Uint8Array(NAMES * SPELLING_BYTES);

export class Decoder {
  /** Where the present value begins. */
  private start = 0;
  /** The objects to which references point, by the offsets of their tags. */
  private shared: Map<number, unknown> | undefined = undefined;
  /** The value's leaves that are yet to come, last first, and where they end. */
  private leaves: unknown[] | undefined = undefined;
  private leavesEnd = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private offset = 0,
  ) {}

  private integer(): number {
    let byte = this.bytes[this.offset++];
    let value = byte & 0x7f;
    for (let shift = 7; byte > 0x7f; shift += 7) {
      byte = this.bytes[this.offset++];
      value |= (byte & 0x7f) << shift;
    }
    return value;
  }

  value(): unknown {
    this.start = this.offset;
    const value = this.part();
    if (this.leaves !== undefined) this.offset = this.leavesEnd;
    this.shared = undefined;
    this.leaves = undefined;
    return value;
  }

  /** Reads what `putBytes` has written, into memory of its own. */
  private takeBytes(): Uint8Array {
    const length = this.integer();
    const bytes =
      length < LONG_BYTES ? new Uint8Array(length) : new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);
    copyBytes(this.take(length), bytes, 0);
    return bytes;
  }

  /** Reads a string that is likely to come again. */
  name(): string {
    const { bytes } = this;
    const length = bytes[this.offset + 1];
    if (bytes[this.offset] !== tag.NARROW_TEXT || length > tag.SHORT_TEXT) return this.part() as string;
    const start = this.offset + 2;
    const sample =
      length | (bytes[start] << 6) | (bytes[start + (length >> 1)] << 14) | (bytes[start + length - 1] << 22);
    const hash = Math.imul(sample, 0x9e37_79b1) >>> (32 - NAME_BITS);
    const known = hash * SPELLING_BYTES;
    let same = 0;
    while (same < length && spellings[known + 1 + same] === bytes[start + same]) same++;
    if (same !== length || spellings[known] !== length) {
      names[hash] = readNarrowText(bytes, start, length);
      for (let i = 0; i <= length; i++) spellings[known + i] = bytes[start - 1 + i];
    }
    this.offset = start + length;
    return names[hash];
  }

  private part(): unknown {
    const kind = this.bytes[this.offset++];
    switch (kind) {
      case tag.UNDEFINED:
        return undefined;
      case tag.NULL:
        return null;
      case tag.FALSE:
        return false;
      case tag.TRUE:
        return true;
      case tag.INTEGER:
        return this.integer();
      case tag.DOUBLE:
        this.offset += 8;
        return readDouble.call(this.bytes, this.offset - 8);
      case tag.NARROW_TEXT:
      case tag.WIDE_TEXT:
        return this.text(kind, this.integer());
      case tag.ARRAY:
        return this.items([]);
      case tag.OBJECT:
        return this.properties({});
      case tag.NEGATIVE:
        return -this.integer();
      default:
        return this.other(kind);
    }
  }

  /** A container is remembered before it is filled, since its contents may refer to it. */
  private other(marked: number): unknown {
    const kind = marked & ~tag.SHARED;
    const place = this.offset - 1;
    const value = this.create(kind);
    if (kind !== marked) {
      this.shared ??= new Map();
      this.shared.set(place, value);
    }
    this.fill(kind, value as object);
    return value;
  }

  /** Gives a container empty, and anything else whole. */
  private create(kind: number): unknown {
    if (kind === tag.DATE) return new Date(this.part() as number);
    if (kind === tag.LEAF) return (this.leaves ?? this.readLeaves()).pop();
    if (kind === tag.OBJECT) return {};
    if (kind === tag.ARRAY || kind === tag.ODD_ARRAY) return [];
    if (kind === tag.MAP) return new Map();
    if (kind === tag.SET) return new Set();
    if (kind === tag.ERROR) return this.error(this.integer());
    DEV: assert(kind === tag.REFERENCE, 'each tag is known');
    return this.shared?.get(this.start + this.integer());
  }

  private fill(kind: number, container: object): void {
    if (kind === tag.OBJECT) {
      this.properties(container as Record<string, unknown>);
    } else if (kind === tag.ARRAY) {
      this.items(container as unknown[]);
    } else if (kind === tag.ODD_ARRAY) {
      setLength(container as unknown[], this.part() as number);
      this.definitions(container, true);
    } else if (kind === tag.MAP) {
      for (let left = this.integer(); left > 0; left--)
        (container as Map<unknown, unknown>).set(this.part(), this.part());
    } else if (kind === tag.SET) {
      for (let left = this.integer(); left > 0; left--) (container as Set<unknown>).add(this.part());
    } else if (kind === tag.ERROR) {
      this.definitions(container, false);
      this.definitions(container, true);
    }
  }

  private readLeaves(): unknown[] {
    const { bytes, offset } = this;
    this.offset =
      this.start +
      (bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) | (bytes[offset + 3] << 24));
    const rawCount = this.integer();
    const leaves: unknown[] = rawCount === 0 ? deserialize(this.takeBytes()) : [];
    while (leaves.length < rawCount) leaves.push(this.takeBytes());
    this.leavesEnd = this.offset;
    this.offset = offset + 4;
    this.leaves = leaves.reverse();
    return leaves;
  }

  private text(kind: number, length: number): string {
    if (kind === tag.WIDE_TEXT) return this.take(2 * length).toString('utf16le');
    if (length > tag.SHORT_TEXT) return this.take(length).toString('latin1');
    this.offset += length;
    return readNarrowText(this.bytes, this.offset - length, length);
  }

  /** To assign is quicker than to define, and does the same unless a prototype has the key. */
  private properties(object: Record<string, unknown>): object {
    for (let left = this.integer(); left > 0; left--) {
      const name = this.name();
      const value = this.part();
      if (hasOwn.call(Object.prototype, name)) define(object, name, value);
      else object[name] = value;
    }
    return object;
  }

  private items(items: unknown[]): unknown[] {
    const length = this.integer();
    for (let i = 0; i < length; i++) {
      const item = this.part();
      if (i in Array.prototype) define(items, i, item);
      else items.push(item);
    }
    return items;
  }

  private definitions(object: object, isListed: boolean): void {
    for (let left = this.integer(); left > 0; left--) define(object, this.name(), this.part(), isListed);
  }

  private error(kind: number): Error {
    return kind === DOM_EXCEPTION
      ? new DOMException(this.part() as string, this.part() as string)
      : new BUILT_IN[kind]();
  }

  private take(length: number): Buffer {
    this.offset += length;
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + this.offset - length, length);
  }
}

/** Unlike an assignment, it calls no setter, and takes `__proto__` as any other key. */
export function define(object: object, key: string | number, value: unknown, enumerable = true): void {
  const descriptor = { __proto__: null, value, enumerable, writable: true, configurable: true };
  Object.defineProperty(object, key, descriptor);
}

/** Adds holes that take no memory. V8 would commit eight bytes for each, unless the array has once been too long for that. */
export function setLength(array: unknown[], length: number): void {
  if (array.length === length) return;
  array.length = 2 ** 32 - 1;
  array.length = length;
}
