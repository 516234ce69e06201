// One worker's kept timers, by their slots. Each change takes effect with one write, so a death at any step leaves
// every timer either as it was or as it was meant to be.
//
// That write is mostly of the slot's *head*, the word that holds the timer's generation and state. The writes of each
// change are listed here in order. Each arrow says what the successor does if the thread dies after that write.
//
//   add
//     1. The data's cells, and the slot's other fields.
//          → Nothing leads to them. It serves the request.
//     2. The head: pending.
//          → The posted id is pending, so it writes the result `'added'`.
//     3. The ring record's result.
//          → It reserves a new id for that record before it hands the record back.
//     4. The next id, in the table and then in the ring record.
//          → The same. No sender has seen that id.
//   reset
//     1. The deadline. 2. The result.
//          → It serves the request again, which sets the same deadline.
//   cancel
//     1. The result `'canceled'`.
//          → The timer is still pending, so it ends it as canceled.
//     2. The head: canceled.
//          → It leaves it so. A local cancel has only this write. The result of a sender's own cancel stands for its notice.
//   run
//     1. The head: running. The callback follows.
//          → It does not run the timer, and sends the notice `'worker-gone'`.
//     2. The head: expired.
//          → It leaves it so.
//   periodic run
//     1. The next deadline. The callback follows.
//          → It arms the timer for that deadline.
//   re-arm in a callback
//     1. The deadline.
//          → The head still says running.
//     2. The head: pending.
//          → It arms the timer.
//   notice
//     1. The head that ends the timer says that a notice is owed.
//          → It sends the notice.
//     2. The notice is published, or becomes an entry if its ring is full.
//          → It sends the notice again, and the sender ignores the second.
//     3. The head no longer says so. An entry is cleared once it is published.
//          → It sends the notices that are entries.
//   `setTimer`
//     1. A new entry, which counts from its last write. 2. The old one is cleared.
//          → It arms one of the two. If only the deadline differs, that is the one write.
//   a flow timer's handler
//     1. The entry is cleared. The handler follows.
//          → It does not deliver the expiry. Until then it would have.

import type { Finished, TimerData, TimerId } from '../../util/base/types.js';
import type { OpenGroup } from '../group/group.js';
import type { GroupLayout } from '../group/layout.js';
import { generationOf, makeId, slotOf } from '../local/ids.js';
import { Cells } from './cells.js';
import { GrowableView } from './growable-view.js';
import * as at from './layout.js';

/** SLOTS_END moves in steps of this many. */
const SLOTS_STEP = 32;

export const buffersOf = ({ keptBuffers = [] }: OpenGroup, worker: number): SharedArrayBuffer[] =>
  keptBuffers.slice(2 * worker, 2 * worker + 2);

export const headOf = (id: number, state: number): number =>
  (generationOf(id) << at.GENERATION_SHIFT) | state;

export class KeptTable {
  readonly cells: Cells;
  /** The id that is reserved for each record of the incoming rings, or 0 while the record still has its first id. */
  readonly reserved: Float64Array;
  /** No slot from this number up has had a kept timer. */
  end: number;
  private readonly header: Int32Array;
  private readonly slots: GrowableView;

  /** Opens the worker's table, and clears it unless it is that of `lineage`. With no lineage it is only read. */
  constructor(layout: GroupLayout, [table, cells]: readonly SharedArrayBuffer[], lineage?: number) {
    const records = layout.workers * layout.ringSize;
    const front = new GrowableView(table, 0);
    if (!front.cover(at.HEADER_BYTES + 8 * records))
      throw new RangeError(
        'the host refused memory for keepTimers. Lower workers or ringSize, or set keepTimers: false',
      );
    const reserved = new GrowableView(table, at.HEADER_BYTES);
    reserved.cover(8 * records);
    this.header = front.words;
    this.reserved = reserved.values;
    this.slots = new GrowableView(table, at.HEADER_BYTES + 8 * records);
    this.end = this.header[at.SLOTS_END];
    this.slots.cover(4 * at.SLOT_WORDS * this.end);
    if (lineage !== undefined && this.header[at.LINEAGE] !== lineage) this.begin(lineage, records);
    this.cells = new Cells(cells, this.header);
  }

  /** Makes room for a slot's fields. Returns false if the host refuses. */
  cover(slot: number): boolean {
    return slot < this.end || this.extendTo(slot);
  }

  /** Writes a pending timer down. `command` has its sender in it. `number` is its data, or the length of the data in its cells. */
  add(
    id: TimerId,
    command: number,
    senderLineage: number,
    timeMs: number,
    periodMs: number,
    number: number,
    firstCell: number,
  ): void {
    const { words, values } = this.slots;
    const word = (slotOf(id) * at.SLOT_WORDS) | 0;
    const value = word >> 1;
    words[word + at.COMMAND] = command;
    words[word + at.SENDER_LINEAGE] = senderLineage;
    words[word + at.FIRST_CELL] = firstCell;
    values[value + at.TIME_MS] = timeMs;
    values[value + at.NUMBER_DATA] = number;
    values[value + at.PERIOD_MS] = periodMs;
    words[word + at.HEAD] = headOf(id, at.PENDING);
  }

  /** The slots of the pending timers. */
  *pendingSlots(): Generator<number> {
    for (let slot = 0; slot < this.end; slot++)
      if ((this.word(slot, at.HEAD) & at.STATE_MASK) === at.PENDING) yield slot;
  }

  idIn(slot: number, worker: number): TimerId {
    return makeId(this.word(slot, at.HEAD) >>> at.GENERATION_SHIFT, worker, slot);
  }

  /** The data of a timer that is pending or running. */
  dataIn(slot: number): TimerData {
    const firstCell = this.word(slot, at.FIRST_CELL);
    const number = this.value(slot, at.NUMBER_DATA);
    return firstCell === at.NO_CELL ? number : this.cells.readData(firstCell, number | 0);
  }

  word(slot: number, field: number): number {
    return this.slots.words[(slot * at.SLOT_WORDS + field) | 0];
  }

  value(slot: number, field: number): number {
    return this.slots.values[(slot * at.SLOT_VALUES + field) | 0];
  }

  isPending(id: number): boolean {
    return slotOf(id) < this.end && this.word(slotOf(id), at.HEAD) === headOf(id, at.PENDING);
  }

  /** How a timer ended, if it was the last that was kept in its slot. */
  outcomeOf(id: number): Finished {
    const head = slotOf(id) < this.end ? this.word(slotOf(id), at.HEAD) & ~at.OWES_NOTICE : 0;
    if (head === headOf(id, at.HAS_EXPIRED)) return 'expired';
    return head === headOf(id, at.WAS_CANCELED) ? 'already-canceled' : 'stale';
  }

  setTime(slot: number, timeMs: number): void {
    this.slots.values[(slot * at.SLOT_VALUES + at.TIME_MS) | 0] = timeMs;
  }

  /** `state` may have OWES_NOTICE in it. */
  setState(slot: number, state: number): void {
    const { words } = this.slots;
    const word = (slot * at.SLOT_WORDS + at.HEAD) | 0;
    words[word] = (words[word] & ~(at.STATE_MASK | at.OWES_NOTICE)) | state;
  }

  private extendTo(slot: number): boolean {
    const end = (Math.floor(slot / SLOTS_STEP) + 1) * SLOTS_STEP;
    if (!this.slots.cover(4 * at.SLOT_WORDS * end)) return false;
    this.end = end;
    this.header[at.SLOTS_END] = end;
    return true;
  }

  /** Clears the table for a new lineage. The lineage is written last, so that a death in here leaves it all to be done again. */
  private begin(lineage: number, records: number): void {
    const { header, reserved } = this;
    if (header[at.LINEAGE] !== 0) {
      for (let slot = 0; slot < this.end; slot++)
        if (this.word(slot, at.HEAD) !== 0) this.slots.words[slot * at.SLOT_WORDS + at.HEAD] = 0;
      for (let record = 0; record < records; record++) if (reserved[record] !== 0) reserved[record] = 0;
      this.end = 0;
      header[at.SLOTS_END] = 0;
      header[at.LAST_CELL] = at.NO_CELL;
    }
    header[at.LINEAGE] = lineage;
  }
}
