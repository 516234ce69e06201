// Writes each change of a kept timer to the table, and sees to it that the timer's notice goes out.
//
// If a notice finds both its ring and the cells full, it waits in private memory and the slot's head goes on saying that it
// is owed. A death then loses it only if its slot has been given to another kept timer.

import type { TimerId } from '../../util/base/types.js';
import type { Context } from '../local/context.js';
import type { Journal } from '../local/jobs.js';
import { EXPIRED } from '../local/outcomes.js';
import type { Results } from '../remote/results.js';
import * as message from '../ring/messages.js';
import { EntrySet, NO_ENTRY } from '../table/entries.js';
import * as at from '../table/layout.js';
import type { KeptTable } from '../table/table.js';

/** The key of the entries that are waiting notices. All other keys are odd. */
const NOTICES_KEY = 2;

export class KeptJournal implements Journal {
  private readonly keptEntries = new Map<number, EntrySet>();

  constructor(
    private readonly context: Context,
    readonly table: KeptTable,
    private readonly results: Results,
  ) {}

  entrySet(key: number): EntrySet {
    if (!this.keptEntries.has(key))
      this.keptEntries.set(key, new EntrySet(this.context.member, this.table.cells, key));
    return this.keptEntries.get(key) as EntrySet;
  }

  noteMoved(slot: number, timeMs: number): void {
    this.table.setTime(slot, timeMs);
  }

  noteRearmed(slot: number): void {
    this.table.setState(slot, at.PENDING);
  }

  dataIn(slot: number): unknown {
    return this.table.dataIn(slot);
  }

  noteRunning(slot: number): void {
    this.table.setState(slot, at.RUNNING);
  }

  noteEnded(slot: number, outcome: number, owesNotice: boolean): void {
    const { table } = this;
    const state = outcome === EXPIRED ? at.HAS_EXPIRED : at.WAS_CANCELED;
    table.setState(slot, owesNotice ? state | at.OWES_NOTICE : state);
    // The notice may need one of the cells that held the data.
    table.cells.free(table.word(slot, at.FIRST_CELL));
    if (owesNotice) this.sendNoticeOf(slot);
  }

  /** Sends the notice that a slot owes, and then clears the debt. A timer that is still running was cut short by a death. */
  sendNoticeOf(slot: number): void {
    const { table } = this;
    const command = table.word(slot, at.COMMAND);
    const state = table.word(slot, at.HEAD) & at.STATE_MASK;
    if (message.wantsNotice(command)) {
      const id = table.idIn(slot, this.context.member.worker);
      const sender = command >>> at.SENDER_SHIFT;
      const lineage = table.word(slot, at.SENDER_LINEAGE);
      const outbox = this.results.outbox(sender);
      if (outbox.hasRoom()) outbox.sendNotice(lineage, noticeFor(state), id);
      else if (!this.sendAsEntry([sender, lineage, noticeFor(state), id])) return;
    }
    table.setState(slot, state === at.RUNNING ? at.HAS_EXPIRED : state);
  }

  /** Sends the notices that were waiting for room when earlier managers died. Returns whether none is left. */
  sendInheritedNotices(limit: number): boolean {
    const entries = this.entrySet(NOTICES_KEY);
    for (const entry of entries.inherited.splice(-limit))
      this.sendAsEntry(entries.valuesOf(entry) as Notice, entry);
    return entries.inherited.length === 0;
  }

  /** A notice that finds its ring full becomes an entry, since its slot may be reused. Returns false if the cells are full too. */
  private sendAsEntry(notice: Notice, inherited?: number): boolean {
    const [sender, lineage, command, id] = notice;
    const entries = this.entrySet(NOTICES_KEY);
    const entry = inherited ?? entries.put(0, notice);
    this.results.outbox(sender).sendNotice(lineage, command, id, () => entries.remove(entry));
    return entry !== NO_ENTRY;
  }
}

type Notice = [sender: number, lineage: number, command: number, id: TimerId];

function noticeFor(state: number): number {
  if (state === at.RUNNING) return message.GONE_NOTICE;
  return state === at.HAS_EXPIRED ? message.EXPIRED_NOTICE : message.CANCELED_NOTICE;
}
