// The consumer's side of one channel. writer.ts describes the protocol.

import { atomics } from '../../group/shared.js';
import * as at from './layout.js';
import type { Ledger } from './ledger.js';
import type { OwnPost } from './posts.js';
import { EVENT, Records } from './records.js';
import type { OpenScheduler } from './scheduler.js';

export interface Recipient {
  /** The record is this worker's from now on. It stays readable only during this call, which must not throw. */
  receive(records: Records, record: number, producer: number): void;
}

export class Reader {
  private readonly control: Int32Array;
  private readonly post: OwnPost;
  private readonly ledger: Ledger;
  private readonly records: Records;
  private readonly producer: number;
  private readonly positions: number;
  private readonly readWord: number;
  private readonly firstWord: number;
  private position: number;

  constructor(scheduler: OpenScheduler, post: OwnPost, ledger: Ledger, producer: number, lane: number) {
    const { layout } = scheduler;
    this.control = scheduler.control;
    this.post = post;
    this.ledger = ledger;
    this.records = new Records(scheduler, producer);
    this.producer = producer;
    this.positions = layout.positionsWord(producer, post.worker, lane);
    this.readWord = layout.readWord(producer, lane);
    this.firstWord = layout.firstWord(post.worker, lane);
    this.position = ledger.position(this.readWord);
    // An earlier manager may have read records, and died before it said so.
    if (this.position !== atomics.load(this.control, this.positions + at.CONSUMED)) this.handBack();
  }

  hasRecords(): boolean {
    return atomics.load(this.control, this.positions + at.PUBLISHED) !== this.position;
  }

  /** Passes on all that is published now, and returns how many records that was. */
  read(recipient: Recipient): number {
    const { records, ledger, firstWord, readWord } = this;
    const published = atomics.load(this.control, this.positions + at.PUBLISHED);
    let count = 0;
    for (; this.position !== published; count++) {
      const record = records.resolve(firstWord + this.position);
      this.position = records.end(record) - firstWord;
      if (records.kind(record) !== EVENT) ledger.setPosition(readWord, this.position);
      else ledger.move(-1, records.queue(record), records.word(record, at.HASH), readWord, this.position);
      recipient.receive(records, record, this.producer);
    }
    if (count > 0) this.handBack();
    return count;
  }

  private handBack(): void {
    atomics.store(this.control, this.positions + at.CONSUMED, this.position);
    this.post.announceRoom();
  }
}
