// The kinds of `data` that a remote add can carry, and their limit.

import { isTypedArray, show, wrongType } from '../base/check.js';
import type { TimerData } from '../base/types.js';

export const NUMBER = 0;
export const TEXT = 1;
export const BYTES = 2;

/** Checks `data`, and returns its kind. */
export function kindOf(data: TimerData, maxDataBytes: number): number {
  return typeof data === 'number' ? NUMBER : payloadKindOf(data, maxDataBytes);
}

function payloadKindOf(data: string | Uint8Array, maxDataBytes: number): number {
  const isText = typeof data === 'string';
  if (!isText && !isTypedArray(data, 'Uint8Array')) {
    throw wrongType('data', data, 'a number, a string or a Uint8Array');
  }
  // Text that is too long by its length alone is refused without being read.
  const size = isText && data.length <= maxDataBytes ? utf8Length(data) : data.length;
  if (size > maxDataBytes) {
    throw new RangeError(
      `data (${show(data)}) takes at least ${size} bytes, and the most is ${maxDataBytes}. Send a key instead, or raise the group's maxDataBytes`,
    );
  }
  return isText ? TEXT : BYTES;
}

function utf8Length(text: string): number {
  let bytes = 0;
  for (let i = 0; i < text.length; i++) {
    const point = text.codePointAt(i) as number;
    if (point > 0xffff) i++;
    bytes += point < 0x80 ? 1 : point < 0x800 ? 2 : point <= 0xffff ? 3 : 4;
  }
  return bytes;
}
