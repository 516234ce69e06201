// Chains of cells, each of which holds a short list of values. All cells have one size, so any that is freed can
// serve any later chain.
//
// Shared memory does not say which cells are free. A successor retains the chains that are still in use, and the rest are free.

import { BYTES, TEXT } from '../../util/base/data.js';
import { readText } from '../../util/base/text.js';
import type { TimerData } from '../../util/base/types.js';
import { GrowableView } from './growable-view.js';
import * as at from './layout.js';
import { Packer } from './packer.js';

const CELL_BYTES = 4 * at.CELL_WORDS;
const NARROW_TEXT = -1;
const HIGH_BYTES = 0xff00_ff00 | 0;

export class Cells {
  /** The last cell that earlier managers may have used. */
  readonly lastInherited: number;
  private readonly view: GrowableView;
  private readonly packer = new Packer();
  private last: number;
  /** The head of a chain of the cells that this manager has freed. */
  private firstFree = at.NO_CELL;
  /** A bit for each inherited cell that is in use. The other inherited cells are handed out from `swept` on. */
  private readonly retained: Int32Array;
  private swept = 0;
  /** Whether `retained` is complete. Until it is, only new cells are handed out, or a new entry could pass for an inherited one. */
  private knowsRetained: boolean;

  constructor(
    buffer: SharedArrayBuffer,
    private readonly header: Int32Array,
  ) {
    this.view = new GrowableView(buffer, 0);
    this.lastInherited = header[at.LAST_CELL];
    this.last = this.lastInherited;
    this.knowsRetained = this.last === 0;
    this.retained = new Int32Array((this.last >> 5) + 1);
    if (this.last > 0) this.view.cover((this.last + 1) * CELL_BYTES);
  }

  /** Returns the first cell of a new chain, or NO_CELL if there is no room. */
  write(values: readonly TimerData[]): number {
    const length = this.packer.pack(values);
    return this.writeWords(this.packer.words, 0, length);
  }

  private writeWords(source: Int32Array, start: number, length: number): number {
    const first = this.takeChain(length);
    const { words } = this.view;
    for (let cell = first, done = 0; cell !== at.NO_CELL; cell = this.next(cell)) {
      let word = cell * at.CELL_WORDS + (cell === first ? at.FIRST_CONTENT : at.LATER_CONTENT);
      const end = Math.min(word + length - done, (cell + 1) * at.CELL_WORDS);
      while (word < end) words[word++] = source[start + done++];
    }
    return first;
  }

  /**
   * Copies a timer's text or bytes from `source`, so that no string or array has to be made. Text whose units fit a byte
   * each is *narrow*, and takes half the room. The chain's note says which kind the data is.
   */
  writeData(source: Int32Array, start: number, length: number, isText: boolean): number {
    const narrow = isText ? this.writeNarrow(source, start, length) : at.NO_CELL;
    const first = narrow || this.writeWords(source, start, isText ? (length + 1) >> 1 : (length + 3) >> 2);
    if (first !== at.NO_CELL) this.setNote(first, first === narrow ? NARROW_TEXT : isText ? TEXT : BYTES);
    return first;
  }

  readData(first: number, length: number): TimerData {
    const words = this.readWords(first);
    if (this.noteOf(first) === BYTES) return new Uint8Array(words.buffer, 0, length).slice();
    if (this.noteOf(first) === TEXT) return readText(words, 0, length);
    this.packer.reserve((length >> 1) + 2);
    const pairs = this.packer.words;
    for (let word = (length - 1) >> 2; word >= 0; word--) {
      pairs[2 * word + 1] = (pairs[word] >> 8) & ~HIGH_BYTES;
      pairs[2 * word] = pairs[word] & ~HIGH_BYTES;
    }
    return readText(pairs, 0, length);
  }

  private writeNarrow(source: Int32Array, start: number, length: number): number {
    const first = this.takeChain((length + 3) >> 2);
    const { words } = this.view;
    const end = (start + ((length + 1) >> 1)) | 0;
    let allBits = 0;
    for (let cell = first, from = start; from < end && cell !== at.NO_CELL; cell = this.next(cell)) {
      let word = cell === first ? at.FIRST_CONTENT : at.LATER_CONTENT;
      for (; word < at.CELL_WORDS && from < end; word++, from = (from + 2) | 0) {
        const low = source[from];
        const high = ((from + 1) | 0) < end ? source[(from + 1) | 0] : 0;
        words[(cell * at.CELL_WORDS + word) | 0] = low | (high << 8);
        allBits |= low | high;
      }
    }
    if ((allBits & HIGH_BYTES) === 0) return first;
    this.free(first);
    return at.NO_CELL;
  }

  read(first: number): TimerData[] {
    this.readWords(first);
    return this.packer.unpack();
  }

  /** The words are good until the next read or write. */
  private readWords(first: number): Int32Array {
    const { packer } = this;
    const { words } = this.view;
    let done = 0;
    for (let cell = first; cell !== at.NO_CELL; cell = this.next(cell)) {
      packer.reserve(done + at.CELL_WORDS);
      let word = cell * at.CELL_WORDS + (cell === first ? at.FIRST_CONTENT : at.LATER_CONTENT);
      while (word < (cell + 1) * at.CELL_WORDS) packer.words[done++] = words[word++];
    }
    return packer.words;
  }

  /** Frees a chain, to which nothing in shared memory may lead any more. */
  free(first: number): void {
    if (first === at.NO_CELL) return;
    let last = first;
    while (this.next(last) !== at.NO_CELL) last = this.next(last);
    this.view.words[last * at.CELL_WORDS + at.NEXT_CELL] = this.firstFree;
    this.firstFree = first;
  }

  keyOf(cell: number): number {
    return this.view.words[cell * at.CELL_WORDS + at.SET_KEY];
  }

  setKey(first: number, key: number): void {
    this.view.words[first * at.CELL_WORDS + at.SET_KEY] = key;
  }

  noteOf(first: number): number {
    return this.view.words[first * at.CELL_WORDS + at.NOTE];
  }

  setNote(first: number, note: number): void {
    this.view.words[first * at.CELL_WORDS + at.NOTE] = note;
  }

  timeOf(first: number): number {
    return this.view.values[first * at.CELL_VALUES + at.CELL_TIME_MS];
  }

  setTime(first: number, timeMs: number): void {
    this.view.values[first * at.CELL_VALUES + at.CELL_TIME_MS] = timeMs;
  }

  /** Marks an inherited chain as still in use. */
  retain(first: number): void {
    for (let cell = first; cell !== at.NO_CELL; cell = this.next(cell)) this.retained[cell >> 5] |= 1 << cell;
  }

  /** Says that every chain in use has been retained, so that the other inherited cells can be handed out. */
  sweep(): void {
    this.knowsRetained = true;
  }

  private next(cell: number): number {
    return this.view.words[cell * at.CELL_WORDS + at.NEXT_CELL];
  }

  /** Takes the cells for this many words of content. */
  private takeChain(length: number): number {
    let first = at.NO_CELL;
    const wanted = at.FIRST_CONTENT - at.LATER_CONTENT + length;
    for (let left = wanted; left > 0; left -= at.CELL_WORDS - at.LATER_CONTENT) {
      const cell = this.take();
      if (cell === at.NO_CELL) this.free(first);
      if (cell === at.NO_CELL) return cell;
      this.view.words[cell * at.CELL_WORDS + at.NEXT_CELL] = first;
      first = cell;
    }
    return first;
  }

  private take(): number {
    if (!this.knowsRetained) return this.takeNew();
    const { firstFree } = this;
    if (firstFree !== at.NO_CELL) {
      this.firstFree = this.next(firstFree);
      return firstFree;
    }
    while (this.swept < this.lastInherited) {
      const cell = ++this.swept;
      if ((this.retained[cell >> 5] & (1 << cell)) === 0) return cell;
    }
    return this.takeNew();
  }

  private takeNew(): number {
    if (!this.view.cover((this.last + 2) * CELL_BYTES)) return at.NO_CELL;
    // An earlier lineage may have left an entry here.
    this.setKey(++this.last, 0);
    this.header[at.LAST_CELL] = this.last;
    return this.last;
  }
}
