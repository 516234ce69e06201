// Writes values so that they are read back as `structuredClone` would give them. Each part is read once, and is written
// by its own kind alone. Two things differ: a Buffer brings only its own bytes, and what only a port can carry is refused.

import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { DOM_EXCEPTION, type ErrorParts, partsOfError } from './errors.js';
import { cannotCopyError, kindOf, unbox } from './kinds.js';
import * as tag from './tags.js';
import { copyOfThrown, LEAST_THROWN_BYTES } from './thrown.js';
import { bytesOf, classOfView, lengthOfView, memoryOf } from './views.js';
import { ByteWriter, Overflow } from './writer.js';

/** The contents of a container that lies deeper are written after the rest. */
const MAX_DEPTH = 64;
/** Up to this many objects are looked for in a list, which is quicker than a map. */
const FEW_OBJECTS = 16;
const NEW = -1;

export const FIXED_BYTES = 5;

/** Writes an integer in its longest form, which can be written over. */
export function writeFixed(bytes: Uint8Array, offset: number, value: number): void {
  for (let i = 0; i < FIXED_BYTES - 1; i++) bytes[offset + i] = (value >>> (7 * i)) | 0x80;
  bytes[offset + FIXED_BYTES - 1] = value >>> 28;
}

export class Encoder extends ByteWriter {
  /** Where the present value begins. */
  private start = 0;
  /** The objects of the present value, and where their tags are. */
  private readonly few: (object | undefined)[] = new Array(FEW_OBJECTS).fill(undefined);
  private readonly places = new Int32Array(FEW_OBJECTS);
  private objects = 0;
  private many: Map<object, number> | undefined = undefined;
  /** Each writes the contents of a container that lay too deep. */
  private later: (() => void)[] | undefined = undefined;

  /** Leaves room for `writeFixed`. */
  skipFixed(): void {
    this.reserve(FIXED_BYTES);
    this.length += FIXED_BYTES;
  }

  /** For a value of htimer's own, which is known to be small enough: a key, a name, or a timer's data. */
  own(value: number | string | Uint8Array | undefined): void {
    if (typeof value === 'object') {
      this.putTag(tag.BYTES);
      this.putBytes(value);
    } else {
      this.put(value, 0);
    }
  }

  /** Throws if it cannot be copied, or as soon as it takes more than `maxBytes`. The error calls it `what`. */
  value(value: unknown, what: string, maxBytes: number): void {
    const size = this.putWhole(value, false, maxBytes);
    if (size > maxBytes) throw tooLargeError(what, size, maxBytes);
  }

  /** As `value`, for the arguments of a method. Returns their size. */
  list(values: unknown[], method: string, maxBytes: number): number {
    const size = this.putWhole(values, true, maxBytes);
    if (size > maxBytes) throw tooLargeError(`the arguments of ${method}`, size, maxBytes);
    return size;
  }

  /** For what a method has thrown, which is shortened to `maxBytes` or LEAST_THROWN_BYTES. It never throws itself. */
  thrown(thrown: unknown, maxBytes: number): void {
    const { length } = this;
    const room = Math.max(maxBytes, LEAST_THROWN_BYTES);
    const sizeOf = (part: unknown, most: number): number => {
      try {
        return this.putWhole(part, false, most);
      } finally {
        this.length = length;
      }
    };
    try {
      this.value(copyOfThrown(thrown, room, sizeOf), 'the error', room);
    } catch {
      // A getter has detached or grown memory that was already counted.
      this.length = length;
      this.value(new Error('what was thrown changed while it was copied'), 'the error', Infinity);
    }
  }

  /** Returns its size. If that is over `maxBytes`, it is the least that it would take, and the writing has stopped. */
  private putWhole(value: unknown, isList: boolean, maxBytes: number): number {
    this.start = this.length;
    this.setLimit(maxBytes);
    try {
      if (isList) this.putArray(value as unknown[], 0);
      else this.put(value, 0);
      if (this.later !== undefined) for (const putContents of this.later) putContents();
      return this.length - this.start;
    } catch (error) {
      if (error instanceof Overflow) return error.length - this.start;
      throw error;
    } finally {
      this.liftLimit();
      while (this.objects > 0) this.few[--this.objects] = undefined;
      this.many = undefined;
      this.later = undefined;
    }
  }

  private put(value: unknown, depth: number): void {
    if (typeof value === 'number') this.putNumber(value);
    else if (typeof value === 'string') this.putText(value);
    else if (typeof value === 'boolean') this.putTag(value ? tag.TRUE : tag.FALSE);
    else if (value === undefined || value === null) this.putTag(value === null ? tag.NULL : tag.UNDEFINED);
    else if (typeof value === 'object') this.putObject(value, depth + 1);
    else if (typeof value === 'bigint') this.putBigInt(value);
    else throw cannotCopyError(value);
  }

  private putObject(value: object, depth: number): void {
    const place = this.placeOf(value, this.length);
    if (place !== NEW) {
      this.putReference(value, place);
      return;
    }
    const kind = kindOf(value);
    if (kind === tag.OBJECT && depth < MAX_DEPTH) {
      const names = Object.keys(value);
      this.putHead(tag.OBJECT, names.length);
      this.putProperties(value, names, depth);
    } else if (kind === tag.ARRAY) {
      this.putAnyArray(value as unknown[], depth);
    } else {
      this.putOther(kind, value, depth);
    }
  }

  private putProperties(object: object, names: string[], depth: number): void {
    let i = 0;
    // V8 reads a property quicker inside `for in`. The second loop takes over if a getter has deleted one.
    for (const name in object) {
      if (name !== names[i]) break;
      i++;
      this.putText(name);
      this.put((object as Record<string, unknown>)[name], depth);
    }
    for (; i < names.length; i++) {
      this.putText(names[i]);
      this.put((object as Record<string, unknown>)[names[i]], depth);
    }
  }

  private putArray(items: unknown[], depth: number): void {
    const { length } = items;
    this.putHead(tag.ARRAY, length);
    for (let i = 0; i < length; i++) this.put(items[i], depth);
  }

  private putAnyArray(array: unknown[], depth: number): void {
    const { length } = array;
    // To list the keys of a long array takes far more memory than the array does.
    if (length > this.room()) this.need(itemsBeforeHole(array, this.room() + 1));
    const keys = Object.keys(array);
    let isDense = keys.length === length;
    for (let i = 0; isDense && i < length; i++) isDense = i in array;
    if (isDense && depth < MAX_DEPTH) this.putArray(array, depth);
    else this.putOddArray(array, keys, depth);
  }

  private putOddArray(array: unknown[], keys: string[], depth: number): void {
    const { length } = array;
    const dense = itemsBeforeHole(array, length);
    this.putContainer(tag.ODD_ARRAY, depth, (inner) => {
      this.putNumber(length);
      this.integer(dense);
      for (let i = 0; i < dense; i++) this.put(array[i], inner);
      this.integer(keys.length - dense);
      for (const key of keys.slice(dense)) {
        this.put(`${+key >>> 0}` === key ? +key : key, inner);
        this.put(Reflect.get(array, key), inner);
      }
    });
  }

  private putOther(kind: number, value: object, depth: number): void {
    if (kind === tag.DATE) {
      this.putTag(kind);
      this.putNumber(Date.prototype.getTime.call(value));
    } else if (kind === tag.VIEW) {
      this.putView(value as ArrayBufferView);
    } else if (kind === tag.MEMORY) {
      this.putMemory(value as ArrayBuffer);
    } else if (kind === tag.BOX) {
      this.putTag(kind);
      this.put(unbox(value), depth);
    } else if (kind === tag.REGEXP) {
      // The copy has the true source and flags, whatever a subclass says.
      const { source, flags } = new RegExp(value as RegExp);
      this.putTag(kind);
      this.putText(source);
      this.putText(flags);
    } else if (kind === tag.ERROR) {
      this.putError(partsOfError(value), depth);
    } else if (kind === tag.OBJECT) {
      this.putDeepObject(value, depth);
    } else {
      this.putCollection(kind, value, depth);
    }
  }

  private putDeepObject(object: object, depth: number): void {
    this.putContainer(tag.OBJECT, depth, (inner) => this.putRecord(object, inner));
  }

  private putRecord(object: object, depth: number): void {
    const names = Object.keys(object);
    this.integer(names.length);
    this.putProperties(object, names, depth);
  }

  private putCollection(kind: number, collection: object, depth: number): void {
    this.putContainer(kind, depth, (inner) => {
      const { prototype } = kind === tag.MAP ? Map : Set;
      const size: number = Reflect.get(prototype, 'size', collection);
      this.integer(size);
      this.need(size);
      // All are listed before any is read, since a getter may add to the collection.
      const parts: unknown[] = [];
      Reflect.apply(prototype.forEach, collection, [
        (item: unknown, key: unknown) => (kind === tag.MAP ? parts.push(key, item) : parts.push(item)),
      ]);
      for (const part of parts) this.put(part, inner);
    });
  }

  private putError(parts: ErrorParts, depth: number): void {
    const isLater = depth >= MAX_DEPTH;
    this.putHead(isLater ? tag.ERROR | tag.LATER : tag.ERROR, parts.kind);
    if (parts.kind === DOM_EXCEPTION) {
      this.putText(parts.message);
      this.putText(parts.name);
    }
    this.putContents(depth, (inner) => {
      this.putRecord(parts.hidden, inner);
      this.putRecord(parts.listed, inner);
    });
  }

  private putContainer(kind: number, depth: number, write: (depth: number) => void): void {
    this.putTag(depth >= MAX_DEPTH ? kind | tag.LATER : kind);
    this.putContents(depth, write);
  }

  private putContents(depth: number, write: (depth: number) => void): void {
    if (depth < MAX_DEPTH) {
      write(depth);
    } else {
      this.later ??= [];
      this.later.push(() => write(0));
    }
  }

  private putView(view: ArrayBufferView): void {
    const memory = memoryOf(view);
    // The rest of a Buffer's memory is mostly a pool, and nobody else's business.
    const isAlone =
      Buffer.isBuffer(view) ||
      (types.isUint8Array(view) &&
        !memory.resizable &&
        view.byteLength === memory.byteLength &&
        this.placeOf(memory, this.length) === NEW);
    if (isAlone) {
      this.own(view as Uint8Array);
    } else {
      this.putHead(tag.VIEW, classOfView(view));
      this.putObject(memory, 0);
      this.putNumber(view.byteOffset);
      this.put(lengthOfView(view, memory), 0);
    }
  }

  private putMemory(memory: ArrayBuffer): void {
    this.putTag(tag.MEMORY);
    this.put(memory.resizable ? memory.maxByteLength : undefined, 0);
    this.putBytes(bytesOf(memory));
  }

  private putReference(object: object, place: number): void {
    this.bytes[place] |= tag.SHARED;
    const isBehindBytes = (this.bytes[place] & tag.KIND_MASK) === tag.BYTES && !ArrayBuffer.isView(object);
    this.putHead(isBehindBytes ? tag.MEMORY_REFERENCE : tag.REFERENCE, place - this.start);
  }

  /** Where the object's tag is. One that has not come before is NEW, and is from now on at `place`. */
  private placeOf(object: object, place: number): number {
    for (let i = 0; i < this.objects; i++) if (this.few[i] === object) return this.places[i];
    if (this.objects < FEW_OBJECTS) {
      this.places[this.objects] = place;
      this.few[this.objects++] = object;
      return NEW;
    }
    this.many ??= new Map();
    const known = this.many.get(object);
    if (known === undefined) this.many.set(object, place);
    return known ?? NEW;
  }
}

function itemsBeforeHole(array: unknown[], most: number): number {
  let count = 0;
  while (count < most && Object.prototype.propertyIsEnumerable.call(array, count)) count++;
  return count;
}

const tooLargeError = (what: string, size: number, maxBytes: number): Error =>
  new RangeError(
    `${what} would take at least ${size} bytes, and the most is ${maxBytes}. Send less, or raise maxDataBytes`,
  );
