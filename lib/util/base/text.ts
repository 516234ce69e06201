// Text in shared memory lies there as UTF-16, so any string arrives unchanged. It is read and written by words of two units.

import { IS_NODE } from '../runtime/runtime.js';

/** Longer text is worth a call into Node, which copies it several times as fast. */
const LONG_UNITS = IS_NODE ? 96 : Infinity;
/** How many code units one call of `String.fromCharCode` gets. They all go on the stack. */
const UNITS_PER_CALL = 4096;

/** A list of code units for each short length, so that reading a key makes only its string. */
const SHORT_LISTS = Array.from({ length: 48 }, (_, length) => new Array<number>(length).fill(0));

const listOf = (length: number): number[] =>
  length < SHORT_LISTS.length ? SHORT_LISTS[length] : new Array(length);

const bufferOn = ({ buffer, byteOffset }: Int32Array, start: number, length: number): Buffer =>
  Buffer.from(buffer, byteOffset + 4 * start, 2 * length);

/** `start` is a word. Half of the last word may be left over, and is then 0. */
export function writeText(words: Int32Array, start: number, text: string): void {
  const { length } = text;
  const pairs = length >> 1;
  if (length >= LONG_UNITS) bufferOn(words, start, length).write(text, 'utf16le');
  else
    for (let i = 0; i < pairs; i++)
      words[(start + i) | 0] = text.charCodeAt(i << 1) | (text.charCodeAt((i << 1) | 1) << 16);
  if ((length & 1) === 1) words[(start + pairs) | 0] = text.charCodeAt(length - 1);
}

export function readText(words: Int32Array, start: number, length: number): string {
  if (length >= LONG_UNITS) return bufferOn(words, start, length).toString('utf16le');
  if (length > UNITS_PER_CALL)
    return (
      readText(words, start, UNITS_PER_CALL) +
      readText(words, start + UNITS_PER_CALL / 2, length - UNITS_PER_CALL)
    );
  const codes = listOf(length);
  const pairs = length >> 1;
  for (let i = 0; i < pairs; i++) {
    const pair = words[(start + i) | 0];
    codes[i << 1] = pair & 0xffff;
    codes[(i << 1) | 1] = pair >>> 16;
  }
  if ((length & 1) === 1) codes[length - 1] = words[(start + pairs) | 0] & 0xffff;
  return String.fromCharCode.apply(null, codes);
}

/** Reads text that has a byte for each code unit. */
export function readNarrowText(bytes: Uint8Array, start: number, length: number): string {
  if (length > UNITS_PER_CALL)
    return (
      readNarrowText(bytes, start, UNITS_PER_CALL) +
      readNarrowText(bytes, start + UNITS_PER_CALL, length - UNITS_PER_CALL)
    );
  const codes = listOf(length);
  for (let i = 0; i < length; i++) codes[i] = bytes[(start + i) | 0];
  return String.fromCharCode.apply(null, codes);
}

/** Whether a string takes at most so many bytes as UTF-8. A code unit takes at most three. */
export const fitsUtf8 = (text: string, most: number): boolean =>
  3 * text.length <= most || utf8Length(text, most) <= most;

/** The size of a string as UTF-8. A string that has more than `most` code units is not read, and gives their number. */
export function utf8Length(text: string, most: number): number {
  if (text.length > most) return text.length;
  if (text.length >= LONG_UNITS) return Buffer.byteLength(text);
  let bytes = 0;
  for (let i = 0; i < text.length; i++) {
    const point = text.codePointAt(i) as number;
    if (point > 0xffff) i++;
    bytes += point < 0x80 ? 1 : point < 0x800 ? 2 : point <= 0xffff ? 3 : 4;
  }
  return bytes;
}
