// Writes each change of a kept timer to the table, and sees to it that the timer's notice goes out.
//
// If a notice finds both its ring and the cells full, it waits in private memory and the slot's head goes on saying that it
// is owed. A death then loses it only if its slot has been given to another kept timer.

import { show } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { warnOnce } from '../../util/base/warn.js';
import type { Context } from '../local/context.js';
import type { Journal, Plan, TimerCallback } from '../local/jobs.js';
import { namedHandler, nullHandler } from '../local/jobs.js';
import { EXPIRED } from '../local/outcomes.js';
import { Period } from '../local/period.js';
import * as message from '../remote/messages.js';
import type { Results } from '../remote/results.js';
import { EntrySet, NO_ENTRY } from './entries.js';
import * as at from './layout.js';
import type { KeptTable, KeptTimer } from './table.js';

/** The key of the entries that are waiting notices. All other keys are odd. */
const NOTICES_KEY = 2;

export class KeptJournal implements Journal {
  private readonly keptEntries = new Map<number, EntrySet>();
  /** For each handler, the plan that all of its timers share unless they have a period or `ref: false`. */
  private readonly plainPlans: (Plan | undefined)[] = [];

  constructor(
    private readonly context: Context,
    readonly table: KeptTable,
    private readonly handlers: readonly (TimerCallback | undefined)[],
    private readonly results: Results,
  ) {}

  entrySet(key: number): EntrySet {
    if (!this.keptEntries.has(key))
      this.keptEntries.set(key, new EntrySet(this.context.member, this.table.cells, key));
    return this.keptEntries.get(key) as EntrySet;
  }

  serves(command: number): boolean {
    const handler = message.handlerOf(command);
    return handler === message.NULL_HANDLER || this.handlers[handler] !== undefined;
  }

  planOf({ command, timeMs, periodMs }: KeptTimer): Plan {
    const handler = message.handlerOf(command & at.COMMAND_MASK);
    const isRef = message.keepsAlive(command);
    if (periodMs === message.ONE_SHOT && isRef) return this.plainPlans[handler] ?? this.addPlainPlan(handler);
    const period =
      periodMs === message.ONE_SHOT ? undefined : new Period(timeMs, periodMs, message.missedOf(command));
    return { callback: this.callbackOf(handler), period, isRef, onEnd: undefined, journal: this };
  }

  /** The time is written before the state, or a death could leave a re-armed timer pending with its old deadline. */
  noteArmed(slot: number, timeMs: number): void {
    this.table.setTime(slot, timeMs);
    this.table.setState(slot, at.PENDING);
  }

  noteRunning(slot: number): void {
    this.table.setState(slot, at.RUNNING);
  }

  noteEnded(slot: number, outcome: number): void {
    const { table } = this;
    const state = outcome === EXPIRED ? at.HAS_EXPIRED : at.WAS_CANCELED;
    const owesNotice = message.wantsNotice(table.word(slot, at.COMMAND));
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
      const isSafe = this.sendNotice([
        command >>> at.SENDER_SHIFT,
        table.word(slot, at.SENDER_LINEAGE),
        noticeFor(state),
        id,
      ]);
      if (!isSafe) return;
    }
    table.setState(slot, state === at.RUNNING ? at.HAS_EXPIRED : state);
  }

  /** Sends the notices that were waiting for room when earlier managers died. Returns whether none is left. */
  sendInheritedNotices(limit: number): boolean {
    const entries = this.entrySet(NOTICES_KEY);
    for (const entry of entries.inherited.splice(-limit))
      this.sendNotice(entries.valuesOf(entry) as Notice, entry);
    return entries.inherited.length === 0;
  }

  /** A notice that finds its ring full becomes an entry, since its slot may be reused. Returns false if the cells are full too. */
  private sendNotice(notice: Notice, inherited?: number): boolean {
    const [sender, lineage, command, id] = notice;
    const entries = this.entrySet(NOTICES_KEY);
    const outbox = this.results.outbox(sender);
    const entry = inherited ?? (outbox.hasRoomFor(command) ? undefined : entries.put(0, notice));
    outbox.sendNotice(
      lineage,
      command,
      id as never,
      entry === undefined ? undefined : () => entries.remove(entry),
    );
    return entry !== NO_ENTRY;
  }

  private addPlainPlan(handler: number): Plan {
    const plan = {
      callback: this.callbackOf(handler),
      period: undefined,
      isRef: true,
      onEnd: undefined,
      journal: this,
    };
    this.plainPlans[handler] = plan;
    return plan;
  }

  private callbackOf(handler: number): TimerCallback {
    if (handler === message.NULL_HANDLER) return nullHandler;
    return (
      this.handlers[handler] ??
      namedHandler(this.context.member.group.handlers[handler], (data) => this.reportUnserved(handler, data))
    );
  }

  /** Runs in the place of a missing handler. With no `onError` it must not throw, or each such timer would cost a thread. */
  private reportUnserved(handler: number, data: unknown): void {
    const { member, callbacks } = this.context;
    const text = `a kept timer for '${member.group.handlers[handler]}' with data ${show(data)} is due, and this manager of worker ${member.worker} has no such handler. Give a successor the handlers that its predecessor had`;
    if (callbacks.hasOnError()) throw new TimerError('ERR_HTIMER_WRONG_WORKER', text);
    warnOnce('HTIMER_NO_HANDLER', text);
  }
}

type Notice = [sender: number, lineage: number, command: number, id: number];

function noticeFor(state: number): number {
  if (state === at.RUNNING) return message.GONE_NOTICE;
  return state === at.HAS_EXPIRED ? message.EXPIRED_NOTICE : message.CANCELED_NOTICE;
}
