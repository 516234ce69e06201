// Writes values so that they are read back as `structuredClone` would give them. Each part is read once, and is written
// by its own kind alone. Two things differ: a Buffer brings only its own bytes, and what only a port can carry is refused.

import { DOM_EXCEPTION, type ErrorParts, partsOfError } from './errors.js';
import { cannotCopyError, countItems, kindOf } from './kinds.js';
import { isRaw, memoryOf, serialize, sizeOf } from './leaves.js';
import * as tag from './tags.js';
import { ByteWriter, Overflow } from './writer.js';

export const MAX_DEPTH = 1000;
/** Up to this many objects are looked for in a list, which is quicker than a map. */
const FEW_OBJECTS = 16;
const NEW = -1;

/** The leaves of a value so far. */
interface Leaves {
  readonly list: unknown[];
  readonly memories: Set<unknown>;
  /** The least that they take. */
  bytes: number;
  /** Where the first leaf's tag has left room to say where they begin. */
  readonly pointer: number;
}

export class Encoder extends ByteWriter {
  /** Where the present value begins. */
  private start = 0;
  /** The objects of the present value, and where their tags are. */
  private readonly few: (object | undefined)[] = new Array(FEW_OBJECTS).fill(undefined);
  private readonly places = new Int32Array(FEW_OBJECTS);
  private objects = 0;
  private many: Map<object, number> | undefined = undefined;
  private leaves: Leaves | undefined = undefined;

  /** For a value of htimer's own, which is known to be small enough, such as a key or a name. */
  own(value: number | string | undefined): void {
    this.put(value, 0);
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

  /** Returns its size. If that is over `maxBytes`, it is the least that it would take, and the writing has stopped. */
  private putWhole(value: unknown, isList: boolean, maxBytes: number): number {
    this.start = this.length;
    this.setLimit(maxBytes);
    try {
      if (isList) this.putItems(value as unknown[], 0);
      else this.put(value, 0);
      if (this.leaves !== undefined) this.putLeaves(this.leaves);
      return this.length - this.start;
    } catch (error) {
      if (error instanceof Overflow) return error.length - this.start;
      throw error;
    } finally {
      this.liftLimit();
      while (this.objects > 0) this.few[--this.objects] = undefined;
      this.many = undefined;
      this.leaves = undefined;
    }
  }

  private put(value: unknown, depth: number): void {
    if (typeof value === 'number') this.putNumber(value);
    else if (typeof value === 'string') this.putText(value);
    else if (typeof value === 'boolean') this.putTag(value ? tag.TRUE : tag.FALSE);
    else if (value === undefined || value === null) this.putTag(value === null ? tag.NULL : tag.UNDEFINED);
    else if (typeof value === 'object') this.putObject(value, depth + 1);
    else if (typeof value === 'bigint') this.putLeaf(value);
    else throw cannotCopyError(value);
  }

  private putObject(value: object, depth: number): void {
    const place = this.placeOf(value);
    if (place !== NEW) {
      this.bytes[place] |= tag.SHARED;
      this.putHead(tag.REFERENCE, place - this.start);
      return;
    }
    if (depth > MAX_DEPTH)
      throw new RangeError(`a value for an actor may be nested ${MAX_DEPTH} deep at most. Send it flat`);
    const kind = kindOf(value);
    if (kind === tag.ARRAY) this.putArray(value as unknown[], depth);
    else if (kind === tag.LEAF) this.putLeaf(value);
    else this.putOther(kind, value, depth);
  }

  private putOther(kind: number, value: object, depth: number): void {
    this.putTag(kind);
    if (kind === tag.OBJECT) this.putProperties(value, depth);
    else if (kind === tag.DATE) this.putNumber(Date.prototype.getTime.call(value));
    else if (kind === tag.ERROR) this.putError(partsOfError(value), depth);
    else this.putCollection(kind === tag.MAP, value, depth);
  }

  private putProperties(object: object, depth: number): void {
    const names = Object.keys(object);
    this.integer(names.length);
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

  private putItems(items: unknown[], depth: number): void {
    const { length } = items;
    this.putHead(tag.ARRAY, length);
    for (let i = 0; i < length; i++) this.put(items[i], depth);
  }

  /** The values show whether there are named properties too, and unlike the keys they take no text for each index. */
  private putArray(array: unknown[], depth: number): void {
    const { length } = array;
    if (length > this.room()) this.need(countItems(array, this.room()));
    const values = Object.values(array);
    let isDense = values.length === length;
    for (let i = 0; isDense && i < length; i++) isDense = i in array;
    if (isDense) return void this.putItems(values, depth);
    this.need(2 * values.length);
    const keys = Object.keys(array);
    this.putTag(tag.ODD_ARRAY);
    this.putNumber(length);
    this.integer(keys.length);
    for (const [i, key] of keys.entries()) {
      this.put(`${+key >>> 0}` === key ? +key : key, depth);
      this.put(values[i], depth);
    }
  }

  private putCollection(isMap: boolean, collection: object, depth: number): void {
    const { prototype } = isMap ? Map : Set;
    const size: number = Reflect.get(prototype, 'size', collection);
    this.integer(size);
    this.need(size);
    // All are listed before any is read, since a getter may add to the collection.
    const values = [...prototype.values.call(collection as never)];
    const keys = isMap ? [...prototype.keys.call(collection as never)] : undefined;
    for (let i = 0; i < size; i++) {
      if (keys !== undefined) this.put(keys[i], depth);
      this.put(values[i], depth);
    }
  }

  private putError(parts: ErrorParts, depth: number): void {
    this.integer(parts.kind);
    if (parts.kind === DOM_EXCEPTION) {
      this.putText(parts.message);
      this.putText(parts.name);
    }
    this.putProperties(parts.hidden, depth);
    this.putProperties(parts.listed, depth);
  }

  private putLeaf(leaf: unknown): void {
    this.putTag(tag.LEAF);
    if (this.leaves === undefined) {
      this.leaves = { list: [], memories: new Set(), bytes: 0, pointer: this.length };
      this.length += 4;
    }
    const { leaves } = this;
    const memory = memoryOf(leaf);
    // V8 writes a bigint each time that it comes.
    if (typeof leaf === 'bigint' || !leaves.memories.has(memory)) leaves.bytes += sizeOf(memory, this.room());
    this.need(leaves.bytes);
    leaves.memories.add(memory);
    leaves.list.push(leaf);
  }

  /** They begin with their number if they are raw, and otherwise with 0. */
  private putLeaves({ list, memories, pointer }: Leaves): void {
    const areRaw = memories.size === list.length && list.every(isRaw);
    this.bytes.writeUInt32LE(this.length - this.start, pointer);
    this.integer(areRaw ? list.length : 0);
    for (const bytes of areRaw ? (list as Uint8Array[]) : [serialize(list)]) this.putBytes(bytes);
  }

  /** Where the object's tag is. One that has not come before is NEW, and has its tag here. */
  private placeOf(object: object): number {
    for (let i = 0; i < this.objects; i++) if (this.few[i] === object) return this.places[i];
    if (this.objects < FEW_OBJECTS) {
      this.places[this.objects] = this.length;
      this.few[this.objects++] = object;
      return NEW;
    }
    this.many ??= new Map();
    const known = this.many.get(object);
    if (known === undefined) this.many.set(object, this.length);
    return known ?? NEW;
  }
}

const tooLargeError = (what: string, size: number, maxBytes: number): Error =>
  new RangeError(
    `${what} would take at least ${size} bytes, and the most is ${maxBytes}. Send less, or raise maxDataBytes`,
  );
