// The parts of a value that hold no other, and that V8's serializer copies: bigints, patterns, boxes, memory and its views.
// One value's leaves go through it together, so that views which share memory still do.

import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import * as v8 from 'node:v8';
import { IS_BUN } from '../../../util/runtime/runtime.js';

/** What holds a leaf's contents. The rest of a Buffer's memory is mostly a pool, and nobody else's business. */
export const memoryOf = (leaf: unknown): unknown =>
  ArrayBuffer.isView(leaf) && !Buffer.isBuffer(leaf) ? leaf.buffer : leaf;

/** The least that a leaf's memory takes, or any number over `most`. It takes no memory to find that out. */
export function sizeOf(memory: unknown, most: number): number {
  if (Buffer.isBuffer(memory) || types.isArrayBuffer(memory)) return memory.byteLength;
  if (types.isRegExp(memory)) return memory.source.length;
  const primitive = (memory as object).valueOf();
  if (typeof primitive !== 'bigint') return typeof primitive === 'string' ? (primitive as string).length : 0;
  const fits = BigInt.asIntN(8 * Math.max(most, 0) + 8, primitive) === primitive;
  return fits ? (primitive as bigint).toString(16).length >> 1 : most + 1;
}

/** Whether a leaf is only its bytes, which need no serializer. One with none may be detached. */
export const isRaw = (leaf: unknown): leaf is Uint8Array =>
  types.isUint8Array(leaf) &&
  leaf.length > 0 &&
  (Buffer.isBuffer(leaf) ||
    (leaf.length === leaf.buffer.byteLength && !(leaf.buffer as ArrayBuffer).resizable));

/** Node's `serialize` would give each view memory of its own. Bun's does not, and Bun has no `Serializer`. */
export function serialize(leaves: readonly unknown[]): Uint8Array {
  try {
    const list = leaves.map((leaf) => (Buffer.isBuffer(leaf) ? new Uint8Array(leaf) : leaf));
    if (IS_BUN) return v8.serialize(list);
    const serializer = new v8.Serializer();
    serializer.writeHeader();
    serializer.writeValue(list);
    return serializer.releaseBuffer();
  } catch {
    throw new DOMException(
      'memory that is detached, or too short for its view, could not be cloned',
      'DataCloneError',
    );
  }
}
