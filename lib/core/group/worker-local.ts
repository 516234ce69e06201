import { checkInteger, wrongType } from '../../util/base/check.js';
import { reserve } from '../../util/runtime/memory.js';
import { openGroup, type TimerGroup } from './group.js';
import { localStride } from './layout.js';

const MAX_LOCAL_BYTES = 2 ** 31 - 1;

/** The constructor of a typed array, such as `Float64Array`. */
export interface TypedArrayType<Values> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: SharedArrayBuffer, byteOffset: number, length: number): Values;
}

/** @internal One worker's values, in a region that holds a set for each. */
export function localValues<Values>(
  buffer: ArrayBufferLike,
  regionByte: number,
  worker: number,
  Type: TypedArrayType<Values>,
  length: number,
): Values {
  const start = regionByte + worker * localStride(length * Type.BYTES_PER_ELEMENT);
  return new Type(buffer as SharedArrayBuffer, start, length);
}

/**
 * Zeroed shared values, one typed array for each worker id. No two of them share a cache line, and
 * they outlive the threads that write them. Hand the result on by `workerData` or `postMessage`.
 */
export function createWorkerLocal<Values extends ArrayBufferView>(
  group: TimerGroup,
  Type: TypedArrayType<Values>,
  length: number,
): readonly Values[] {
  const { workers } = openGroup(group).layout;
  if (typeof Type !== 'function' || !(Type.BYTES_PER_ELEMENT >= 1)) {
    throw wrongType('Type', Type, 'the constructor of a typed array, such as Float64Array');
  }
  checkInteger('length', length, 1, Math.floor(MAX_LOCAL_BYTES / workers / Type.BYTES_PER_ELEMENT));
  const bytes = workers * localStride(length * Type.BYTES_PER_ELEMENT);
  const buffer = reserve(SharedArrayBuffer, bytes, 'worker-local values', 'length');
  return Array.from({ length: workers }, (_, worker) => localValues(buffer, 0, worker, Type, length));
}
