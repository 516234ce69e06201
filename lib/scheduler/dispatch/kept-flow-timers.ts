// Flow timers in a group that keeps its timers. Each timer has a kept entry from its `setTimer` until its handler
// begins, so a timer whose expiry is waiting its turn outlives a death too.
//
// An entry follows `setTimer` and `clearTimer` alone, and not a `reset` or `cancel` by the id that `pendingTimers`
// shows.

import { type EntrySet, type Internals, type KeptEntries, NO_ENTRY } from '../../core/manager/internals.js';
import { TimerError } from '../../util/base/errors.js';
import type { TimerData } from '../../util/base/types.js';
import type { Flow } from '../shared/types.js';
import type { Event } from './event.js';
import type { FlowRecord } from './flow-record.js';
import { type Expiries, FlowTimers, type Timer } from './flow-timers.js';

/** One step of a takeover arms this many timers. */
const STEP = 4096;

/** Taking over one timer takes far less time than this. */
const MS_PER_TIMER = 0.01;

/** What a timer's entry holds. */
type KeptValues = [queue: number, flow: Flow, name: string, data: TimerData];

interface KeptFlowTimer extends Timer {
  entry: number;
}

export class KeptFlowTimers extends FlowTimers {
  private readonly entries: EntrySet;
  private isInOrder = false;

  constructor(
    internals: Internals,
    expiries: Expiries,
    private readonly keptEntries: KeptEntries,
    schedulerIdentity: number,
  ) {
    super(internals, expiries);
    this.entries = keptEntries.entrySet(schedulerIdentity | 1);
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
      // A death in the middle of a `setTimer` leaves two entries of one name. Either would do, and the higher wins.
      if (((record.timer(name) as KeptFlowTimer | undefined)?.entry ?? NO_ENTRY) > entry)
        entries.remove(entry);
      else this.restore(timer, entries.timeOf(entry));
    }
    return entries.inherited.length > 0;
  }

  private restore(timer: Timer, timeMs: number): void {
    const { slots, context } = this.internals;
    this.clear(timer.record, timer.name);
    timer.record.addTimer(timer);
    timer.due = slots.restoreAt(context.time.tickOf(Math.max(timeMs, 0)), this.expire, timer);
  }

  protected override create(
    record: FlowRecord<Event>,
    name: string,
    data: TimerData,
    timeMs: number,
  ): KeptFlowTimer {
    return { record, name, data, due: 0, entry: this.keep(record, name, data, timeMs) };
  }

  protected override update(timer: KeptFlowTimer, data: TimerData, timeMs: number): void {
    if (Object.is(data, timer.data)) {
      this.entries.move(timer.entry, timeMs);
    } else {
      const entry = this.keep(timer.record, timer.name, data, timeMs);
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
    const soonMs = this.internals.context.time.present() + MS_PER_TIMER * inherited.length;
    const soon = inherited.filter((entry) => entries.timeOf(entry) <= soonMs);
    let length = 0;
    for (const entry of inherited) if (entries.timeOf(entry) > soonMs) inherited[length++] = entry;
    for (const entry of soon.sort((a, b) => entries.timeOf(b) - entries.timeOf(a) || b - a))
      inherited[length++] = entry;
    this.isInOrder = true;
  }

  private keep({ spec, flow }: FlowRecord<Event>, name: string, data: TimerData, timeMs: number): number {
    const entry = this.entries.put(timeMs, [spec.number, flow, name, data]);
    if (entry !== NO_ENTRY) return entry;
    this.internals.context.member.checkOpen();
    throw new TimerError(
      'ERR_HTIMER_FULL',
      'this worker has no room to keep another timer. Clear some, give them less data, or use more workers',
    );
  }
}
