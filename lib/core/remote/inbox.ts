// The target's side of one ring, where it is the consumer: it applies requests and writes their results.

import { NUMBER, TEXT } from '../../util/base/data.js';
import type { TimerData, TimerId } from '../../util/base/types.js';
import { distance } from '../../util/containers/bits.js';
import { bitOf, Doorbell } from '../group/doorbell.js';
import * as at from '../group/layout.js';
import type { Member } from '../group/member.js';
import type { Context } from '../local/context.js';
import { slotOf } from '../local/ids.js';
import type { Plan, TimerCallback } from '../local/jobs.js';
import { nullHandler } from '../local/jobs.js';
import type { LocalTimers } from '../local/local-timers.js';
import { EXPIRED } from '../local/outcomes.js';
import { Period } from '../local/period.js';
import type { Timeline } from '../local/timeline.js';
import * as message from './messages.js';
import { Payloads } from './payloads.js';
import type { Results } from './results.js';
import { Ring, UNSERVED, value, word } from './ring.js';

/** What an inbox needs from the source that serves it. */
export interface InboxOwner {
  readonly timers: LocalTimers;
  /** The handlers, by their index in the group's list. One that this worker does not serve is undefined. */
  readonly handlers: readonly (TimerCallback | undefined)[];
  readonly results: Results;
}

export class Inbox {
  private readonly self: Member;
  protected readonly time: Timeline;
  protected readonly ring: Ring;
  private readonly payloads: Payloads;
  private readonly bell: Doorbell;
  private readonly bellBit: number;
  private served: number;
  /** A copy of the sender's position, which may lag. */
  private published: number;
  private hasAppliedEarly = false;

  constructor(
    { member: self, time }: Context,
    protected readonly sender: number,
    protected readonly owner: InboxOwner,
  ) {
    this.self = self;
    this.time = time;
    this.ring = new Ring(self.group, sender, self.worker);
    this.payloads = new Payloads(self.group, sender, self.worker);
    this.bell = new Doorbell(self.group, sender);
    this.bellBit = bitOf(self.worker);
    this.served = this.ring.loadServed();
    this.published = this.served;
  }

  /** Looks at the sender's position, and returns how many requests have come since the last look. */
  poll(willLookAgain = false): number {
    const seen = this.published;
    this.published = this.ring.lookAtPublished(seen, willLookAgain);
    const count = distance(seen, this.published);
    // A worker's ring to itself has to wake its driver each time.
    if (count > 1 && willLookAgain && this.sender !== this.self.worker) this.ring.published.watch();
    return count;
  }

  /** Call it before `poll`. If it is false, that finds all the requests that have waited for room. */
  isSenderWaiting(): boolean {
    return this.ring.isSenderWaiting();
  }

  /** When the last of the next `count` requests was made, if it had to wait for room. Otherwise 0. */
  madeMsOfLast(count: number): number {
    const index = this.ring.indexOf(this.served + count - 1);
    const isAdd = message.operationOf(this.ring.words[word(index, at.COMMAND)]) === message.ADD;
    return isAdd ? 0 : this.ring.values[value(index, at.MADE_MS)];
  }

  /** How many of the requests that `poll` has found are yet to be served. */
  waiting(): number {
    return distance(this.served, this.published);
  }

  /** Serves the next `count` requests, hands their records back, and rings the sender's doorbell. */
  serve(count: number): void {
    const { ring } = this;
    if (count === 0) return;
    const end = (this.served + count) | 0;
    for (this.serveStreak(end); this.served !== end; this.serveStreak(end)) {
      this.answer(ring.indexOf(this.served));
      this.served = (this.served + 1) | 0;
    }
    ring.storeServed(end);
    this.bell.ring(this.bellBit);
  }

  /**
   * Is called as the manager closes. An add that was applied early, or by an earlier manager, is a timer here, so its
   * sender must hear `'added'`. Results go back in order, so the requests that have no result yet are refused now.
   */
  returnEarlyResults(): void {
    const { ring } = this;
    if (!this.hasAppliedEarly && this.self.lineage === this.self.epoch) return;
    this.poll();
    for (let i = 0; i < this.waiting(); i++) {
      const index = ring.indexOf(this.served + i);
      if (ring.words[word(index, at.RESULT)] === UNSERVED) this.refuse(index);
    }
    this.serve(this.waiting());
  }

  /** Applies the add at `index` ahead of its turn. */
  applyAddEarly(index: number): void {
    this.hasAppliedEarly = true;
    this.answer(index);
  }

  /** Refuses the requests at the front that were meant for an earlier lineage, to free their records. */
  refuseOldRequests(): void {
    let count = 0;
    while (count < this.waiting() && !this.isForThisLineage(this.ring.indexOf(this.served + count))) count++;
    this.serve(count);
  }

  /** Whether the record at `index` holds the add of this id, and that is yet to be applied. */
  holdsAdd(index: number, id: TimerId): boolean {
    const ring = this.ring;
    return (
      ring.indexOf(index - this.served) < distance(this.served, ring.loadPublished(this.served)) &&
      this.isForThisLineage(index) &&
      message.operationOf(ring.words[word(index, at.COMMAND)]) === message.ADD &&
      ring.values[value(index, at.POSTED_ID)] === id &&
      ring.words[word(index, at.RESULT)] === UNSERVED
    );
  }

  /** Takes in the notices that wait in the ring, ahead of their turn. */
  applyNoticesEarly(): void {
    const ring = this.ring;
    const waiting = distance(this.served, ring.loadPublished(this.served));
    for (let i = 0; i < waiting; i++) {
      const index = ring.indexOf(this.served + i);
      if (message.isNotice(ring.words[word(index, at.COMMAND)])) this.answer(index);
    }
  }

  timeOf(index: number): number {
    return this.ring.values[value(index, at.TIME_MS)];
  }

  protected refuse(index: number): void {
    this.ring.words[word(index, at.RESULT)] = message.WORKER_GONE;
  }

  /** Gives a published record its result, unless it has one from being applied early. */
  private answer(index: number): void {
    const { words } = this.ring;
    const command = words[word(index, at.COMMAND)];
    if (!this.isForThisLineage(index)) words[word(index, at.RESULT)] = message.WORKER_GONE;
    else if (words[word(index, at.RESULT)] === UNSERVED) {
      const isAdd = message.operationOf(command) === message.ADD;
      words[word(index, at.RESULT)] = isAdd ? this.add(index, command) : this.change(index, command);
    }
  }

  /** Serves the commonest requests, for as long as they are like the first, in a loop of their own. */
  protected serveStreak(end: number): void {
    if (this.served === end) return;
    const command = this.ring.words[word(this.ring.indexOf(this.served), at.COMMAND)];
    const callback = this.owner.handlers[message.handlerOf(command)];
    if (command === message.CANCEL) this.serveCancels(end);
    else if (message.isPlainAdd(command) && callback !== undefined) this.serveAdds(end, command, callback);
  }

  /** @inline Inbox.awaits, Inbox.takePostedSlot, Timeline.tickOf, LocalTimers.arm */
  private serveAdds(end: number, command: number, callback: TimerCallback): void {
    const { ring, time } = this;
    const { words, values } = ring;
    const { timers } = this.owner;
    let position = this.served;
    for (; position !== end && !timers.isFull(); position = (position + 1) | 0) {
      const index = ring.indexOf(position);
      if (!this.awaits(words, index, command) || values[value(index, at.PERIOD_MS)] !== message.ONE_SHOT)
        break;
      const slot = this.takePostedSlot(values, index);
      const tick = time.tickOf(values[value(index, at.TIME_MS)]);
      timers.arm(slot, timers.slots.pageOfReserved(slot), tick, callback, values[value(index, at.SUBJECT)]);
      words[word(index, at.RESULT)] = message.ADDED;
    }
    this.served = position;
  }

  /** @inline Inbox.awaits, LocalTimers.cancel */
  private serveCancels(end: number): void {
    const { ring } = this;
    const { words, values } = ring;
    const { timers } = this.owner;
    let position = this.served;
    for (; position !== end; position = (position + 1) | 0) {
      const index = ring.indexOf(position);
      if (!this.awaits(words, index, message.CANCEL)) break;
      words[word(index, at.RESULT)] = message.codeOf(
        timers.cancel(values[value(index, at.SUBJECT)] as TimerId),
      );
    }
    this.served = position;
  }

  /** Whether a record holds this command for this manager, and has no result yet. */
  private awaits(words: Int32Array, index: number, command: number): boolean {
    return (
      words[word(index, at.COMMAND)] === command &&
      words[word(index, at.TARGET_LINEAGE)] === this.self.lineage &&
      words[word(index, at.RESULT)] === UNSERVED
    );
  }

  /**
   * Returns the slot that an add's record holds in reserve, and posts another id there.
   * @inline Slots.reserve when inlined
   */
  private takePostedSlot(values: Float64Array, index: number): number {
    const slot = slotOf(values[value(index, at.POSTED_ID)]);
    values[value(index, at.POSTED_ID)] = this.owner.timers.slots.reserve(
      (this.sender * this.ring.size + index) | 0,
    );
    return slot;
  }

  protected isForThisLineage(index: number): boolean {
    return this.ring.words[word(index, at.TARGET_LINEAGE)] === this.self.lineage;
  }

  protected add(index: number, command: number): number {
    const { values } = this.ring;
    const { timers, handlers } = this.owner;
    const slot = this.takePostedSlot(values, index);
    const page = timers.slots.pageOfReserved(slot);
    const handler = message.handlerOf(command);
    const callback = handler === message.NULL_HANDLER ? nullHandler : handlers[handler];
    if (callback === undefined || timers.isFull()) {
      timers.slots.refuse(slot, page);
      return callback === undefined ? message.NO_HANDLER : message.FULL;
    }
    const isPlain = values[value(index, at.PERIOD_MS)] === message.ONE_SHOT && message.isPlain(command);
    const job = isPlain ? callback : this.planOf(index, command, callback);
    const subject = values[value(index, at.SUBJECT)];
    const data = message.dataKindOf(command) === NUMBER ? subject : this.payloadOf(index, command, subject);
    timers.arm(slot, page, this.time.tickOf(values[value(index, at.TIME_MS)]), job, data);
    return message.ADDED;
  }

  /** Applies a request about a timer that there is an id for: a cancel, a reset or a notice. */
  protected change(index: number, command: number): number {
    const { timers, results } = this.owner;
    const id = this.ring.values[value(index, at.SUBJECT)] as TimerId;
    if (command === message.CANCEL) return message.codeOf(timers.cancel(id));
    if (command === message.RESET) {
      const timeMs = this.timeOf(index);
      const tick = this.time.tickOf(timeMs);
      return message.codeOf(timers.postpone(id, tick) ? 'reset' : timers.reset(id, tick, timeMs));
    }
    // This is a notice. The ring's sender has held the timer, so the outbox to it has the listener.
    results.outbox(this.sender).noteEnd(id, message.endOf(command));
    return message.NOTED;
  }

  protected payloadOf(index: number, command: number, length: number): TimerData {
    const isText = message.dataKindOf(command) === TEXT;
    return isText ? this.payloads.readText(index, length) : this.payloads.readBytes(index, length);
  }

  private planOf(index: number, command: number, callback: TimerCallback): Plan {
    const periodMs = this.ring.values[value(index, at.PERIOD_MS)];
    const isOneShot = periodMs === message.ONE_SHOT;
    return {
      callback,
      period: isOneShot ? undefined : new Period(this.timeOf(index), periodMs, message.missedOf(command)),
      isRef: message.keepsAlive(command),
      onEnd: message.wantsNotice(command)
        ? this.notifier(this.ring.words[word(index, at.SENDER_LINEAGE)])
        : undefined,
      journal: undefined,
    };
  }

  private notifier(senderLineage: number): Plan['onEnd'] {
    return (id, outcome) => {
      const command = outcome === EXPIRED ? message.EXPIRED_NOTICE : message.CANCELED_NOTICE;
      this.owner.results.outbox(this.sender).sendNotice(senderLineage, command, id);
    };
  }
}
