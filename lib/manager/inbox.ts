// The target's side of one ring: it applies requests and writes their results. It runs no callback.

import { bitOf, Doorbell } from '../group/doorbell.js';
import * as at from '../group/layout.js';
import { distance, Ring, UNSERVED } from '../group/ring.js';
import type { TimerId } from '../types.js';
import { slotOf } from './ids.js';
import type { Callback, LocalTimers } from './local-timers.js';
import type { Member } from './member.js';
import * as message from './messages.js';
import { Period } from './period.js';

/** What all the inboxes of a manager serve. */
export interface Service {
  readonly timers: LocalTimers;
  /** By their place in the group's list; undefined where this worker has none. */
  readonly handlers: readonly (Callback | undefined)[];
  /** Applies the add of an id now, if it is still in a ring. */
  hastenAdd(id: TimerId): void;
}

export class Inbox {
  /** Whether the exchange has this inbox in line to be served. */
  isQueued = false;

  private readonly self: Member;
  private readonly service: Service;
  private readonly sender: number;
  private readonly ring: Ring;
  private readonly bell: Doorbell;
  private readonly bellBit: number;
  private served: number;
  /** A copy of the sender's cursor, which may lag. */
  private published: number;

  constructor(self: Member, sender: number, service: Service) {
    this.self = self;
    this.service = service;
    this.sender = sender;
    this.ring = new Ring(self.group, sender, self.worker);
    this.bell = new Doorbell(self.group, sender);
    this.bellBit = bitOf(self.worker);
    this.served = this.ring.loadServed();
    this.published = this.served;
  }

  hasRequests(): boolean {
    return this.served !== this.published;
  }

  /** Looks at the sender's cursor, and returns whether there are requests. */
  poll(): boolean {
    this.published = this.ring.loadPublished();
    return this.hasRequests();
  }

  /** Serves up to `limit` of the requests that `poll` found, and returns how many. */
  serve(limit: number): number {
    const ring = this.ring;
    const count = Math.min(distance(this.served, this.published), limit);
    for (let i = 0; i < count; i++) {
      this.answer(ring.indexOf(this.served));
      this.served = (this.served + 1) | 0;
    }
    ring.storeServed(this.served);
    this.bell.ring(this.bellBit);
    return count;
  }

  /** Refuses the requests at the front that were meant for an earlier term, to free their records. */
  clearOldRequests(): void {
    let count = 0;
    const waiting = distance(this.served, this.published);
    while (count < waiting && !this.isForThisTerm(this.ring.indexOf(this.served + count))) count++;
    if (count > 0) this.serve(count);
  }

  /** Whether the record at `index` holds an add that is yet to be applied. */
  holdsAdd(index: number): boolean {
    const ring = this.ring;
    return (
      ring.indexOf(index - this.served) < distance(this.served, ring.loadPublished()) &&
      this.isForThisTerm(index) &&
      message.operationOf(ring.word(index, at.COMMAND)) === message.ADD &&
      ring.word(index, at.RESULT) === UNSERVED
    );
  }

  timeOf(index: number): number {
    return this.ring.value(index, at.TIME_MS);
  }

  /** Gives a published record its result, unless it has one from being hastened. */
  answer(index: number): void {
    const ring = this.ring;
    if (!this.isForThisTerm(index)) ring.setWord(index, at.RESULT, message.WORKER_GONE);
    else if (ring.word(index, at.RESULT) === UNSERVED) ring.setWord(index, at.RESULT, this.apply(index));
  }

  private isForThisTerm(index: number): boolean {
    return this.ring.word(index, at.TARGET_TERM) === this.self.term;
  }

  private apply(index: number): number {
    const { ring, service } = this;
    const command = ring.word(index, at.COMMAND);
    const operation = message.operationOf(command);
    if (operation === message.ADD) return this.add(index, command);

    const id = ring.value(index, at.SUBJECT) as TimerId;
    service.hastenAdd(id);
    if (operation === message.CANCEL) return message.codeOf(service.timers.cancel(id));
    return message.codeOf(service.timers.reset(id, this.timeOf(index)));
  }

  private add(index: number, command: number): number {
    const { ring } = this;
    const { timers, handlers } = this.service;
    const slot = slotOf(ring.value(index, at.POSTED_ID));
    ring.setValue(index, at.POSTED_ID, timers.reserve(this.sender * ring.size + index));

    const callback = handlers[message.handlerOf(command)];
    if (callback === undefined || timers.isFull()) {
      timers.refuse(slot);
      return callback === undefined ? message.NO_HANDLER : message.FULL;
    }
    const timeMs = this.timeOf(index);
    const periodMs = ring.value(index, at.PERIOD_MS);
    const job =
      periodMs === message.ONE_SHOT
        ? callback
        : { callback, period: new Period(timeMs, periodMs, message.missedOf(command)) };
    timers.arm(slot, timeMs, job, ring.value(index, at.SUBJECT));
    return message.ADDED;
  }
}
