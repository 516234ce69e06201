// An *entry* is something kept that has no slot: a notice that waits for room, or a flow timer. It has a time, a note
// and a few values, in a chain of cells. The entries of one owner are a set, and the first cell of each holds the set's
// key. An entry counts from the write of that key until the key is cleared.
//
// A closed manager writes nothing, since the cells may be those of the next manager by then.

import type { TimerData } from '../../util/base/types.js';
import type { Member } from '../member/member.js';
import type { Cells } from './cells.js';
import { NO_CELL } from './layout.js';

export const NO_ENTRY = NO_CELL;

export class EntrySet {
  /** The entries of earlier managers, for the set's owner to take out of this list. */
  readonly inherited: number[] = [];

  constructor(
    private readonly member: Member,
    private readonly cells: Cells,
    private readonly key: number,
  ) {}

  /** Returns the entry, or NO_ENTRY if there is no room or the manager is closed. */
  put(timeMs: number, values: readonly TimerData[], note = 0): number {
    const entry = this.member.isOpen() ? this.cells.write(values) : NO_ENTRY;
    if (entry === NO_ENTRY) return NO_ENTRY;
    this.cells.setTime(entry, timeMs);
    this.cells.setNote(entry, note);
    this.cells.setKey(entry, this.key);
    return entry;
  }

  timeOf(entry: number): number {
    return this.cells.timeOf(entry);
  }

  noteOf(entry: number): number {
    return this.cells.noteOf(entry);
  }

  /** Changes an entry's note. Returns false if the manager is closed. */
  setNote(entry: number, note: number): boolean {
    const isOpen = this.member.isOpen();
    if (isOpen) this.cells.setNote(entry, note);
    return isOpen;
  }

  valuesOf(entry: number): TimerData[] {
    return this.cells.read(entry);
  }

  move(entry: number, timeMs: number): void {
    if (this.member.isOpen()) this.cells.setTime(entry, timeMs);
  }

  remove(entry: number): void {
    if (entry === NO_ENTRY || !this.member.isOpen()) return;
    this.cells.setKey(entry, 0);
    this.cells.free(entry);
  }
}
