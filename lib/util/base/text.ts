// Text in shared memory lies there as UTF-16, so any string arrives unchanged.

import { IS_NODE } from '../runtime/runtime.js';

/** Longer text is worth a call into Node, which copies it several times as fast. */
const LONG_UNITS = IS_NODE ? 96 : Infinity;
/** How many code units one call of `String.fromCharCode` gets. They all go on the stack. */
const UNITS_PER_CALL = 4096;

/** A list of code units for each short length, so that reading a key makes only its string. */
const SHORT_LISTS = Array.from({ length: 48 }, (_, length) => new Array<number>(length).fill(0));

const bufferOn = ({ buffer, byteOffset }: Uint16Array, start: number, length: number): Buffer =>
  Buffer.from(buffer, byteOffset + 2 * start, 2 * length);

export function writeText(units: Uint16Array, start: number, text: string): void {
  if (text.length >= LONG_UNITS) bufferOn(units, start, text.length).write(text, 'utf16le');
  else for (let i = 0; i < text.length; i++) units[(start + i) | 0] = text.charCodeAt(i);
}

export function readText(units: Uint16Array | Uint8Array, start: number, length: number): string {
  if (length >= LONG_UNITS && units instanceof Uint16Array)
    return bufferOn(units, start, length).toString('utf16le');
  let text = '';
  for (let done = 0; done < length; done += UNITS_PER_CALL) {
    const count = Math.min(length - done, UNITS_PER_CALL) | 0;
    const first = (start + done) | 0;
    const codes = count < SHORT_LISTS.length ? SHORT_LISTS[count] : new Array<number>(count);
    for (let i = 0; i < count; i++) codes[i] = units[(first + i) | 0];
    text += String.fromCharCode.apply(null, codes);
  }
  return text;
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
