// The kinds of `data` that can travel between threads, and their limit.

import { isTypedArray, show, wrongType } from './check.js';
import { fitsUtf8, utf8Length } from './text.js';
import type { TimerData } from './types.js';

export const NUMBER = 0;
export const TEXT = 1;
export const BYTES = 2;

export const kindOf = (data: TimerData): number =>
  typeof data === 'number' ? NUMBER : typeof data === 'string' ? TEXT : BYTES;

/** Checks the kind and the size of data. `owner` names what has the option `maxDataBytes`. */
export function checkData(
  data: TimerData,
  maxDataBytes: number,
  owner: 'group' | 'scheduler',
  name?: string,
): void {
  if (typeof data !== 'number') checkPayload(data, maxDataBytes, owner, name);
}

/** Copies data that has to wait, since the caller may reuse its bytes. A Buffer's `slice` would not copy them. */
export const copyOf = (data: TimerData): TimerData =>
  typeof data !== 'object' ? data : data.length === 0 ? new Uint8Array(0) : new Uint8Array(data);

function checkPayload(data: string | Uint8Array, maxDataBytes: number, owner: string, name = 'data'): void {
  const isText = typeof data === 'string';
  if (!isText && !isTypedArray(data, 'Uint8Array'))
    throw wrongType(name, data, 'a number, a string or a Uint8Array');
  if (isText ? fitsUtf8(data, maxDataBytes) : data.length <= maxDataBytes) return;
  const size = isText ? utf8Length(data, maxDataBytes) : data.length;
  throw new RangeError(
    `${name} (${show(data)}) takes at least ${size} bytes, and the most is ${maxDataBytes}. Send a key instead, or raise the ${owner}'s maxDataBytes`,
  );
}
