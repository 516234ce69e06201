// The source of work that serves requests in a group that keeps its timers. Until its manager has taken over
// from its predecessor, it serves none, and holds all timers back.

import { assert } from '../../util/base/assert.js';
import { NOW } from '../../util/base/work.js';
import type { Context } from '../local/context.js';
import type { TimerCallback } from '../local/jobs.js';
import type { LocalTimers } from '../local/local-timers.js';
import { RemoteJobs } from '../remote/remote-jobs.js';
import { Requests } from '../remote/requests.js';
import type { Results } from '../remote/results.js';
import type { EntrySet } from '../table/entries.js';
import { buffersOf, KeptTable } from '../table/table.js';
import { KeptJournal } from './journal.js';
import { Takeover } from './takeover.js';

/** A manage call with no limit takes this many steps, so that its thread is not taken for hung. */
const STEPS_PER_CALL = 8;

/** How other entry points keep entries of their own through a death. */
export type KeptEntries = Pick<KeptRequests, 'entrySet' | 'isTakenOver' | 'finishTakeover'>;

export class KeptRequests extends Requests {
  private readonly journal: KeptJournal;
  private readonly takeover: Takeover;

  constructor(
    context: Context,
    timers: LocalTimers,
    handlers: readonly (TimerCallback | undefined)[],
    results: Results,
  ) {
    const { group, worker, lineage } = context.member;
    const table = new KeptTable(group.layout, buffersOf(group, worker), lineage);
    const journal = new KeptJournal(context, table, results);
    super(context, timers, new RemoteJobs(handlers, results, journal), results, table);
    this.journal = journal;
    this.takeover = new Takeover(context, timers, journal, this.jobs);
  }

  /** `key` must be odd. The set's `inherited` is complete once `isTakenOver` is true. */
  entrySet(key: number): EntrySet {
    DEV: assert((key & 1) === 1, 'the keys of other entry points are odd');
    return this.journal.entrySet(key);
  }

  isTakenOver(): boolean {
    return this.takeover.isDone;
  }

  finishTakeover(): void {
    this.takeover.finish();
  }

  override beginCall(): void {
    if (this.takeover.isDone) super.beginCall();
    // NOW is before every deadline, so no timer runs.
    else this.timers.lastTick = NOW;
  }

  override work(limit: number): number {
    const { takeover } = this;
    for (let steps = limit === Infinity ? STEPS_PER_CALL : 1; steps > 0 && !takeover.isDone; steps--)
      takeover.step();
    if (!takeover.isDone) return Math.min(limit, 1);
    if (takeover.answeredRecords.size > 0) this.postNextIds();
    return super.work(limit);
  }

  override nextWorkTick(): number {
    return this.takeover.isDone ? super.nextWorkTick() : NOW;
  }

  /** Finishes the takeover, so that the manager's `close` returns all timers and senders hear the results that earlier managers had written. */
  protected override serveLast(): void {
    this.takeover.finish();
    this.postNextIds();
    super.serveLast();
  }

  /** Takes all data out of the table, since the manager's `close` lists the timers when that may be a later lineage's. */
  override close(): void {
    super.close();
    const { slots, wheel } = this.timers;
    if (this.context.member.isOpen())
      for (const slot of wheel.keys()) slots.setArg(slot, this.timers.argIn(slot));
  }

  /** Reserves new ids for the records whose adds a predecessor had answered, before those go back to their senders. */
  private postNextIds(): void {
    const { ringSize } = this.context.member.group.layout;
    for (const record of this.takeover.answeredRecords)
      this.inbox(Math.floor(record / ringSize)).postNextId(record % ringSize);
    this.takeover.answeredRecords.clear();
  }
}
