// All the channels that one worker reads, and what it does with each kind of record.

import type { BellReader } from '../../group/bell-reader.js';
import * as at from '../shared/layout.js';
import type { Outbound } from '../shared/outbound.js';
import { NONE } from '../shared/posts.js';
import { Reader, type Recipient } from '../shared/reader.js';
import { DONE, EVENT, FORWARD, LEND, type Records } from '../shared/records.js';
import type { Desk } from './desk.js';
import { Event } from './event.js';
import { Lender } from './lender.js';

export class Inbound implements Recipient {
  readonly lender: Lender;
  private readonly outbound: Outbound;
  private readonly desk: Desk;
  private readonly bell: BellReader;
  private readonly readers: (Reader | undefined)[];
  private readonly servesEvents: boolean;
  private readonly sharesWork: boolean;
  /** The peers that have news, and a flag for each peer that is among them. */
  private readonly callers: number[] = [];
  private readonly isCalling: Uint8Array;
  /** That of the open port. Without one, events stay in their channels, where they outlive this worker. */
  private serial = NONE;

  constructor(outbound: Outbound, desk: Desk, bell: BellReader) {
    const { workers } = outbound.scheduler.layout;
    const served = desk.stages.filter((stage) => stage.workers.includes(outbound.post.worker));
    const shared = served.filter(({ canLend }) => canLend);
    this.outbound = outbound;
    this.desk = desk;
    this.bell = bell;
    this.readers = new Array(workers * at.LANES).fill(undefined);
    this.servesEvents = served.length > 0;
    this.sharesWork = shared.length > 0;
    this.isCalling = new Uint8Array(workers);
    this.lender = new Lender(outbound, shared, {
      admit: (stage) => desk.admit(stage),
      readLoanLane: (peer) => this.reader(peer, at.LOAN_LANE).read(this),
      takeBack: (event) => desk.takeBack(event),
      end: (event, how) => desk.end(event, how),
    });
  }

  open(serial: number): void {
    this.serial = serial;
  }

  /** Takes in the events that have come so far, and no later ones. */
  close(): void {
    for (let peer = 0; peer < this.isCalling.length; peer++)
      if (peer !== this.outbound.post.worker) this.lookAt(peer);
    this.read();
    this.serial = NONE;
  }

  /** Returns whether a peer has news. */
  lookAt(peer: number): boolean {
    if (this.isCalling[peer] === 1) return true;
    const hasEvents = this.takesEvents() && this.reader(peer, at.EVENT_LANE).hasRecords();
    const hasNews =
      hasEvents ||
      (this.sharesWork && (this.reader(peer, at.LOAN_LANE).hasRecords() || this.lender.hasChanged(peer)));
    if (!hasNews) return false;
    this.isCalling[peer] = 1;
    this.callers.push(peer);
    return true;
  }

  /** Takes in the news of the peers that have some. Returns whether there were any. */
  read(): boolean {
    const { callers } = this;
    if (callers.length === 0) return false;
    for (const peer of callers) {
      this.isCalling[peer] = 0;
      if (this.takesEvents()) this.bell.countMessages(peer, this.reader(peer, at.EVENT_LANE).read(this));
      if (!this.sharesWork) continue;
      this.reader(peer, at.LOAN_LANE).read(this);
      this.lender.follow(peer);
    }
    callers.length = 0;
    return true;
  }

  receive(records: Records, record: number, producer: number): void {
    const kind = records.kind(record);
    if (kind === EVENT) this.desk.receive(this.eventOf(records, record));
    else if (kind === LEND) this.borrow(records, record, producer);
    else this.hearOfLoan(records, record, producer);
  }

  private takesEvents(): boolean {
    return this.servesEvents && this.serial !== NONE;
  }

  private eventOf(records: Records, record: number): Event {
    const flow = records.flow(record);
    return new Event(
      this.desk.stages[records.queue(record)],
      records.word(record, at.HASH),
      flow,
      records.data(record, flow),
    );
  }

  private borrow(records: Records, record: number, lender: number): void {
    // The lender takes back what was meant for another port.
    if (records.word(record, at.SERIAL) !== this.serial) return;
    const event = this.eventOf(records, record);
    event.lender = lender;
    event.loan = records.word(record, at.LOAN);
    if (this.desk.borrower.take(event)) this.desk.arrive(event);
  }

  private hearOfLoan(records: Records, record: number, borrower: number): void {
    const { desk } = this;
    const kind = records.kind(record);
    const loan = records.word(record, at.LOAN);
    const event = this.lender.eventOf(borrower, loan);
    if (event === undefined) return;
    if (kind === FORWARD) {
      const { stage, hash, flow, data } = this.eventOf(records, record);
      desk.forwardFromHome(event, stage, hash, flow, data);
      return;
    }
    this.lender.endLoan(borrower, loan);
    if (kind === DONE) desk.end(event, at.FINISHED);
    else desk.takeBack(event);
  }

  private reader(producer: number, lane: number): Reader {
    const { scheduler, post, ledger } = this.outbound;
    this.readers[producer * at.LANES + lane] ??= new Reader(scheduler, post, ledger, producer, lane);
    return this.readers[producer * at.LANES + lane] as Reader;
  }
}
