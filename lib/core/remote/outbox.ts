// The sender's side of one ring, where it is the producer: it writes requests, and reaps their results in the same order.

import { assert } from '../../util/base/assert.js';
import { NUMBER } from '../../util/base/data.js';
import type { OnResult, TimerData, TimerEnd, TimerId } from '../../util/base/types.js';
import { NOW } from '../../util/base/work.js';
import { distance } from '../../util/containers/bits.js';
import type { Listeners } from '../../util/containers/listeners.js';
import { bitOf, Doorbell, NO_PATIENCE } from '../group/doorbell.js';
import * as at from '../group/layout.js';
import { Membership, NO_LINEAGE } from '../group/membership.js';
import type { Callbacks } from '../local/callbacks.js';
import type { Context } from '../local/context.js';
import { firstSlotOf, makeId } from '../local/ids.js';
import type { Timeline } from '../local/timeline.js';
import type { Member } from '../member/member.js';
import * as message from '../ring/messages.js';
import { HAS_LISTENER, IS_URGENT, ONE_SHOT, type Result } from '../ring/messages.js';
import { Payloads } from '../ring/payloads.js';
import { Ring, UNSERVED, value, word } from '../ring/ring.js';
import { HeldResults } from './held-results.js';
import { Notices } from './notices.js';
import { MAX_WAITING, type ResultListener, Unsent, UnsentLine } from './waiting.js';

/** This many results may be held, beyond those of one full ring. */
const SPARE_ANSWERS = 1024;

const mayEndTimer = (code: number): boolean => code !== message.ADDED && code !== message.WAS_RESET;

/** What an outbox needs from the source that delivers its results. */
export interface OutboxOwner {
  /** A lineage of this target has ended. Its open requests have their results, and its notices are about to. */
  readonly onTargetGone: Listeners<[target: number]>;
  /** Whether results are being delivered. A request from a listener is part of an exchange, and cannot wait. */
  readonly isDelivering: boolean;
  /** Gives a target's outbox a turn, for results that no doorbell will announce. */
  giveTurn(target: number): void;
}

export class Outbox {
  private readonly callbacks: Callbacks;
  private readonly self: Member;
  private readonly time: Timeline;
  private readonly ring: Ring;
  private readonly payloads: Payloads;
  private readonly target: Membership;
  private readonly bell: Doorbell;
  private readonly bellBit: number;

  /** The target's state as last seen, and the lineage that follows from it. */
  private targetState: number;
  private targetLineage: number;

  /** Where the next record goes, and how far the target may read. The two differ only during a burst. */
  private written: number;
  private published: number;
  /** A copy of the target's position, which may lag. */
  private served: number;
  /** What `served` was at the last `poll`. */
  private polled: number;
  /** The next record whose result is to be taken. It is ahead of `served` only while the ring holds requests from or to a lineage that has ended. */
  private reaped: number;
  /** The first position that is not known to be free. */
  private end: number;

  // What the sender keeps about each record.
  private readonly ids: Float64Array;
  private readonly listeners: ResultListener[];
  private readonly held: HeldResults;
  private readonly notices = new Notices();
  /** How many ends of `notify` timers wait for their `'added'`. Each is delivered in the same manage call as that. */
  private earlyEnds = 0;
  /** While it is not empty, the ring has no room for anything else. */
  private readonly waiting: UnsentLine;

  constructor(
    { member: self, time, agenda, callbacks }: Context,
    target: number,
    private readonly owner: OutboxOwner,
  ) {
    this.callbacks = callbacks;
    this.self = self;
    this.time = time;
    this.ring = new Ring(self.group, self.worker, target);
    this.payloads = new Payloads(self.group, self.worker, target);
    this.target = new Membership(self.group, target);
    const wakeHere = target === self.worker ? () => agenda.expectWorkAt(NOW) : undefined;
    this.bell = new Doorbell(self.group, target, wakeHere);
    this.bellBit = bitOf(self.worker);
    this.targetState = this.target.state();
    this.targetLineage = this.target.lineageOf(this.targetState);
    // What an earlier manager sent is still served, but nobody is waiting for the results.
    this.served = this.ring.loadServed();
    this.written = this.ring.loadPublished(this.served);
    this.published = this.written;
    this.polled = this.served;
    this.reaped = this.written;
    this.end = this.written;
    this.ids = new Float64Array(this.ring.size);
    this.listeners = new Array<ResultListener>(this.ring.size).fill(undefined);
    this.held = new HeldResults(target);
    this.waiting = new UnsentLine(self, () => this.showWaiting());
    if (this.ring.isSenderWaiting()) this.showWaiting();
  }

  isTargetGone(): boolean {
    if (this.target.relaxedState() !== this.targetState) this.followTarget();
    return this.targetLineage === NO_LINEAGE;
  }

  hasRoomFor(command: number): boolean {
    return (
      this.hasRoom() && (message.dataKindOf(command) === NUMBER || !this.hasUnserved(this.payloads.buffers))
    );
  }

  /**
   * Sends an add, and returns its id, or null if the ring is full. The caller has checked `isTargetGone`.
   * @inline Outbox.write, Outbox.publish when inlined
   */
  sendAdd(
    command: number,
    timeMs: number,
    periodMs: number,
    data: TimerData,
    listener: ResultListener,
  ): TimerId | null {
    if (!this.hasRoom() || (typeof data !== 'number' && this.hasUnserved(this.payloads.buffers))) return null;
    const subject =
      typeof data === 'number' ? data : this.payloads.write(this.ring.indexOf(this.written), data);
    const id = this.write(command, subject, timeMs, periodMs, listener);
    this.publish();
    return id;
  }

  /**
   * Sends a reset or a cancel. Returns false if the ring is full.
   * @inline Outbox.writeChange, Outbox.publish when inlined
   */
  sendChange(command: number, id: TimerId, timeMs: number, listener: ResultListener): boolean {
    const isTaken = this.writeChange(command, id, timeMs, listener);
    this.publish();
    return isTaken;
  }

  /**
   * Writes a reset or a cancel, and returns false if the ring is full. `publish` must follow.
   * @inline Outbox.write when inlined
   */
  writeChange(command: number, id: TimerId, timeMs: number, listener: ResultListener): boolean {
    if (this.isTargetGone()) return this.answerForGone(id, listener);
    if (!this.hasRoom()) return false;
    this.write(listener === undefined ? command : command | HAS_LISTENER, id, timeMs, ONE_SHOT, listener);
    return true;
  }

  /** Whether one more reset or cancel may wait. The results from a target that is gone count too. */
  mayWait(): boolean {
    return (this.isTargetGone() ? this.held.answers : this.waiting.requests) < MAX_WAITING;
  }

  /** Has a reset or a cancel that `sendChange` has refused wait for room. Its record will say when it was made. */
  waitWith(command: number, id: TimerId, timeMs: number, listener: ResultListener): Unsent {
    const unsent = new Unsent(command | IS_URGENT, id, timeMs, this.time.present(), listener);
    this.waiting.push(unsent);
    if (this.targetLineage === NO_LINEAGE) this.failWaiting();
    return unsent;
  }

  /** Tells a lineage of the target how its timer ended, as soon as there is room. `onDone` follows in any case. */
  sendNotice(lineage: number, command: number, id: TimerId, onDone?: () => void): void {
    const isWanted = !this.isTargetGone() && this.targetLineage === lineage;
    if (!isWanted || this.sendChange(command | HAS_LISTENER, id, 0, undefined)) onDone?.();
    else this.waiting.push(new Unsent(command | IS_URGENT, id, 0, 0, undefined)).onLeft = onDone;
  }

  sendWaiting(): void {
    if (this.waiting.first() !== undefined) this.findRoom();
  }

  /** Sends what waits, as far as there is room, and returns how many requests are left. No listener will run any more. */
  close(): number {
    if (this.self.isOpen() && this.waiting.first() !== undefined && !this.isTargetGone()) {
      this.listeners.fill(undefined);
      this.findRoom();
    }
    const { requests } = this.waiting;
    while (this.waiting.first() !== undefined) this.waiting.first()?.withdraw();
    return requests;
  }

  /** Takes in how a `notify` timer has ended. The notice and the add's result come over different rings, in either order. */
  noteEnd(id: TimerId, end: TimerEnd): void {
    const listener = this.notices.take(id);
    if (listener === undefined) return;
    const index = this.notices.takenRecord;
    const isEarly =
      this.ids[index] === id &&
      this.listeners[index] !== undefined &&
      message.wantsNotice(this.ring.words[word(index, at.COMMAND)]);
    if (isEarly) this.endAfterResult(index, listener, end);
    else this.held.holdEnd(listener, end, id);
  }

  publish(): void {
    const records = distance(this.published, this.written);
    this.published = this.written;
    if (records > 0 && this.ring.publish(records)) this.announce();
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
    return this.held.length() > 0 || distance(this.reaped, this.served) > 0;
  }

  /** Calls up to `limit` listeners, and returns how many. */
  deliver(limit: number): number {
    const { ring, listeners, ids, held, callbacks } = this;
    // A listener may send more requests. The results are counted first, so the loop ends however fast they come.
    let left = held.length() + this.earlyEnds + Math.max(distance(this.reaped, this.served), 0);
    let calls = 0;
    while (left > 0 && calls < limit && callbacks.mayCall()) {
      const { reaped } = this;
      const index = ring.indexOf(reaped);
      const listener = listeners[index];
      if (held.length() > 0) {
        const { onResult, result, id } = held.take();
        callbacks.call(onResult, result, id);
      } else if (distance(reaped, this.served) <= 0) {
        break;
      } else if (
        this.notices.size > 0 &&
        mayEndTimer(ring.words[word(index, at.RESULT)]) &&
        this.deliverOwnCancel(index)
      ) {
        // The record itself is still to be reaped.
        left++;
      } else if (listener !== undefined) {
        listeners[index] = undefined;
        this.reaped = (reaped + 1) | 0;
        callbacks.call(listener, message.resultOf(ring.words[word(index, at.RESULT)]), ids[index] as TimerId);
      } else {
        this.reapWithoutListener(index);
        // A refusal that is now held takes this record's turn.
        if (held.length() === 0) left--;
        continue;
      }
      left--;
      calls++;
    }
    return calls;
  }

  private endAfterResult(index: number, listener: OnResult<Result>, end: TimerEnd): void {
    this.earlyEnds++;
    this.listeners[index] = (result, id) => {
      this.earlyEnds--;
      if (result === 'added') this.held.holdEnd(listener, end, id);
      return listener(result, id);
    };
  }

  /** If a record is a cancel that has ended a `notify` timer, this calls that timer's listener and returns true. */
  private deliverOwnCancel(index: number): boolean {
    const onEnd = this.settleNotice(index, this.ring.words[word(index, at.RESULT)]);
    if (onEnd !== undefined) this.callbacks.call(onEnd, 'canceled', this.ids[index] as TimerId);
    return onEnd !== undefined;
  }

  /** No notice comes for an add that was refused, or after a cancel of this sender's. Returns the listener that the latter ends. */
  private settleNotice(index: number, code: number): ResultListener {
    if (code === message.WAS_CANCELED) return this.notices.take(this.ids[index] as TimerId);
    if (code !== message.ADDED && message.wantsNotice(this.ring.words[word(index, at.COMMAND)]))
      this.notices.take(this.ids[index] as TimerId);
    return undefined;
  }

  /** Rings the target's doorbell. A target that dozes is woken only if the last request cannot wait, or the ring is half full. */
  private announce(): void {
    const { ring } = this;
    const index = ring.indexOf(this.written - 1);
    const command = ring.words[word(index, at.COMMAND)];
    const timeMs =
      message.operationOf(command) <= message.RESET ? ring.values[value(index, at.TIME_MS)] : Infinity;
    const isUrgent = this.owner.isDelivering || this.hasUnserved(this.payloads.buffers / 2);
    this.bell.ring(this.bellBit, isUrgent ? NO_PATIENCE : message.patienceOf(command), timeMs);
  }

  /** Tells the target whether requests wait, so that it holds back the timers that they may beat. */
  private showWaiting(): void {
    this.ring.storeSenderWaiting(this.waiting.requests > 0);
    this.bell.ring(this.bellBit);
  }

  private writeWaiting(): void {
    const { waiting } = this;
    for (let unsent = waiting.first(); unsent !== undefined; unsent = waiting.first()) {
      if (this.written === this.end) return;
      const { command, subject, timeMs, periodMs, listener } = unsent;
      const id = this.write(command, subject as TimerId, timeMs, periodMs, listener);
      this.publish();
      waiting.remove(unsent);
      unsent.onLeft?.(id);
    }
  }

  /** Gives the requests that wait their results, since the lineage that they were for has ended. */
  private failWaiting(): void {
    for (let unsent = this.waiting.first(); unsent !== undefined; unsent = this.waiting.first()) {
      this.waiting.remove(unsent);
      this.held.hold(unsent.listener, 'worker-gone', unsent.subject as TimerId, false);
      unsent.onLeft?.(unsent.subject as TimerId);
    }
    this.owner.giveTurn(this.target.worker);
  }

  private answerForGone(id: TimerId, listener: ResultListener): boolean {
    if (listener !== undefined && this.isHoldingTooMany()) return false;
    this.held.hold(listener, 'worker-gone', id, false);
    this.owner.giveTurn(this.target.worker);
    return true;
  }

  /** Writes the next record, and returns the id of the timer that it is about. `publish` must follow. */
  write(
    command: number,
    subject: number,
    timeMs: number,
    periodMs: number,
    listener: ResultListener,
  ): TimerId {
    DEV: assert(distance(this.reaped, this.written) < this.ring.size, 'the record that is written is free');
    const { words, values } = this.ring;
    const index = this.ring.indexOf(this.written);
    if (words[word(index, at.TARGET_LINEAGE)] !== this.targetLineage) this.postFirstId(index);
    const id = (
      message.operationOf(command) === message.ADD ? values[value(index, at.POSTED_ID)] : subject
    ) as TimerId;
    words[word(index, at.COMMAND)] = command;
    words[word(index, at.RESULT)] = UNSERVED;
    values[value(index, at.SUBJECT)] = subject;
    values[value(index, at.TIME_MS)] = timeMs;
    values[value(index, at.PERIOD_MS)] = periodMs;
    this.ids[index] = id;
    this.listeners[index] = listener;
    if (message.wantsNotice(command)) this.awaitNotice(index);
    this.written = (this.written + 1) | 0;
    return id;
  }

  private awaitNotice(index: number): void {
    this.ring.words[word(index, at.SENDER_LINEAGE)] = this.self.lineage;
    this.notices.add(this.ids[index] as TimerId, this.listeners[index] as OnResult<Result>, index);
  }

  /** Addresses a record to the target's lineage, for all its later uses. Its first id goes in before, in case this thread dies. */
  private postFirstId(index: number): void {
    const { ring, targetLineage } = this;
    const slot = firstSlotOf(this.self.worker * ring.size + index);
    ring.values[value(index, at.POSTED_ID)] = makeId(targetLineage, this.target.worker, slot);
    ring.words[word(index, at.TARGET_LINEAGE)] = targetLineage;
  }

  hasRoom(): boolean {
    return this.written !== this.end || this.findRoom();
  }

  /** Whether the target has yet to serve this many records. There are at most as many payload buffers as records. */
  private hasUnserved(count: number): boolean {
    if (distance(this.served, this.written) >= count) this.served = this.ring.loadServed();
    return distance(this.served, this.written) >= count;
  }

  /** Returns whether there is room. It reaps the results that have no listener, so a sender with none never has to poll. */
  private findRoom(): boolean {
    this.served = this.ring.loadServed();
    while (distance(this.reaped, this.served) > 0) {
      const index = this.ring.indexOf(this.reaped);
      if (this.listeners[index] !== undefined) break;
      this.reapWithoutListener(index);
    }
    const oldest = distance(this.reaped, this.served) > 0 ? this.reaped : this.served;
    this.end = this.isHoldingTooMany() ? this.written : (oldest + this.ring.size) | 0;
    this.writeWaiting();
    return this.written !== this.end;
  }

  /** The results from a target that is gone take no room in the ring, so they need a bound of their own. */
  private isHoldingTooMany(): boolean {
    return this.held.answers >= this.ring.size + SPARE_ANSWERS;
  }

  /** Reaps a served record that has no listener. */
  private reapWithoutListener(index: number): void {
    const code = this.ring.words[word(index, at.RESULT)];
    if (code === message.ADDED) this.reaped = (this.reaped + 1) | 0;
    else this.holdNext(code);
  }

  /** Reaps the next record without calling its listener. */
  private holdNext(code: number): void {
    const index = this.ring.indexOf(this.reaped);
    const onEnd = this.notices.size === 0 ? undefined : this.settleNotice(index, code);
    if (onEnd !== undefined) this.held.holdEnd(onEnd, 'canceled', this.ids[index] as TimerId);
    const isAdd = message.operationOf(this.ring.words[word(index, at.COMMAND)]) === message.ADD;
    this.held.hold(this.listeners[index], message.resultOf(code), this.ids[index] as TimerId, isAdd);
    this.listeners[index] = undefined;
    this.reaped = (this.reaped + 1) | 0;
  }

  private followTarget(): void {
    this.targetState = this.target.state();
    const lineage = this.target.lineageOf(this.targetState);
    if (lineage === this.targetLineage) return;
    this.targetLineage = lineage;
    this.failOpenRequests();
  }

  /** Gives every open request its result, now that the lineage to which they went has ended. */
  private failOpenRequests(): void {
    const ring = this.ring;
    // This is loaded after the state, so it covers all that the old lineage served.
    this.served = ring.loadServed();
    while (this.reaped !== this.written) {
      const wasServed = distance(this.reaped, this.served) > 0;
      this.holdNext(wasServed ? ring.words[word(ring.indexOf(this.reaped), at.RESULT)] : message.WORKER_GONE);
    }
    this.end = this.written;
    this.failWaiting();
    this.owner.onTargetGone.emit(this.target.worker);
    for (const id of this.notices.allIds()) this.noteEnd(id, 'worker-gone');
  }
}
