// The sender's side of one ring: it writes requests, and reaps their results in the same order.

import { bitOf, Doorbell } from '../group/doorbell.js';
import * as at from '../group/layout.js';
import { NO_TERM, Seat, termOf } from '../group/membership.js';
import { Payloads } from '../group/payloads.js';
import { distance, Ring, UNSERVED } from '../group/ring.js';
import { Queue } from '../queue.js';
import type { OnResult, TimerData, TimerEnd, TimerId } from '../types.js';
import { NUMBER } from './data.js';
import { firstLapSlot, makeId } from './ids.js';
import type { Member } from './member.js';
import { ADD, ADDED, dataKindOf, operationOf, type Result, resultOf, wantsNotice } from './messages.js';
import { HeldResults } from './results.js';
import { Watches } from './watches.js';

export type Listener = OnResult<Result> | undefined;

/** What all the outboxes of a manager need from it. */
export interface Depot {
  /** While this is set, an outbox joins it instead of publishing. */
  readonly unpublished: Outbox[] | undefined;
  /** Gives an outbox a turn, for results that no doorbell will announce. */
  queueOutbox(outbox: Outbox): void;
  /** Takes in the notices that a worker has sent so far. */
  hastenNotices(sender: number): void;
}

export class Outbox {
  /** Whether the exchange has this outbox in line for delivery. */
  isQueued = false;

  private readonly self: Member;
  private readonly ring: Ring;
  private readonly payloads: Payloads;
  private readonly target: Seat;
  private readonly bell: Doorbell;
  private readonly bellBit: number;
  private readonly depot: Depot;

  /** The target's state as last seen, and the term that follows from it. */
  private targetState: number;
  private targetTerm: number;

  private published: number;
  /** A copy of the target's cursor, which may lag. */
  private served: number;
  /** What `served` was at the last `poll`. */
  private polled: number;
  /** Ahead of `served` only while the ring holds requests from or to a term that has ended. */
  private reaped: number;
  /** The first position that is not known to be free. */
  private end: number;

  // What the sender keeps about each record.
  private readonly ids: Float64Array;
  private readonly listeners: Listener[];
  private readonly held: HeldResults;
  private readonly watches: Watches;
  /** What `sendSoon` found no room for. It gets any room before new requests do. */
  private readonly waiting = new Queue<{ command: number; id: TimerId }>();

  constructor(self: Member, target: number, depot: Depot) {
    this.self = self;
    this.ring = new Ring(self.group, self.worker, target);
    this.payloads = new Payloads(self.group, self.worker, target);
    this.target = new Seat(self.group, target);
    this.bell = new Doorbell(
      self.group,
      target,
      target === self.worker ? () => self.announceChange() : undefined,
    );
    this.bellBit = bitOf(self.worker);
    this.depot = depot;
    this.targetState = this.target.state();
    this.targetTerm = termOf(this.targetState);
    // What an earlier manager sent is still served, but its results are nobody's.
    this.published = this.ring.loadPublished();
    this.served = this.ring.loadServed();
    this.polled = this.served;
    this.reaped = this.published;
    this.end = this.published;
    this.ids = new Float64Array(this.ring.size);
    this.listeners = new Array<Listener>(this.ring.size).fill(undefined);
    this.held = new HeldResults(target);
    this.watches = new Watches(this.held);
  }

  isTargetGone(): boolean {
    if (this.target.glance() !== this.targetState) this.followTarget();
    return this.targetTerm === NO_TERM;
  }

  hasRoomFor(command: number): boolean {
    return this.hasRoom() && (dataKindOf(command) === NUMBER || this.hasPayloadSlot());
  }

  /** Returns null if the ring is full. The caller has asked `isTargetGone`. */
  sendAdd(
    command: number,
    timeMs: number,
    periodMs: number,
    data: TimerData,
    listener: Listener,
  ): TimerId | null {
    if (!this.hasRoomFor(command)) return null;
    const ring = this.ring;
    const index = this.begin(command);
    const id = ring.value(index, at.POSTED_ID) as TimerId;
    if (typeof data !== 'number') this.payloads.write(index, data);
    ring.setValue(index, at.SUBJECT, typeof data === 'number' ? data : data.length);
    ring.setValue(index, at.TIME_MS, timeMs);
    ring.setValue(index, at.PERIOD_MS, periodMs);
    this.commit(index, id, wantsNotice(command) ? this.watch(index, id, listener) : listener);
    return id;
  }

  /** Sends a reset or a cancel. Returns false if the ring is full. */
  sendChange(command: number, id: TimerId, timeMs: number, listener: Listener): boolean {
    if (this.isTargetGone()) {
      this.held.hold(listener, 'worker-gone', id, false);
      this.depot.queueOutbox(this);
      this.self.announceChange();
      return true;
    }
    if (!this.hasRoom()) return false;
    this.sendAbout(command, id, timeMs, listener);
    return true;
  }

  /** Tells the manager that served `term` how its timer ended, as soon as there is room. */
  sendNotice(term: number, command: number, id: TimerId): void {
    if (!this.isTargetGone() && this.targetTerm === term) this.sendSoon(command, id);
  }

  /** Sends a notice, or a cancel with no result, that a full ring must not refuse. */
  sendSoon(command: number, id: TimerId): void {
    if (this.hasRoom()) this.sendAbout(command, id, 0, undefined);
    else this.waiting.push({ command, id });
  }

  sendWaiting(): void {
    if (this.waiting.length > 0) this.findRoom();
  }

  /** The target has sent notice of a timer's end. */
  noteEnd(id: TimerId, end: TimerEnd): void {
    this.watches.end(id, end);
    this.depot.queueOutbox(this);
  }

  publish(): void {
    this.ring.storePublished(this.published);
    this.bell.ring(this.bellBit);
  }

  /** Returns whether the target has served anything, or come or gone, since the last poll. */
  poll(): boolean {
    const { polled, targetState } = this;
    this.followTarget();
    this.served = this.ring.loadServed();
    this.polled = this.served;
    return this.polled !== polled || this.targetState !== targetState;
  }

  hasResults(): boolean {
    return this.held.queue.length > 0 || distance(this.reaped, this.served) > 0;
  }

  /** Calls up to `limit` listeners, and returns how many. */
  deliver(limit: number): number {
    const { ring, listeners, held } = this;
    // Listeners may send more. Counting first makes the loop end, however fast the target answers.
    let left = held.queue.length + Math.max(distance(this.reaped, this.served), 0);
    let calls = 0;
    while (left > 0 && calls < limit && this.hasResults() && this.self.guard.isOpen()) {
      const index = ring.indexOf(this.reaped);
      const listener = listeners[index];
      if (held.queue.length > 0) {
        const { onResult, result, id } = held.queue.shift();
        this.call(onResult, result, id);
      } else if (listener !== undefined) {
        listeners[index] = undefined;
        this.reaped = (this.reaped + 1) | 0;
        this.call(listener, resultOf(ring.word(index, at.RESULT)), this.ids[index] as TimerId);
      } else {
        this.reapUnheard(index);
        // A refusal that is now held takes this record's turn.
        if (held.queue.length === 0) left--;
        continue;
      }
      left--;
      calls++;
    }
    return calls;
  }

  private call(listener: OnResult<Result>, result: Result, id: TimerId): void {
    try {
      listener(result, id);
    } catch (error) {
      this.self.guard.report(error);
    }
  }

  private watch(index: number, id: TimerId, listener: Listener): Listener {
    this.ring.setWord(index, at.SENDER_TERM, this.self.term);
    return this.watches.begin(id, listener as OnResult<Result>);
  }

  private sendAbout(command: number, id: TimerId, timeMs: number, listener: Listener): void {
    const index = this.begin(command);
    this.ring.setValue(index, at.SUBJECT, id);
    this.ring.setValue(index, at.TIME_MS, timeMs);
    this.commit(index, id, listener);
  }

  /** Addresses the next record, and returns its index. */
  private begin(command: number): number {
    const { ring, self, targetTerm } = this;
    const index = ring.indexOf(this.published);
    if (ring.word(index, at.TARGET_TERM) !== targetTerm) {
      // This term has posted no id here yet. The id goes first, in case this thread dies in between.
      const slot = firstLapSlot(self.worker, ring.size, index);
      ring.setValue(index, at.POSTED_ID, makeId(targetTerm, this.target.worker, slot));
      ring.setWord(index, at.TARGET_TERM, targetTerm);
    }
    ring.setWord(index, at.COMMAND, command);
    ring.setWord(index, at.RESULT, UNSERVED);
    return index;
  }

  private commit(index: number, id: TimerId, listener: Listener): void {
    this.ids[index] = id;
    this.listeners[index] = listener;
    this.published = (this.published + 1) | 0;
    const { unpublished } = this.depot;
    if (unpublished === undefined) this.publish();
    else if (!unpublished.includes(this)) unpublished.push(this);
  }

  private hasRoom(): boolean {
    return this.published !== this.end || this.findRoom();
  }

  private hasPayloadSlot(): boolean {
    if (distance(this.served, this.published) >= this.payloads.slots) this.served = this.ring.loadServed();
    return distance(this.served, this.published) < this.payloads.slots;
  }

  /** Reaps the results that nobody asked for, so that such a sender never has to poll. */
  private findRoom(): boolean {
    this.served = this.ring.loadServed();
    while (distance(this.reaped, this.served) > 0) {
      const index = this.ring.indexOf(this.reaped);
      if (this.listeners[index] !== undefined) break;
      this.reapUnheard(index);
    }
    const oldest = distance(this.reaped, this.served) > 0 ? this.reaped : this.served;
    this.end = (oldest + this.ring.size) | 0;
    while (this.waiting.length > 0 && this.published !== this.end) {
      const { command, id } = this.waiting.shift();
      this.sendAbout(command, id, 0, undefined);
    }
    return this.published !== this.end;
  }

  /** Reaps a served record that has no listener. */
  private reapUnheard(index: number): void {
    const code = this.ring.word(index, at.RESULT);
    if (code === ADDED) this.reaped = (this.reaped + 1) | 0;
    else this.holdNext(resultOf(code));
  }

  /** Reaps the next record without calling its listener. */
  private holdNext(result: Result): void {
    const index = this.ring.indexOf(this.reaped);
    const isAdd = operationOf(this.ring.word(index, at.COMMAND)) === ADD;
    this.held.hold(this.listeners[index], result, this.ids[index] as TimerId, isAdd);
    this.listeners[index] = undefined;
    this.reaped = (this.reaped + 1) | 0;
  }

  private followTarget(): void {
    this.targetState = this.target.state();
    const term = termOf(this.targetState);
    if (term === this.targetTerm) return;
    this.targetTerm = term;
    this.abandon();
  }

  /** Gives every open request its result, now that the term to which they went has ended. */
  private abandon(): void {
    const ring = this.ring;
    // Loaded after the state, so it covers all that the old term served.
    this.served = ring.loadServed();
    while (this.reaped !== this.published) {
      const wasServed = distance(this.reaped, this.served) > 0;
      this.holdNext(wasServed ? resultOf(ring.word(ring.indexOf(this.reaped), at.RESULT)) : 'worker-gone');
    }
    this.waiting.clear();
    this.depot.hastenNotices(this.target.worker);
    this.watches.endAll('worker-gone');
    this.depot.queueOutbox(this);
  }
}
