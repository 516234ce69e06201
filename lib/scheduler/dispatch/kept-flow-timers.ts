// Flow timers in a group that keeps its timers. Each timer has a kept entry from its `setTimer` until its handler
// begins, so a timer whose expiry is waiting its turn outlives a death too. A feature may keep the entry for longer,
// and record in the entry's note how far the timer's run has come.
//
// An entry follows `setTimer` and `clearTimer` alone, and not a `reset` or `cancel` by the id that `pendingTimers`
// shows.

import {
  type EntrySet,
  type Internals,
  type KeptEntries,
  NO_ENTRY,
  nextDeadline,
} from '../../core/manager/internals.js';
import { copyOf } from '../../util/base/data.js';
import { TimerError } from '../../util/base/errors.js';
import type { MissedRuns, TimerData } from '../../util/base/types.js';
import type { Flow } from '../shared/types.js';
import type { Event } from './event.js';
import type { FlowRecord } from './flow-record.js';
import { type Expiries, FlowTimers, type Timer } from './flow-timers.js';

/** One step of a takeover arms this many timers. */
const STEP = 4096;

/** Taking over one timer takes far less time than this. */
const MS_PER_TIMER = 0.01;

/** What a timer's entry holds. */
export type KeptValues = [queue: number, flow: Flow, name: string, data: TimerData];

/** The key of a scheduler's kept entries, from the scheduler's identity. */
export const entryKeyOf = (identity: number): number => identity | 1;

export interface KeptFlowTimer extends Timer {
  entry: number;
}

export class KeptFlowTimers extends FlowTimers {
  /** The inherited timers that have a note. They are in no record yet, and are the feature's to arm or discard. */
  readonly noted: KeptFlowTimer[] = [];
  private readonly entries: EntrySet;
  private isInOrder = false;

  constructor(
    internals: Internals,
    expiries: Expiries,
    private readonly keptEntries: KeptEntries,
    schedulerIdentity: number,
  ) {
    super(internals, expiries);
    this.entries = keptEntries.entrySet(entryKeyOf(schedulerIdentity));
  }

  override takeOver(isWhole: boolean): boolean {
    const { entries } = this;
    if (isWhole) this.keptEntries.finishTakeover();
    if (!this.keptEntries.isTakenOver() || !this.internals.context.member.isOpen()) return true;
    if (!this.isInOrder) this.putSoonestLast();
    for (let left = isWhole ? Infinity : STEP; left > 0 && entries.inherited.length > 0; left--) {
      const entry = entries.inherited.pop() as number;
      const [queue, flow, name, data] = entries.valuesOf(entry) as KeptValues;
      const record = this.expiries.recordIn(queue, flow);
      const timer = { record, name, data, due: 0, entry };
      if (entries.noteOf(entry) !== 0) this.noted.push(timer);
      // A death in the middle of a `setTimer` leaves two entries of one name. Either would do, and the higher wins.
      else if (((record.timer(name) as KeptFlowTimer | undefined)?.entry ?? NO_ENTRY) > entry)
        entries.remove(entry);
      else this.armAt(timer, entries.timeOf(entry));
    }
    return entries.inherited.length > 0;
  }

  /** Arms or moves a timer that dies with this manager, and so needs no kept entry. */
  setUnkept(record: FlowRecord<Event>, name: string, delayMs: number): void {
    const timer = record.timer(name) ?? { record, name, data: 0, due: 0, entry: NO_ENTRY };
    this.armAt(timer, this.internals.context.time.deadlineAfter(delayMs));
  }

  /** Makes a timer and its kept entry, but does not arm the timer. `armAt` or `discard` must follow. */
  prepare(
    record: FlowRecord<Event>,
    name: string,
    delayMs: number,
    data: TimerData,
    note: number,
  ): KeptFlowTimer {
    const timeMs = this.internals.context.time.deadlineAfter(delayMs);
    return this.create(record, name, copyOf(data), timeMs, note);
  }

  /** Has a timer expire at a time, in place of any other timer of its name. The time in its entry stays. */
  armAt(timer: Timer, timeMs: number): void {
    const { record, name } = timer;
    const { member, time } = this.internals.context;
    if (!member.isOpen()) return;
    const tick = time.tickOf(Math.max(timeMs, 0));
    if (record.timer(name) !== timer) {
      this.clear(record, name);
      record.addTimer(timer);
    } else if (this.isPending(timer)) {
      this.internals.slots.move(timer.due, tick);
      return;
    } else {
      this.disarm(timer);
    }
    timer.due = this.internals.slots.restoreAt(tick, this.expire, timer);
  }

  /** Takes a timer whose expiry is under way out of its record. `armAt` or `discard` must follow. */
  detach(timer: KeptFlowTimer): void {
    if (timer.record.timer(timer.name) === timer) timer.record.removeTimer(timer.name);
  }

  discard(timer: KeptFlowTimer): void {
    this.forget(timer);
  }

  keptOf(record: FlowRecord<Event>): KeptFlowTimer[] {
    return (record.allTimers() as KeptFlowTimer[]).filter(({ entry }) => entry !== NO_ENTRY);
  }

  /** The deadline in the timer's entry. */
  timeOf({ entry }: KeptFlowTimer): number {
    return this.entries.timeOf(entry);
  }

  noteOf({ entry }: KeptFlowTimer): number {
    return this.entries.noteOf(entry);
  }

  /** Returns false if the manager is closed, and so writes nothing. */
  setNote({ entry }: KeptFlowTimer, note: number): boolean {
    return this.entries.setNote(entry, note);
  }

  /** Changes the deadline in the timer's entry, but not when the timer expires. */
  move({ entry }: KeptFlowTimer, timeMs: number): void {
    this.entries.move(entry, timeMs);
  }

  nextPeriod(timeMs: number, periodMs: number, missed: MissedRuns): number {
    return nextDeadline(this.internals.context.time, timeMs, periodMs, missed);
  }

  now(): number {
    return this.internals.context.time.present();
  }

  /** Whether a timer for this time would be due. */
  hasCome(timeMs: number): boolean {
    const { time } = this.internals.context;
    return time.tickOf(Math.max(timeMs, 0)) <= time.presentTick();
  }

  protected override create(
    record: FlowRecord<Event>,
    name: string,
    data: TimerData,
    timeMs: number,
    note = 0,
  ): KeptFlowTimer {
    return { record, name, data, due: 0, entry: this.keep(record, name, data, timeMs, note) };
  }

  protected override update(timer: KeptFlowTimer, data: TimerData, timeMs: number): void {
    if (Object.is(data, timer.data)) {
      this.entries.move(timer.entry, timeMs);
      this.entries.setNote(timer.entry, 0);
    } else {
      const entry = this.keep(timer.record, timer.name, data, timeMs, 0);
      this.entries.remove(timer.entry);
      timer.entry = entry;
      timer.data = data;
    }
  }

  protected override forget(timer: KeptFlowTimer): void {
    this.entries.remove(timer.entry);
  }

  /** Timers expire while others are yet to be armed. So the timers that may fall due during the takeover are armed first, in order. */
  private putSoonestLast(): void {
    const { entries } = this;
    const { inherited } = entries;
    const soonMs = this.now() + MS_PER_TIMER * inherited.length;
    const soon = inherited.filter((entry) => entries.timeOf(entry) <= soonMs);
    let length = 0;
    for (const entry of inherited) if (entries.timeOf(entry) > soonMs) inherited[length++] = entry;
    for (const entry of soon.sort((a, b) => entries.timeOf(b) - entries.timeOf(a) || b - a))
      inherited[length++] = entry;
    this.isInOrder = true;
  }

  private keep(
    { spec, flow }: FlowRecord<Event>,
    name: string,
    data: TimerData,
    timeMs: number,
    note: number,
  ): number {
    const entry = this.entries.put(timeMs, [spec.number, flow, name, data], note);
    if (entry !== NO_ENTRY) return entry;
    this.internals.context.member.checkOpen();
    throw new TimerError(
      'ERR_HTIMER_FULL',
      'this worker has no room to keep another timer. Clear some, give them less data, or use more workers',
    );
  }
}
