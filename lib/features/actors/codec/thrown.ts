// Writes what a method has thrown, which must always arrive. A clone would lose an error's name and `code`, and would
// fail as a whole for one function in it. Here a part that cannot be copied becomes its description. If that copy is
// too large, ever shallower ones are tried, with their long texts cut.

import { types } from 'node:util';
import { define, setLength } from './decoder.js';
import { type Encoder, MAX_DEPTH } from './encoder.js';
import { BUILT_IN, DOM_EXCEPTION, ErrorParts } from './errors.js';
import { countItems, describe, kindOf } from './kinds.js';
import { memoryOf, serialize, sizeOf } from './leaves.js';
import * as tag from './tags.js';

/** An error has this much room however low `maxDataBytes` is. It is enough for a usual stack and a few causes. */
const LEAST_BYTES = 8192;
/** At depth 0, an error has only its main fields. */
const DEPTHS = [MAX_DEPTH, 8, 4, 2, 1, 0];
const NOTE = '\n    (shortened to fit maxDataBytes)';
/** These are copied even if they are inherited or hidden. */
const MAIN_FIELDS = ['name', 'code', 'message', 'stack', 'cause'];

export function putThrown(encoder: Encoder, thrown: unknown, maxBytes: number): void {
  const [{ length }, room] = [encoder, Math.max(maxBytes, LEAST_BYTES)];
  for (const depth of DEPTHS) {
    try {
      const copy = new Copier(room, depth === MAX_DEPTH ? Infinity : room >> 4).part(thrown, depth);
      if (depth < MAX_DEPTH && copy instanceof ErrorParts && typeof copy.hidden.stack === 'string')
        copy.hidden.stack += NOTE;
      return void encoder.value(copy, 'the error', room);
    } catch {
      encoder.length = length;
    }
  }
  encoder.own(describe(thrown).slice(0, LEAST_BYTES >> 2));
}

class Copier {
  private readonly copies = new Map<unknown, unknown>();

  /** Each part takes a byte at least, so it gives up after `parts` of them. */
  constructor(
    private parts: number,
    private readonly maxText: number,
  ) {}

  part(value: unknown, depth: number): unknown {
    const { copies, maxText } = this;
    if (--this.parts < 0) throw new RangeError('it has too many parts');
    // A text keeps its end too, since a stack's frames come after its message.
    if (typeof value === 'string')
      return value.length > 1.5 * maxText
        ? `${value.slice(0, maxText)}...${value.slice(-maxText / 2)}`
        : value;
    if (copies.has(value)) return copies.get(value);
    const kind = kindOfPart(value);
    const isTooLong = kind === tag.LEAF && maxText !== Infinity && sizeOf(memoryOf(value), maxText) > maxText;
    if (kind === tag.UNDEFINED || kind === tag.DATE || (kind === tag.LEAF && !isTooLong)) return value;
    if (kind === tag.ERROR && (depth > 0 || copies.size === 0)) return this.error(value as Error, depth - 1);
    if (kind === undefined || isTooLong || depth <= 0) return this.part(describe(value), 0);
    if (kind === tag.MAP || kind === tag.SET)
      return this.collection(value as Set<unknown>, kind === tag.MAP, depth - 1);
    if (kind === tag.ARRAY)
      this.parts -= countItems(value as unknown[], this.parts) > this.parts ? Infinity : 0;
    const copy = kind === tag.ARRAY ? [] : {};
    copies.set(value, copy);
    if (kind === tag.ARRAY) setLength(copy as unknown[], this.part((value as unknown[]).length, 0) as number);
    for (const name of Object.keys(value as object))
      define(copy, name, this.field(value as object, name, depth - 1));
    return copy;
  }

  private collection(source: Set<unknown>, isMap: boolean, depth: number): unknown {
    const copy = isMap ? new Map() : new Set();
    this.copies.set(source, copy);
    for (const [key, item] of (isMap ? Map : Set).prototype.entries.call(source as never))
      copy instanceof Map
        ? copy.set(this.part(key, depth), this.part(item, depth))
        : copy.add(this.part(item, depth));
    return copy;
  }

  private error(error: Error, depth: number): ErrorParts {
    const builtIn = BUILT_IN.findLastIndex((kind) => error instanceof kind);
    const parts = new ErrorParts(error instanceof DOMException ? DOM_EXCEPTION : Math.max(builtIn, 0));
    this.copies.set(error, parts);
    const main = error instanceof AggregateError ? [...MAIN_FIELDS, 'errors'] : MAIN_FIELDS;
    const listed = new Set(depth < 0 ? [] : Object.keys(error));
    for (const name of new Set([...main.filter((name) => name in error), ...listed])) {
      const field = this.field(error, name, depth);
      if (parts.kind === DOM_EXCEPTION && (name === 'name' || name === 'message'))
        parts[name] = String(field);
      else (listed.has(name) ? parts.listed : parts.hidden)[name] = field;
    }
    return parts;
  }

  private field(source: object, name: string, depth: number): unknown {
    let value: unknown;
    try {
      value = Reflect.get(source, name);
    } catch {
      value = '[Getter that threw]';
    }
    return this.part(value, depth);
  }
}

/** UNDEFINED stands for any plain primitive, and undefined for what cannot be copied. */
function kindOfPart(value: unknown): number | undefined {
  if (typeof value === 'function' || typeof value === 'symbol') return undefined;
  if (typeof value !== 'object' || value === null)
    return typeof value === 'bigint' ? tag.LEAF : tag.UNDEFINED;
  try {
    const kind = types.isNativeError(value) || value instanceof Error ? tag.ERROR : kindOf(value);
    // Memory that is empty may be detached, for which this throws.
    if (kind === tag.LEAF && sizeOf(memoryOf(value), 0) === 0) serialize([value]);
    return kind;
  } catch {
    return undefined;
  }
}
