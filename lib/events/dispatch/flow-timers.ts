// The named timers of pinned flows. Each is a timer of the manager, and its expiry is an event of its flow.

import { copyOf } from '../../base/data.js';
import type { TimerData } from '../../base/types.js';
import { type Inside, ownCallback } from '../../manager/inside.js';
import type { StoppedFlow } from '../scheduler/types.js';
import type { Event } from './event.js';
import type { FlowRecord, FlowTimer } from './flow-record.js';

type Timer = FlowTimer<Event>;

/** What flow timers need from their worker. */
export interface Expiries {
  /** Makes the event for a timer that is due. */
  addExpiry(record: FlowRecord<Event>, name: string, data: TimerData): Event;
  /** Takes back such an event while it waits. */
  withdraw(event: Event): void;
}

export class FlowTimers {
  private readonly inside: Inside;
  private readonly expiries: Expiries;

  constructor(inside: Inside, expiries: Expiries) {
    this.inside = inside;
    this.expiries = expiries;
  }

  set(record: FlowRecord<Event>, name: string, delayMs: number, data: TimerData): void {
    const known = record.timer(name);
    if (known !== undefined && this.isPending(known)) {
      this.inside.resetSlot(known.due, delayMs);
      known.data = copyOf(data);
      return;
    }
    const timer: Timer = { record, name, data: copyOf(data), due: 0 };
    // This may throw, so nothing is changed before it.
    timer.due = this.inside.addSlot(delayMs, this.expire, timer);
    this.clear(record, name);
    record.addTimer(timer);
  }

  clear(record: FlowRecord<Event>, name: string): void {
    const timer = record.removeTimer(name);
    if (timer === undefined) return;
    if (typeof timer.due !== 'number') this.expiries.withdraw(timer.due.event);
    else if (this.isPending(timer)) this.inside.cancelSlot(timer.due);
  }

  clearAll(record: FlowRecord<Event>): void {
    for (const { name } of record.allTimers()) this.clear(record, name);
  }

  /** An expiry is about to be handled, so its timer is no more. */
  deliver({ record, timer }: Event): void {
    record?.removeTimer(timer as string);
  }

  /** The timers that have not been delivered. One whose expiry waits has the time at which it fell due. */
  list(record: FlowRecord<Event>): StoppedFlow['timers'] {
    return record.allTimers().flatMap((timer) => {
      const { name, data, due } = timer;
      if (typeof due !== 'number') return { name, deadline: due.timeMs, data };
      return this.isPending(timer) ? { name, deadline: this.inside.deadlineInSlot(due), data } : [];
    });
  }

  /** It may have been canceled from outside, by the id that `pendingTimers` shows. */
  private isPending(timer: Timer): timer is Timer & { due: number } {
    return typeof timer.due === 'number' && this.inside.hasInSlot(timer.due, timer);
  }

  private readonly expire = ownCallback((timer: Timer): void => {
    const timeMs = this.inside.deadlineInSlot(timer.due as number);
    timer.due = { event: this.expiries.addExpiry(timer.record, timer.name, timer.data), timeMs };
  });
}
