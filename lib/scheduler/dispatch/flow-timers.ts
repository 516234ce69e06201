// The named timers of pinned flows. Each is a timer of the manager, and its expiry is an event of its flow.

import { type Internals, ownCallback } from '../../core/manager/internals.js';
import { copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import type { Flow, StoppedFlow } from '../shared/types.js';
import type { Event } from './event.js';
import type { FlowRecord, FlowTimer } from './flow-record.js';

export type Timer = FlowTimer<Event>;

/** What flow timers need from their worker. */
export interface Expiries {
  /** Makes the event for a timer that is due. */
  addExpiry(record: FlowRecord<Event>, name: string, data: TimerData): Event;
  /** Takes back an expiry's event that is still waiting for its turn. */
  withdraw(event: Event): void;
  /** Returns a flow's record, and makes it if there is none. */
  recordIn(queue: number, flow: Flow): FlowRecord<Event>;
}

export class FlowTimers {
  constructor(
    protected readonly internals: Internals,
    protected readonly expiries: Expiries,
  ) {}

  set(record: FlowRecord<Event>, name: string, delayMs: number, data: TimerData): void {
    const { time } = this.internals.context;
    const timeMs = time.deadlineAfter(delayMs);
    const known = record.timer(name);
    if (known !== undefined && this.isPending(known)) {
      this.update(known, copyOf(data), timeMs);
      this.internals.slots.move(known.due, time.tickOf(timeMs));
    } else {
      this.arm(this.create(record, name, copyOf(data), timeMs), timeMs);
    }
  }

  clear(record: FlowRecord<Event>, name: string): void {
    const timer = record.timer(name);
    if (timer === undefined) return;
    record.removeTimer(timer);
    this.forget(timer);
    this.disarm(timer);
  }

  clearAll(record: FlowRecord<Event>): void {
    for (const { name } of record.allTimers()) this.clear(record, name);
  }

  /** An expiry is about to be handled, so its timer is removed. */
  deliver({ record, timer: name }: Event): void {
    const timer = record?.timer(name as string) as Timer;
    timer.record.removeTimer(timer);
    this.forget(timer);
  }

  /** The timers that have not been delivered. A timer whose expiry is waiting has the time at which it fell due. */
  list(record: FlowRecord<Event>): StoppedFlow['timers'] {
    return record.allTimers().flatMap((timer) => {
      const { name, data, due } = timer;
      if (typeof due !== 'number') return { name, deadline: due.timeMs, data };
      return this.isPending(timer) ? { name, deadline: this.internals.slots.deadline(due), data } : [];
    });
  }

  /** Arms the timers that an earlier manager has kept: all if `isWhole`, or else one step's worth. Returns whether any are left. */
  takeOver(_isWhole: boolean): boolean {
    return false;
  }

  /** `create` and `update` may throw, so call them before any other change. */
  protected create(record: FlowRecord<Event>, name: string, data: TimerData, _timeMs: number): Timer {
    return { record, name, data, due: 0 };
  }

  protected update(timer: Timer, data: TimerData, _timeMs: number): void {
    timer.data = data;
  }

  protected forget(_timer: Timer): void {}

  protected disarm(timer: Timer): void {
    if (typeof timer.due !== 'number') this.expiries.withdraw(timer.due.event);
    else if (this.isPending(timer)) this.internals.slots.cancel(timer.due);
  }

  /** Arms a new timer, which replaces the flow's timer of the same name. */
  private arm(timer: Timer, timeMs: number): void {
    try {
      timer.due = this.internals.slots.addAt(this.internals.context.time.tickOf(timeMs), this.expire, timer);
    } catch (error) {
      this.forget(timer);
      throw error;
    }
    this.clear(timer.record, timer.name);
    timer.record.addTimer(timer);
  }

  /** The user may have canceled the timer, by the id that `pendingTimers` shows. */
  protected isPending(timer: Timer): timer is Timer & { due: number } {
    return typeof timer.due === 'number' && this.internals.slots.has(timer.due, timer);
  }

  protected readonly expire = ownCallback((timer: Timer): void => {
    const timeMs = this.internals.slots.deadline(timer.due as number);
    const event = this.expiries.addExpiry(timer.record, timer.name, timer.data);
    timer.due = { event, timeMs };
  });
}
