// The sender's side of one ring: it writes requests, and reaps their results in the same order.

import { TimerError } from '../errors.js';
import { bitOf, Doorbell } from '../group/doorbell.js';
import * as at from '../group/layout.js';
import { NO_TERM, Seat, termOf } from '../group/membership.js';
import { distance, Ring, UNSERVED } from '../group/ring.js';
import type { OnResult, TimerData, TimerId } from '../types.js';
import { firstLapSlot, makeId } from './ids.js';
import type { Member } from './member.js';
import { ADD, ADDED, operationOf, type Result, resultOf } from './messages.js';
import { HeldResults } from './results.js';

export type Listener = OnResult<Result> | undefined;

export class Outbox {
  /** Whether the exchange has this outbox in line for delivery. */
  isQueued = false;

  private readonly self: Member;
  private readonly ring: Ring;
  private readonly target: Seat;
  private readonly bell: Doorbell;
  private readonly bellBit: number;
  private readonly onHeld: (outbox: Outbox) => void;

  /** The target's state as last seen, and the term that follows from it. */
  private targetState: number;
  private targetTerm: number;

  private published: number;
  /** A copy of the target's cursor, which may lag. */
  private served: number;
  /** Ahead of `served` only after the target has gone, until a successor clears the ring. */
  private reaped: number;
  /** The first position that is not known to be free. */
  private end: number;

  // What the sender keeps about each record.
  private readonly ids: Float64Array;
  private readonly listeners: Listener[];
  private readonly held: HeldResults;

  /** `onHeld` is told when there are results that no doorbell will announce. */
  constructor(self: Member, target: number, onHeld: (outbox: Outbox) => void) {
    this.self = self;
    this.ring = new Ring(self.group, self.worker, target);
    this.target = new Seat(self.group, target);
    this.bell = new Doorbell(self.group, target);
    this.bellBit = bitOf(self.worker);
    this.onHeld = onHeld;
    this.targetState = this.target.state();
    this.targetTerm = termOf(this.targetState);
    // What an earlier manager sent is still served, but its results are nobody's.
    this.published = this.ring.loadPublished();
    this.served = this.published;
    this.reaped = this.published;
    this.end = this.published;
    this.ids = new Float64Array(this.ring.size);
    this.listeners = new Array<Listener>(this.ring.size).fill(undefined);
    this.held = new HeldResults(target);
  }

  /** Returns null if the ring is full. */
  sendAdd(
    command: number,
    timeMs: number,
    periodMs: number,
    data: TimerData,
    listener: Listener,
  ): TimerId | null {
    if (this.isTargetGone()) throw this.goneError();
    if (!this.hasRoom()) return null;
    const ring = this.ring;
    const index = this.begin(command);
    const id = ring.value(index, at.POSTED_ID) as TimerId;
    ring.setValue(index, at.SUBJECT, data);
    ring.setValue(index, at.TIME_MS, timeMs);
    ring.setValue(index, at.PERIOD_MS, periodMs);
    this.publish(index, id, listener);
    return id;
  }

  /** Sends a reset or a cancel. Returns false if the ring is full. */
  sendChange(command: number, id: TimerId, timeMs: number, listener: Listener): boolean {
    if (this.isTargetGone()) {
      this.held.hold(listener, 'worker-gone', id, false);
      this.onHeld(this);
      return true;
    }
    if (!this.hasRoom()) return false;
    const index = this.begin(command);
    this.ring.setValue(index, at.SUBJECT, id);
    this.ring.setValue(index, at.TIME_MS, timeMs);
    this.publish(index, id, listener);
    return true;
  }

  hasResults(): boolean {
    return this.held.queue.length > 0 || distance(this.reaped, this.served) > 0;
  }

  /** Calls up to `limit` listeners, and returns how many. */
  deliver(limit: number): number {
    const { ring, listeners, held } = this;
    this.followTarget();
    this.served = ring.loadServed();
    // Listeners may send more. Counting first makes the loop end, however fast the target answers.
    let waiting = held.queue.length + Math.max(distance(this.reaped, this.served), 0);
    let calls = 0;
    while (waiting > 0 && calls < limit && this.hasResults() && this.self.guard.isOpen()) {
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
        if (held.queue.length === 0) waiting--;
        continue;
      }
      waiting--;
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

  private publish(index: number, id: TimerId, listener: Listener): void {
    this.ids[index] = id;
    this.listeners[index] = listener;
    this.published = (this.published + 1) | 0;
    this.ring.storePublished(this.published);
    this.bell.ring(this.bellBit);
  }

  private hasRoom(): boolean {
    return this.published !== this.end || this.findRoom();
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

  private isTargetGone(): boolean {
    if (this.target.glance() !== this.targetState) this.followTarget();
    return this.targetTerm === NO_TERM;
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
    this.onHeld(this);
  }

  private goneError(): TimerError {
    return new TimerError(
      'ERR_HTIMER_WORKER_GONE',
      `worker ${this.target.worker} is gone. Choose another, or attach a new manager under that id`,
    );
  }
}
