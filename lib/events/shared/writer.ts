// The producer's side of one channel.
//
// A channel is a queue with one producer and one consumer, as a ring is. Its records vary in length, and
// it takes blocks from the producer's arena as it needs them, so its memory follows what is in it. The
// producer hands records over by storing PUBLISHED, and the consumer hands blocks back by storing CONSUMED.
// A position is an offset in the arena. The two are equal only when the channel is empty, since a block
// is not used again while the consumer is in it.

import type { TimerData } from '../../base/types.js';
import { Queue } from '../../containers/queue.js';
import { atomics } from '../../group/shared.js';
import * as at from './layout.js';
import type { Ledger } from './ledger.js';
import type { OwnPost } from './posts.js';
import { EVENT, type Records } from './records.js';
import type { OpenScheduler } from './scheduler.js';
import type { Flow } from './types.js';

/** What the writers of one worker have in common. */
export interface Arena {
  readonly scheduler: OpenScheduler;
  readonly post: OwnPost;
  readonly ledger: Ledger;
  readonly records: Records;
  /** Returns one of the shared blocks, or undefined if all are in use. */
  takeBlock(): number | undefined;
  releaseBlock(block: number): void;
}

export class Writer {
  private readonly arena: Arena;
  private readonly records: Records;
  private readonly ledger: Ledger;
  private readonly control: Int32Array;
  private readonly blockWords: number;
  private readonly consumer: number;
  private readonly positions: number;
  private readonly writtenWord: number;
  private readonly firstWord: number;
  /** The blocks from the consumer's to this side's, and the channel's own blocks that are not among them. */
  private readonly chain = new Queue<number>();
  private readonly spare: number[];
  /** Where the next record goes, and where it must end to leave room for a link. */
  private offset: number;
  private limit: number;
  private published: number;

  /** Goes on from where an earlier manager had got to. `claim` is told of each shared block in use. */
  constructor(arena: Arena, consumer: number, lane: number, claim: (block: number) => void) {
    const { scheduler, post, records, ledger } = arena;
    const { layout } = scheduler;
    this.arena = arena;
    this.records = records;
    this.ledger = ledger;
    this.control = scheduler.control;
    this.blockWords = layout.blockWords;
    this.consumer = consumer;
    this.positions = layout.positionsWord(post.worker, consumer, lane);
    this.writtenWord = layout.writtenWord(consumer, lane);
    this.firstWord = layout.firstWord(consumer, lane);
    this.offset = this.firstWord + ledger.position(this.writtenWord);
    this.limit = (this.blockOf(this.offset) + 1) * this.blockWords - at.LINK_WORDS;
    this.published = this.firstWord + atomics.load(this.control, this.positions + at.PUBLISHED);

    const inUse = new Set<number>();
    for (let offset = this.consumed(); ; offset = records.end(records.resolve(offset))) {
      inUse.add(this.blockOf(offset));
      if (offset === this.offset) break;
    }
    for (const block of inUse) {
      this.chain.push(block);
      if (block >= layout.firstSharedBlock) claim(block);
    }
    const own = Array.from({ length: at.OWN_BLOCKS }, (_, i) => this.blockOf(this.firstWord) + i);
    this.spare = own.filter((block) => !inUse.has(block));
  }

  /** Whether a record of this size can be written. If so, it must be, before anything else is. */
  makeRoom(size: number): boolean {
    return this.offset + size <= this.limit || this.addBlock();
  }

  /** The caller must hold the event, by the ledger. */
  writeEvent(size: number, queue: number, hash: number, flow: Flow, data: TimerData): void {
    this.records.write(this.offset, size, EVENT, queue, hash, flow, data);
    this.offset += size;
    this.ledger.move(1, queue, hash, this.writtenWord, this.offset - this.firstWord);
  }

  writeLoanMessage(size: number, { kind, queue, hash, flow, data, loan, serial }: Message): void {
    this.records.write(this.offset, size, kind, queue, hash, flow, data);
    this.records.setWord(this.offset, at.LOAN, loan);
    this.records.setWord(this.offset, at.SERIAL, serial);
    this.offset += size;
    this.ledger.setPosition(this.writtenWord, this.offset - this.firstWord);
  }

  publish(): void {
    if (this.published === this.offset) return;
    this.published = this.offset;
    atomics.store(this.control, this.positions + at.PUBLISHED, this.offset - this.firstWord);
    this.arena.post.ring(this.consumer);
  }

  /** About how many records the consumer has yet to take. */
  backlog(): number {
    const consumed = this.releaseConsumed();
    const { blockWords } = this;
    const words = (this.chain.length - 1) * blockWords + (this.offset % blockWords) - (consumed % blockWords);
    return Math.ceil(words / at.RECORD_WORDS);
  }

  /** Frees the blocks that the consumer has left, and returns where it is. */
  releaseConsumed(): number {
    const consumed = this.consumed();
    while (this.chain.peek() !== this.blockOf(consumed)) {
      const block = this.chain.shift();
      if (block >= this.arena.scheduler.layout.firstSharedBlock) this.arena.releaseBlock(block);
      else this.spare.push(block);
    }
    return consumed;
  }

  private addBlock(): boolean {
    this.releaseConsumed();
    const block = this.spare.pop() ?? this.arena.takeBlock();
    if (block === undefined) return false;
    this.chain.push(block);
    this.records.writeLink(this.offset, block * this.blockWords);
    this.offset = block * this.blockWords;
    this.limit = this.offset + this.blockWords - at.LINK_WORDS;
    this.records.warm(this.offset, this.blockWords);
    return true;
  }

  private consumed(): number {
    return this.firstWord + atomics.load(this.control, this.positions + at.CONSUMED);
  }

  private blockOf(offset: number): number {
    return Math.floor(offset / this.blockWords);
  }
}

/** A record that waits to be written. `loan` and `serial` mean nothing in one of kind EVENT. */
export interface Message {
  readonly kind: number;
  readonly queue: number;
  readonly hash: number;
  readonly flow: Flow;
  readonly data: TimerData;
  readonly loan: number;
  readonly serial: number;
}
