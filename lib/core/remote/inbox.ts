// The target's side of one ring, where it is the consumer: it applies requests and writes their results. The writes come in
// the order that table/table.ts gives, so that a request for a kept timer takes effect once, wherever this thread dies.

import { NUMBER, TEXT } from '../../util/base/data.js';
import type { TimerData, TimerId } from '../../util/base/types.js';
import { distance } from '../../util/containers/bits.js';
import { bitOf, Doorbell, NO_PATIENCE } from '../group/doorbell.js';
import * as at from '../group/layout.js';
import type { Context } from '../local/context.js';
import { slotOf } from '../local/ids.js';
import type { Job, TimerCallback } from '../local/jobs.js';
import type { LocalTimers } from '../local/local-timers.js';
import type { Timeline } from '../local/timeline.js';
import type { Member } from '../member/member.js';
import * as message from '../ring/messages.js';
import { Payloads } from '../ring/payloads.js';
import { Ring, UNSERVED, value, word } from '../ring/ring.js';
import { NO_CELL, SENDER_SHIFT } from '../table/layout.js';
import type { KeptTable } from '../table/table.js';
import { PAGE_BITS } from '../wheel/keys.js';
import type { RemoteJobs } from './remote-jobs.js';
import type { Results } from './results.js';

/** What an inbox needs from the source that serves it. */
export interface InboxOwner {
  readonly timers: LocalTimers;
  readonly jobs: RemoteJobs;
  readonly results: Results;
  /** This is undefined unless the group keeps its timers. */
  readonly table?: KeptTable;
}

export class Inbox {
  private readonly self: Member;
  private readonly time: Timeline;
  private readonly ring: Ring;
  private readonly payloads: Payloads;
  private readonly bell: Doorbell;
  private readonly bellBit: number;
  private served: number;
  /** A copy of the sender's position, which may lag. */
  private published: number;
  /** How many results the sender has not been rung for, and the bits of their commands. */
  private unannounced = 0;
  private unannouncedBits = 0;
  private hasAppliedEarly = false;

  constructor(
    { member: self, time }: Context,
    private readonly sender: number,
    private readonly owner: InboxOwner,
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

  /** Serves the next `count` requests, and hands their records back. `announce` must follow. */
  serve(count: number): void {
    if (count === 0) return;
    const end = (this.served + count) | 0;
    this.unannouncedBits |= this.answer(this.served, end);
    this.unannounced += count;
    this.served = end;
    this.ring.storeServed(end);
    // The sender can refill one half of the ring while the other is served.
    if (2 * this.unannounced >= this.ring.size) this.announce();
  }

  /** Rings the sender's doorbell for the results. If their requests have waited for a doze, they may wait for one too. */
  announce(haveWaited = false): void {
    if (this.unannounced === 0) return;
    const patience = message.patienceOf(this.unannouncedBits);
    this.unannounced = 0;
    this.unannouncedBits = 0;
    this.self.bell.dozer.notePatience(patience);
    this.bell.ring(this.bellBit, haveWaited ? patience : NO_PATIENCE);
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
    this.announce();
  }

  /** Applies the add at `index` ahead of its turn. */
  applyAddEarly(index: number): void {
    this.hasAppliedEarly = true;
    this.answer(index, index + 1);
  }

  /** Refuses the requests at the front that were meant for an earlier lineage, to free their records. */
  refuseOldRequests(): void {
    let count = 0;
    while (count < this.waiting() && !this.isForThisLineage(this.ring.indexOf(this.served + count))) count++;
    this.serve(count);
    this.announce();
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
      if (message.isNotice(ring.words[word(index, at.COMMAND)])) this.answer(index, index + 1);
    }
  }

  timeOf(index: number): number {
    return this.ring.values[value(index, at.TIME_MS)];
  }

  /** Reserves an id for the next add in the record at `index`. The last add there must have its result. @inline Slots.reserve when inlined */
  postNextId(index: number): void {
    const { timers, table } = this.owner;
    const record = (this.sender * this.ring.size + index) | 0;
    const id = timers.slots.reserve(record);
    if (table !== undefined) table.reserved[record] = id;
    this.ring.values[value(index, at.POSTED_ID)] = id;
  }

  /** A lineage goes on if this manager dies before it has closed, so a refused add spends its id. */
  private refuse(index: number): void {
    const { words } = this.ring;
    words[word(index, at.RESULT)] = message.WORKER_GONE;
    if (message.operationOf(words[word(index, at.COMMAND)]) === message.ADD && this.isForThisLineage(index))
      this.postNextId(index);
  }

  /**
   * Gives the records between two positions their results, unless they have one from being applied early. Requests come
   * in streaks with one command, and each operation has a loop for those. Returns the bits of all their commands.
   */
  private answer(from: number, end: number): number {
    const { words } = this.ring;
    let allBits = 0;
    for (let position = from; position !== end; ) {
      const index = this.ring.indexOf(position);
      const command = words[word(index, at.COMMAND)];
      const operation = message.operationOf(command);
      allBits |= command;
      if (!this.awaits(words, index, command)) {
        if (!this.isForThisLineage(index)) words[word(index, at.RESULT)] = message.WORKER_GONE;
        position = (position + 1) | 0;
      } else if (operation === message.ADD) position = this.addAll(position, end, command);
      else if (operation === message.RESET) position = this.resetAll(position, end, command);
      else if (operation === message.CANCEL) position = this.cancelAll(position, end, command);
      else position = this.noteAll(position, end, command);
    }
    return allBits;
  }

  // Each of these four serves a streak, and returns the position at which that ends.

  /** @inline Inbox.awaits, Inbox.postNextId, KeptTable.add, Timeline.tickOf, LocalTimers.arm */
  private addAll(from: number, end: number, command: number): number {
    const { ring, time } = this;
    const { words, values } = ring;
    const { timers, jobs, table } = this.owner;
    const fullCommand = command | (this.sender << SENDER_SHIFT);
    const notifies = message.wantsNotice(command);
    const senderLineage = notifies ? words[word(ring.indexOf(from), at.SENDER_LINEAGE)] : 0;
    const hasPayload = message.dataKindOf(command) !== NUMBER;
    const callback = jobs.handlerOf(command);
    const sharedJob = callback && jobs.jobOf(callback, fullCommand, senderLineage);
    let position = from;
    for (; position !== end; position = (position + 1) | 0) {
      const index = ring.indexOf(position);
      if (!this.awaits(words, index, command)) break;
      if (notifies && words[word(index, at.SENDER_LINEAGE)] !== senderLineage) break;
      const id = values[value(index, at.POSTED_ID)] as TimerId;
      const subject = values[value(index, at.SUBJECT)];
      const timeMs = values[value(index, at.TIME_MS)];
      const periodMs = values[value(index, at.PERIOD_MS)];
      const slot = slotOf(id);
      let result =
        sharedJob === undefined ? message.NO_HANDLER : timers.isFull() ? message.FULL : message.ADDED;
      if (table !== undefined && result === message.ADDED) {
        const hasRoom = table.cover(slot);
        const firstCell = hasRoom && hasPayload ? this.keepPayload(table, index, command) : NO_CELL;
        if (!hasRoom || (hasPayload && firstCell === NO_CELL)) result = message.FULL;
        else table.add(id, fullCommand, senderLineage, timeMs, periodMs, subject, firstCell);
      }
      words[word(index, at.RESULT)] = result;
      this.postNextId(index);

      const page = timers.slots.pageOfReserved(slot);
      if (result !== message.ADDED) {
        timers.slots.refuse(slot, page);
        continue;
      }
      const job =
        periodMs === message.ONE_SHOT
          ? sharedJob
          : jobs.periodicJobOf(callback as TimerCallback, fullCommand, senderLineage, timeMs, periodMs);
      const data = !hasPayload ? subject : table === undefined ? this.payloadOf(index, command) : undefined;
      timers.arm(slot, page, time.tickOf(timeMs), job as Job, data);
    }
    return position;
  }

  /** A reset may be repeated, so its result comes last. @inline Inbox.awaits, Timeline.tickOf, LocalTimers.postpone */
  private resetAll(from: number, end: number, command: number): number {
    const { ring, time } = this;
    const { words, values } = ring;
    const { timers } = this.owner;
    let position = from;
    for (; position !== end; position = (position + 1) | 0) {
      const index = ring.indexOf(position);
      if (!this.awaits(words, index, command)) break;
      const id = values[value(index, at.SUBJECT)] as TimerId;
      const timeMs = values[value(index, at.TIME_MS)];
      const tick = time.tickOf(timeMs);
      words[word(index, at.RESULT)] = timers.postpone(id, tick, timeMs)
        ? message.WAS_RESET
        : message.codeOf(timers.reset(id, tick, timeMs));
    }
    return position;
  }

  /** A cancel's result comes first, since afterwards nobody could tell which request had won. @inline Inbox.awaits, Slots.isPending, LocalTimers.cancelIn */
  private cancelAll(from: number, end: number, command: number): number {
    const { ring } = this;
    const { words, values } = ring;
    const { timers } = this.owner;
    const { slots } = timers;
    let position = from;
    for (; position !== end; position = (position + 1) | 0) {
      const index = ring.indexOf(position);
      if (!this.awaits(words, index, command)) break;
      const id = values[value(index, at.SUBJECT)] as TimerId;
      const page = slots.pages[slotOf(id) >> PAGE_BITS];
      if ((page !== undefined && slots.isPending(id, page)) || timers.isPendingByNow(id)) {
        words[word(index, at.RESULT)] = message.WAS_CANCELED;
        timers.cancelIn(slotOf(id), page ?? slots.pageOf(slotOf(id)), this.sender);
      } else {
        words[word(index, at.RESULT)] = message.codeOf(timers.outcomeOf(id));
      }
    }
    return position;
  }

  /** The ring's sender has held these timers, so the outbox to it has their listeners. @inline Inbox.awaits */
  private noteAll(from: number, end: number, command: number): number {
    const { words, values } = this.ring;
    const outbox = this.owner.results.outbox(this.sender);
    const timerEnd = message.endOf(message.operationOf(command));
    let position = from;
    for (; position !== end; position = (position + 1) | 0) {
      const index = this.ring.indexOf(position);
      if (!this.awaits(words, index, command)) break;
      outbox.noteEnd(values[value(index, at.SUBJECT)] as TimerId, timerEnd);
      words[word(index, at.RESULT)] = message.NOTED;
    }
    this.owner.results.giveTurn(this.sender);
    return position;
  }

  /** Whether a record holds this command for this manager, and has no result yet. */
  private awaits(words: Int32Array, index: number, command: number): boolean {
    return (
      words[word(index, at.COMMAND)] === command &&
      words[word(index, at.TARGET_LINEAGE)] === this.self.lineage &&
      words[word(index, at.RESULT)] === UNSERVED
    );
  }

  private isForThisLineage(index: number): boolean {
    return this.ring.words[word(index, at.TARGET_LINEAGE)] === this.self.lineage;
  }

  private payloadOf(index: number, command: number): TimerData {
    const length = this.ring.values[value(index, at.SUBJECT)] | 0;
    return this.payloads.read(index, length, message.dataKindOf(command) === TEXT);
  }

  /** Copies a record's string or bytes into the table, and returns the first cell, or NO_CELL if there is no room. */
  private keepPayload(table: KeptTable, index: number, command: number): number {
    const { payloads } = this;
    const length = this.ring.values[value(index, at.SUBJECT)] | 0;
    const isText = message.dataKindOf(command) === TEXT;
    return table.cells.writeData(payloads.words, payloads.firstWord(index, length), length, isText);
  }
}
