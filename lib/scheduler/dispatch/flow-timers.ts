// The named timers of pinned flows. Each is a timer of the manager, and its expiry is an event of its flow.
//
// In a group that keeps its timers, each also has a kept entry from its `setTimer` until its handler begins, so a timer
// whose expiry is waiting its turn outlives a death too. An entry follows `setTimer` and `clearTimer` alone, and not a
// `reset` or `cancel` by the id that `pendingTimers` shows.

import { type EntrySet, NO_ENTRY, ownCallback } from '../../core/manager/internals.js';
import { copyOf } from '../../util/base/data.js';
import { TimerError } from '../../util/base/errors.js';
import type { TimerData } from '../../util/base/types.js';
import type { EventContext } from '../shared/context.js';
import type { Flow, StoppedFlow } from '../shared/types.js';
import type { Event } from './event.js';
import type { FlowRecord, FlowTimer } from './flow-record.js';
import type { LocalQueue } from './local-queue.js';

/** One step of a takeover arms this many timers. */
const STEP = 4096;
/** Taking over one timer takes far less time than this. */
const MS_PER_TIMER = 0.01;

type Timer = FlowTimer<Event>;
/** What a timer's entry holds. */
type KeptValues = [queue: number, flow: Flow, name: string, data: TimerData];

/** What flow timers need from their worker. */
interface Expiries {
  readonly queues: readonly LocalQueue[];
  /** Makes the event for a timer that is due. */
  addExpiry(record: FlowRecord<Event>, name: string, data: TimerData): Event;
  /** Takes back an expiry's event that is still waiting for its turn. */
  withdraw(event: Event): void;
}

export class FlowTimers {
  private readonly slots = this.context.manager.slots;
  /** These two are undefined unless the group keeps its timers. */
  private readonly kept = this.context.manager.keptEntries;
  private readonly entries = this.kept?.entrySet(this.context.scheduler.identity | 1);
  private isInOrder = false;

  constructor(
    private readonly context: EventContext,
    private readonly expiries: Expiries,
  ) {}

  set(record: FlowRecord<Event>, name: string, delayMs: number, data: TimerData): void {
    const { time } = this.context;
    const timeMs = time.deadlineAfter(delayMs);
    const known = record.timer(name);
    if (known !== undefined && this.isPending(known)) {
      this.update(known, copyOf(data), timeMs);
      this.slots.move(known.due, time.tickOf(timeMs));
    } else {
      this.arm(record, name, copyOf(data), timeMs);
    }
  }

  clear(record: FlowRecord<Event>, name: string): void {
    const timer = record.timer(name);
    if (timer === undefined) return;
    record.removeTimer(timer);
    this.entries?.remove(timer.entry);
    if (typeof timer.due !== 'number') this.expiries.withdraw(timer.due.event);
    else if (this.isPending(timer)) this.slots.cancel(timer.due);
  }

  clearAll(record: FlowRecord<Event>): void {
    for (const { name } of record.allTimers()) this.clear(record, name);
  }

  /** An expiry is about to be handled, so its timer is removed. */
  deliver({ record, timer: name }: Event): void {
    const timer = record?.timer(name as string) as Timer;
    timer.record.removeTimer(timer);
    this.entries?.remove(timer.entry);
  }

  /** The timers that have not been delivered. A timer whose expiry is waiting has the time at which it fell due. */
  list(record: FlowRecord<Event>): StoppedFlow['timers'] {
    return record.allTimers().flatMap((timer) => {
      const { name, data, due } = timer;
      if (typeof due !== 'number') return { name, deadline: due.fellDueMs, data };
      return this.isPending(timer) ? { name, deadline: this.slots.deadline(due), data } : [];
    });
  }

  /** Arms the timers that an earlier manager has kept: all if `isWhole`, or else one step's worth. Returns whether any are left. */
  takeOver(isWhole: boolean): boolean {
    const { kept, entries } = this;
    if (kept === undefined || entries === undefined) return false;
    if (isWhole) kept.finishTakeover();
    if (!kept.isTakenOver() || !this.context.member.isOpen()) return true;
    if (!this.isInOrder) this.putSoonestLast(entries);
    for (let left = isWhole ? Infinity : STEP; left > 0 && entries.inherited.length > 0; left--) {
      const entry = entries.inherited.pop() as number;
      const [queue, flow, name, data] = entries.valuesOf(entry) as KeptValues;
      const local = this.expiries.queues[queue];
      const record = local.flows.get(flow) ?? local.addRecord(flow);
      // A death in the middle of a `setTimer` leaves two entries of one name. Either would do, and the higher wins.
      if ((record.timer(name)?.entry ?? NO_ENTRY) > entry) entries.remove(entry);
      else this.restore({ record, name, data, due: 0, entry }, entries.timeOf(entry));
    }
    return entries.inherited.length > 0;
  }

  /** Timers expire while others are yet to be armed. So the timers that may fall due during the takeover are armed first, in order. */
  private putSoonestLast(entries: EntrySet): void {
    const { inherited } = entries;
    const soonMs = this.context.time.present() + MS_PER_TIMER * inherited.length;
    const soon = inherited.filter((entry) => entries.timeOf(entry) <= soonMs);
    let length = 0;
    for (const entry of inherited) if (entries.timeOf(entry) > soonMs) inherited[length++] = entry;
    for (const entry of soon.sort((a, b) => entries.timeOf(b) - entries.timeOf(a) || b - a))
      inherited[length++] = entry;
    this.isInOrder = true;
  }

  private restore(timer: Timer, timeMs: number): void {
    this.clear(timer.record, timer.name);
    timer.record.addTimer(timer);
    timer.due = this.slots.restoreAt(this.context.time.tickOf(Math.max(timeMs, 0)), this.expire, timer);
  }

  /** Arms a new timer, which replaces the flow's timer of the same name. */
  private arm(record: FlowRecord<Event>, name: string, data: TimerData, timeMs: number): void {
    const timer = { record, name, data, due: 0, entry: this.keep(record, name, data, timeMs) };
    try {
      timer.due = this.slots.addAt(this.context.time.tickOf(timeMs), this.expire, timer);
    } catch (error) {
      this.entries?.remove(timer.entry);
      throw error;
    }
    this.clear(record, name);
    record.addTimer(timer);
  }

  private update(timer: Timer, data: TimerData, timeMs: number): void {
    if (Object.is(data, timer.data)) {
      this.entries?.move(timer.entry, timeMs);
    } else {
      const entry = this.keep(timer.record, timer.name, data, timeMs);
      this.entries?.remove(timer.entry);
      timer.entry = entry;
      timer.data = data;
    }
  }

  /** Returns a timer's new entry. This may throw, so it must come before any other change. */
  private keep({ spec, flow }: FlowRecord<Event>, name: string, data: TimerData, timeMs: number): number {
    if (this.entries === undefined) return NO_ENTRY;
    const entry = this.entries.put(timeMs, [spec.number, flow, name, data]);
    if (entry !== NO_ENTRY) return entry;
    this.context.member.checkOpen();
    throw new TimerError(
      'ERR_HTIMER_FULL',
      'this worker has no room to keep another timer. Clear some, give them less data, or use more workers',
    );
  }

  /** The user may have canceled the timer, by the id that `pendingTimers` shows. */
  private isPending(timer: Timer): timer is Timer & { due: number } {
    return typeof timer.due === 'number' && this.slots.has(timer.due, timer);
  }

  private readonly expire = ownCallback((timer: Timer): void => {
    const fellDueMs = this.slots.deadline(timer.due as number);
    const event = this.expiries.addExpiry(timer.record, timer.name, timer.data);
    timer.due = { event, fellDueMs };
  });
}
