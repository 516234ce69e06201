// The named timers of pinned flows. Each is a timer of the manager, and its expiry is an event of its flow.

import { copyOf } from '../../base/data.js';
import type { TimerData } from '../../base/types.js';
import { type Inside, ownCallback } from '../../manager/inside.js';
import { hashOfFlow } from '../shared/flow.js';
import type { Ledger } from '../shared/ledger.js';
import { Event, OVER } from './event.js';
import type { FlowRecord } from './stage.js';

export interface FlowTimer {
  readonly record: FlowRecord;
  readonly name: string;
  data: TimerData;
  /** Its slot in the manager while it is pending, and after that its expiry, until that is delivered. */
  due: number | Event;
}

export class FlowTimers {
  private readonly inside: Inside;
  private readonly ledger: Ledger;
  private readonly onExpiry: (event: Event) => void;

  constructor(inside: Inside, ledger: Ledger, onExpiry: (event: Event) => void) {
    this.inside = inside;
    this.ledger = ledger;
    this.onExpiry = onExpiry;
  }

  set(record: FlowRecord, name: string, delayMs: number, data: TimerData): void {
    const known = find(record, name);
    if (known !== undefined && this.isPending(known)) {
      this.inside.resetSlot(known.due, delayMs);
      known.data = copyOf(data);
      return;
    }
    const timer: FlowTimer = { record, name, data: copyOf(data), due: 0 };
    // This may throw, so nothing is changed before it.
    timer.due = this.inside.addSlot(delayMs, this.expire, timer);
    this.clear(record, name);
    link(record, timer);
  }

  clear(record: FlowRecord, name: string): void {
    const timer = unlink(record, name);
    if (timer === undefined) return;
    if (typeof timer.due !== 'number') {
      // It stays in line, and is dropped when it comes up.
      timer.due.phase = OVER;
      this.ledger.withdraw(timer.due.stage.number, timer.due.hash);
    } else if (this.isPending(timer)) {
      this.inside.cancelSlot(timer.due);
    }
  }

  clearAll(record: FlowRecord): void {
    const { timers } = record;
    if (timers instanceof Map) for (const name of timers.keys()) this.clear(record, name);
    else if (timers !== undefined) this.clear(record, timers.name);
  }

  /** An expiry is about to be handled, so its timer is no more. */
  deliver({ record, timer }: Event): void {
    unlink(record as FlowRecord, timer as string);
  }

  /** It may have been canceled from outside, by the id that `pendingTimers` shows. */
  private isPending(timer: FlowTimer): timer is FlowTimer & { due: number } {
    return typeof timer.due === 'number' && this.inside.hasInSlot(timer.due, timer);
  }

  private readonly expire = ownCallback((timer: FlowTimer): void => {
    const { stage, flow } = timer.record;
    const event = new Event(stage, hashOfFlow(flow), flow, timer.data);
    event.timer = timer.name;
    timer.due = event;
    this.ledger.create(stage.number, event.hash);
    this.onExpiry(event);
  });
}

function find({ timers }: FlowRecord, name: string): FlowTimer | undefined {
  if (timers instanceof Map) return timers.get(name);
  return timers?.name === name ? timers : undefined;
}

function link(record: FlowRecord, timer: FlowTimer): void {
  const { timers } = record;
  if (timers === undefined) record.timers = timer;
  else
    record.timers = (timers instanceof Map ? timers : new Map([[timers.name, timers]])).set(
      timer.name,
      timer,
    );
}

function unlink(record: FlowRecord, name: string): FlowTimer | undefined {
  const { timers } = record;
  const timer = find(record, name);
  if (timers instanceof Map && timers.size > 1) timers.delete(name);
  else if (timer !== undefined) record.timers = undefined;
  return timer;
}
