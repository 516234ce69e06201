// What a manager makes of the table that it inherits. It settles the requests that were half served, and then
// arms the kept timers a page at a time. Every write here may be repeated, so it can die at any step.
//
// It settles the requests as table.ts says, and reserves the posted ids again. After the timers it goes through the
// cells for entries, and those that nothing leads to are free. A call that needs all timers, such as `pending` or a
// `cancel` of one that is not armed yet, finishes the steps at once. Until then new timers get slots above the table,
// and new entries get cells above the inherited ones.
//
// A successor arms all that it inherits, whatever its `maxTimers`. Its other slots begin at its own epoch, so the id
// of a timer that died never names a new one.

import { show } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import type { Finished, TimerId } from '../../util/base/types.js';
import { warnOnce } from '../../util/base/warn.js';
import { distance } from '../../util/containers/bits.js';
import * as group from '../group/layout.js';
import type { Context } from '../local/context.js';
import { firstSlotOf, slotOf } from '../local/ids.js';
import { type InheritedTimers, namedHandler, type TimerCallback } from '../local/jobs.js';
import type { LocalTimers } from '../local/local-timers.js';
import type { RemoteJobs } from '../remote/remote-jobs.js';
import * as message from '../ring/messages.js';
import { Positions, Ring, UNSERVED, value, word } from '../ring/ring.js';
import * as at from '../table/layout.js';
import type { KeptTable } from '../table/table.js';
import { PAGE_KEYS } from '../wheel/keys.js';
import type { KeptJournal } from './journal.js';

/** A step goes through this many slots, cells or notices, which takes a few milliseconds. */
const STEP = PAGE_KEYS;

export class Takeover implements InheritedTimers {
  /** The records of the incoming rings whose adds have their results, and which may still lack a new id. */
  readonly answeredRecords = new Set<number>();
  isDone = false;
  private readonly table: KeptTable;
  private nextSlot = 0;
  private nextCell = 1;

  constructor(
    private readonly context: Context,
    private readonly timers: LocalTimers,
    private readonly journal: KeptJournal,
    private readonly jobs: RemoteJobs,
  ) {
    const { member } = context;
    this.table = journal.table;
    // The first manager of a lineage inherits nothing.
    this.isDone = member.lineage === member.epoch;
    if (this.isDone) return;

    for (let sender = 0; sender < member.group.layout.workers; sender++) {
      if (new Positions(member.group, sender, member.worker).needsLook()) this.settleRing(sender);
    }
    this.reserveIds();
    timers.inherited = this;
    this.step();
    if (!this.isDone) timers.slots.keepClearOf(this.table.end, () => this.finish());
  }

  step(): void {
    const { cells, end } = this.table;
    if (this.isDone || !this.context.member.isOpen()) return;
    if (this.nextSlot < end) this.restoreSlots(Math.min(this.nextSlot + STEP, end));
    if (this.nextSlot < end) return;
    if (this.nextCell <= cells.lastInherited)
      this.findEntries(Math.min(this.nextCell + STEP, cells.lastInherited + 1));
    if (this.nextCell <= cells.lastInherited || !this.journal.sendInheritedNotices(STEP)) return;
    cells.sweep();
    this.timers.slots.keepClearOf(0, undefined);
    this.isDone = true;
  }

  finish(): void {
    while (!this.isDone && this.context.member.isOpen()) this.step();
  }

  outcomeOf(id: TimerId): Finished {
    return this.table.outcomeOf(id);
  }

  /** Goes through the records that the sender has published and does not have back. */
  private settleRing(sender: number): void {
    const { member } = this.context;
    const ring = new Ring(member.group, sender, member.worker);
    const served = ring.loadServed();
    const waiting = distance(served, ring.loadPublished(served));
    for (let i = 0; i < waiting; i++) {
      const index = ring.indexOf(served + i);
      if (ring.words[word(index, group.TARGET_LINEAGE)] !== member.lineage) continue;
      const operation = message.operationOf(ring.words[word(index, group.COMMAND)]);
      if (operation === message.ADD) this.settleAdd(ring, index, sender * ring.size + index);
      if (operation === message.CANCEL) this.settleCancel(ring, index);
    }
  }

  private settleAdd({ words, values }: Ring, index: number, record: number): void {
    const result = word(index, group.RESULT);
    if (words[result] === UNSERVED && this.table.isPending(values[value(index, group.POSTED_ID)]))
      words[result] = message.ADDED;
    if (words[result] !== UNSERVED) this.answeredRecords.add(record);
  }

  private settleCancel({ words, values }: Ring, index: number): void {
    const id = values[value(index, group.SUBJECT)];
    if (words[word(index, group.RESULT)] !== message.WAS_CANCELED || !this.table.isPending(id)) return;
    this.table.setState(slotOf(id), at.WAS_CANCELED | at.OWES_NOTICE);
  }

  /** Senders may have taken the posted ids, so they stay good. All first slots are freed before any is reserved again. */
  private reserveIds(): void {
    const { slots } = this.timers;
    const { reserved } = this.table;
    const { workers, ringSize } = this.context.member.group.layout;
    const posted: number[] = [];
    for (let record = 0; record < workers * ringSize; record++) {
      const isAnswered = this.answeredRecords.has(record);
      if (reserved[record] === 0 && !isAnswered) continue;
      slots.unreserve(firstSlotOf(record));
      if (!isAnswered) posted.push(record);
    }
    for (const record of posted) slots.reserveAgain(reserved[record], record);
  }

  private restoreSlots(end: number): void {
    const { table } = this;
    const { counts } = this.context.member;
    const addsBefore = counts[group.ADDS];
    for (let slot = this.nextSlot; slot < end; slot++) {
      const head = table.word(slot, at.HEAD);
      if ((head & at.STATE_MASK) === at.PENDING) this.restore(slot, head >>> at.GENERATION_SHIFT);
      else if ((head & at.STATE_MASK) === at.RUNNING || (head & at.OWES_NOTICE) !== 0)
        this.journal.sendNoticeOf(slot);
    }
    this.nextSlot = end;
    // A predecessor has counted these adds, and `Member` has counted them as ended. This undoes the latter.
    counts[group.ENDS] -= counts[group.ADDS] - addsBefore;
    counts[group.ADDS] = addsBefore;
  }

  private restore(slot: number, generation: number): void {
    const { timers, table, jobs } = this;
    const command = table.word(slot, at.COMMAND);
    const senderLineage = table.word(slot, at.SENDER_LINEAGE);
    const timeMs = table.value(slot, at.TIME_MS);
    const periodMs = table.value(slot, at.PERIOD_MS);
    const callback = jobs.handlerOf(command) ?? this.missingHandler(command);
    const job =
      periodMs === message.ONE_SHOT
        ? jobs.jobOf(callback, command, senderLineage)
        : jobs.periodicJobOf(callback, command, senderLineage, timeMs, periodMs);
    table.cells.retain(table.word(slot, at.FIRST_CELL));
    const page = timers.slots.occupy(slot, generation);
    timers.arm(slot, page, this.context.time.tickOf(timeMs), job, undefined);
  }

  /** Stands in for a handler that this manager lacks. With no `onError` it must not throw, or each such timer would cost a thread. */
  private missingHandler(command: number): TimerCallback {
    const { member, callbacks } = this.context;
    const name = member.group.handlers[message.handlerOf(command & at.COMMAND_MASK)];
    return namedHandler(name, (data) => {
      const text = `a kept timer for '${name}' with data ${show(data)} is due, and this manager of worker ${member.worker} has no such handler. Give a successor the handlers that its predecessor had`;
      if (callbacks.hasOnError()) throw new TimerError('ERR_HTIMER_WRONG_WORKER', text);
      warnOnce('HTIMER_NO_HANDLER', text);
    });
  }

  private findEntries(end: number): void {
    const { cells } = this.table;
    for (; this.nextCell < end; this.nextCell++) {
      const key = cells.keyOf(this.nextCell);
      if (key === 0) continue;
      cells.retain(this.nextCell);
      this.journal.entrySet(key).inherited.push(this.nextCell);
    }
  }
}
