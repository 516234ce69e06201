// The one seam between the protocol and shared memory: every atomic operation and every view of
// the protocol's words comes from here. The interleaving search builds lib/ with this file replaced.

export const atomics = Atomics;

export function int32View(buffer: ArrayBufferLike, byteOffset: number, length: number): Int32Array {
  return new Int32Array(buffer, byteOffset, length);
}

export function float64View(buffer: ArrayBufferLike, byteOffset: number, length: number): Float64Array {
  return new Float64Array(buffer, byteOffset, length);
}

export function byteView(buffer: ArrayBufferLike, byteOffset: number, length: number): Uint8Array {
  return new Uint8Array(buffer, byteOffset, length);
}

// Counts that have one writer, and that others read with no ordering of their own, on purpose.
export const gaugeView = int32View;
export const tallyView = float64View;
