// The named timers of pinned flows. Each is a timer of the manager, and its expiry is an event of its flow.

import { copyOf } from '../../base/data.js';
import type { TimerData } from '../../base/types.js';
import { type Inside, ownCallback } from '../../manager/inside.js';
import { hashOfFlow } from '../shared/flow.js';
import type { Ledger } from '../shared/ledger.js';
import { Event, OVER } from './event.js';
import type { FlowRecord } from './stage.js';

/** A flow has few timers, so they form a chain. */
export interface FlowTimer {
  readonly record: FlowRecord;
  readonly name: string;
  data: TimerData;
  /** Its slot in the manager while it is pending, and after that its expiry, until that is delivered. */
  due: number | Event;
  next: FlowTimer | undefined;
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
    if (typeof known?.due === 'number') {
      this.inside.resetSlot(known.due, delayMs);
      known.data = copyOf(data);
      return;
    }
    const timer: FlowTimer = { record, name, data: copyOf(data), due: 0, next: undefined };
    // This may throw, so nothing is changed before it.
    timer.due = this.inside.addSlot(delayMs, this.expire, timer);
    this.clear(record, name);
    timer.next = record.timers;
    record.timers = timer;
  }

  clear(record: FlowRecord, name: string): void {
    const due = unlink(record, name)?.due;
    if (typeof due === 'number') {
      this.inside.cancelSlot(due);
    } else if (due !== undefined) {
      // It stays in line, and is dropped when it comes up.
      due.phase = OVER;
      this.ledger.withdraw(due.stage.number, due.hash);
    }
  }

  clearAll(record: FlowRecord): void {
    while (record.timers !== undefined) this.clear(record, record.timers.name);
  }

  /** An expiry is about to be handled, so its timer is no more. */
  deliver({ record, timer }: Event): void {
    unlink(record as FlowRecord, timer as string);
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

function find(record: FlowRecord, name: string): FlowTimer | undefined {
  let timer = record.timers;
  while (timer !== undefined && timer.name !== name) timer = timer.next;
  return timer;
}

function unlink(record: FlowRecord, name: string): FlowTimer | undefined {
  const timer = find(record, name);
  if (timer === record.timers) record.timers = timer?.next;
  else
    for (let before = record.timers; timer && before; before = before.next)
      if (before.next === timer) before.next = timer.next;
  return timer;
}
