// The memory in which encoded values lie, and how it is copied.

import { Buffer } from 'node:buffer';
import { IS_DENO } from '../../../util/runtime/runtime.js';

/** Up to this many bytes, a loop is quicker than a call into the runtime. */
const SHORT_COPY = 128;

/** Two views of the same bytes. */
export interface Memory {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
}

/** A message in the memory that it was written to. It begins at a whole word. */
export interface Encoded {
  readonly memory: Memory;
  readonly start: number;
  readonly length: number;
}

export const bytesOf = ({ memory, start, length }: Encoded): Uint8Array =>
  memory.bytes.subarray(start, start + length);

/** The memory is not cleared. */
export function newMemory(length: number): Memory {
  const bytes = Buffer.allocUnsafeSlow((length + 3) & ~3);
  return { bytes, words: new Int32Array(bytes.buffer) };
}

/** Where memory is shared, Node's `set` and `copy` go a byte or a word at a time, and its `fill` does not. Deno's `fill` does. */
export function copyBytes(from: Uint8Array, to: Uint8Array, at: number): void {
  if (IS_DENO || from.length <= SHORT_COPY) to.set(from, at);
  else Buffer.prototype.fill.call(to, from, at, at + from.length);
}

/** Both places must be at whole words. The rest of the last word may be copied too. */
export function copyMemory(from: Memory, start: number, to: Memory, at: number, length: number): void {
  if (length > SHORT_COPY) return void copyBytes(from.bytes.subarray(start, start + length), to.bytes, at);
  const source = from.words;
  const target = to.words;
  for (let i = 0; i < (length + 3) >> 2; i++) target[((at >> 2) + i) | 0] = source[((start >> 2) + i) | 0];
}
