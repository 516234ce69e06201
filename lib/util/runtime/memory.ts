export type MemoryType = new (byteLength: number, options?: { maxByteLength: number }) => ArrayBufferLike;

/** From this size on, a buffer gets pages of its own. */
const LARGE_BYTES = 128 * 1024;

/** Tests the value's tag and not instanceof, since test runners load modules into realms of their own. */
export const isSharedBuffer = (value: unknown): boolean =>
  Object.prototype.toString.call(value) === '[object SharedArrayBuffer]';

/**
 * Makes a buffer that costs only what is touched. If the host refuses, the error says `what` it was for, and
 * which `options` to lower. Give each view of it a length: V8 is slower with one that follows the buffer's.
 */
export function reserve(Memory: MemoryType, bytes: number, what: string, options: string): ArrayBufferLike {
  try {
    // A plain buffer comes from `calloc`, which writes zeros over all of a block that it uses again, and dead
    // shared buffers pile up, since they do not hasten a collection. A buffer that could grow gets fresh pages.
    return new Memory(bytes, bytes < LARGE_BYTES ? undefined : { maxByteLength: bytes });
  } catch (cause) {
    throw noAddressesError(bytes, what, options, cause);
  }
}

export function noAddressesError(bytes: number, what: string, options: string, cause: unknown): RangeError {
  const message = `the host refused ${Math.ceil(bytes / 1e6)} MB of addresses for ${what}. Lower ${options}`;
  return new RangeError(message, { cause });
}
