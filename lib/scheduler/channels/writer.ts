// The producer's side of one channel.
//
// A channel is a queue with one producer and one consumer, as a ring is. Its records vary in length, and
// it takes blocks from the producer's arena as it needs them, so its memory follows what is in it. The
// producer hands records over by moving PUBLISHED on, and the consumer hands blocks back by storing CONSUMED.
// A position is an offset in the arena. The two are equal only when the channel is empty, since a block
// is not used again while the consumer is in it.
//
// A channel has two blocks of its own, so that it can always make progress.
//
// A producer can die after it has written a record and before it has published it. Its successor publishes that
// record, but there may never be one. So a consumer that finds its producer gone moves PUBLISHED itself, with a
// compare-and-swap. It does not once the group is closed, since that ends the epochs of threads that still run.

import { bitOf, Doorbell } from '../../core/group/doorbell.js';
import { Published } from '../../core/group/published.js';
import { assert } from '../../util/base/assert.js';
import type { TimerData } from '../../util/base/types.js';
import { Queue } from '../../util/containers/queue.js';
import { atomics } from '../../util/runtime/shared.js';
import type { EventContext } from '../shared/context.js';
import * as at from '../shared/layout.js';
import type { Flow } from '../shared/types.js';
import { EVENT, type Message, type Records, sizeIn } from './records.js';

/** What the writers of one worker have in common. */
export interface Arena {
  readonly records: Records;
  /** Returns one of the shared blocks, or undefined if all are in use. */
  takeBlock(): number | undefined;
  releaseBlock(block: number): void;
}

export class ChannelWriter {
  /** The shared blocks that an earlier manager had left in use. */
  readonly inheritedBlocks: readonly number[];
  private readonly records = this.arena.records;
  private readonly counters = this.context.counters;
  private readonly worker = this.context.member.worker;
  private readonly layout = this.context.scheduler.layout;
  private readonly control = this.context.scheduler.control;
  private readonly bell = new Doorbell(this.context.scheduler.group, this.consumer);
  private readonly bellBit = bitOf(this.worker);
  private readonly positions = this.layout.positionsWord(this.worker, this.consumer, this.lane);
  private readonly shown = new Published(this.control, this.positions + at.PUBLISHED);
  private readonly writtenWord = at.writtenWord(this.consumer, this.lane);
  private readonly firstWord = this.layout.firstWord(this.consumer, this.lane);
  /** The blocks from the consumer's to this side's, and the channel's own blocks that are not among them. */
  private readonly chain = new Queue<number>();
  private readonly spare: number[];
  /** Where the next record goes, and where it must end to leave room for a link. */
  private offset = this.firstWord + this.counters.words[this.writtenWord];
  private limit = (this.blockOf(this.offset) + 1) * this.layout.blockWords - at.LINK_WORDS;
  private published = this.firstWord + this.shown.load();

  /** Goes on from where an earlier manager had got to. */
  constructor(
    private readonly context: EventContext,
    private readonly arena: Arena,
    readonly consumer: number,
    readonly lane: number,
  ) {
    const inUse = this.blocksInUse();
    for (const block of inUse) this.chain.push(block);
    this.inheritedBlocks = [...inUse].filter((block) => block >= this.layout.firstSharedBlock);
    const own = Array.from({ length: at.OWN_BLOCKS }, (_, i) => this.blockOf(this.firstWord) + i);
    this.spare = own.filter((block) => !inUse.has(block));
  }

  /** Whether a record of this size can be written. If so, the caller must write that record before any other. */
  makeRoom(size: number): boolean {
    return ((this.offset + size) | 0) <= this.limit || this.addBlock();
  }

  /**
   * The counters must have the event as one that this worker holds.
   * @inline Records.write, OwnCounters.move when inlined
   */
  writeEvent(size: number, queue: number, hash: number, flow: Flow, data: TimerData, tag: number): void {
    const { offset } = this;
    DEV: assert(offset + size <= this.limit, 'room is made for a record before it is written');
    this.records.write(offset, EVENT, queue, hash, flow, data, tag);
    this.offset = (offset + size) | 0;
    this.counters.move(1, queue, hash, this.writtenWord, (offset + size - this.firstWord) | 0);
  }

  write(size: number, { kind, tag, queue, hash, flow, data, extra }: Message): void {
    this.records.words[this.offset + at.EXTRA] = extra;
    if (kind === EVENT) {
      this.writeEvent(size, queue, hash, flow, data, tag);
    } else {
      this.records.write(this.offset, kind, queue, hash, flow, data, tag);
      this.offset += size;
      this.counters.skip(this.writtenWord, this.offset - this.firstWord);
    }
  }

  /** Publishes what an earlier manager had written. The consumer may be doing so too, so this stores and never adds. */
  publishInherited(): void {
    this.published = this.offset;
    this.shown.store(this.offset - this.firstWord);
    this.bell.ring(this.bellBit);
  }

  isPublished(): boolean {
    return this.published === this.offset;
  }

  publish(): void {
    const distance = (this.offset - this.published) | 0;
    this.published = this.offset;
    if (this.shown.moveBy(distance)) this.bell.ring(this.bellBit);
  }

  /** About how many records the consumer has yet to take. */
  backlog(): number {
    const consumed = this.releaseConsumed();
    const { blockWords } = this.layout;
    const words = (this.chain.length - 1) * blockWords + (this.offset % blockWords) - (consumed % blockWords);
    return Math.ceil(words / at.RECORD_WORDS);
  }

  /** Frees the blocks that the consumer has left, and returns the consumer's offset. */
  releaseConsumed(): number {
    const consumed = this.consumed();
    while (this.chain.peek() !== this.blockOf(consumed)) {
      const block = this.chain.shift();
      if (block >= this.layout.firstSharedBlock) this.arena.releaseBlock(block);
      else this.spare.push(block);
    }
    return consumed;
  }

  private addBlock(): boolean {
    const { blockWords } = this.layout;
    this.releaseConsumed();
    const block = this.spare.pop() ?? this.arena.takeBlock();
    if (block === undefined) return false;
    this.chain.push(block);
    this.records.writeLink(this.offset, block * blockWords);
    this.offset = block * blockWords;
    this.limit = this.offset + blockWords - at.LINK_WORDS;
    this.records.warm(this.offset, blockWords);
    return true;
  }

  private blocksInUse(): Set<number> {
    const blocks = new Set<number>();
    for (let offset = this.consumed(); ; ) {
      blocks.add(this.blockOf(offset));
      if (offset === this.offset) return blocks;
      const record = this.records.resolve(offset);
      offset = record + sizeIn(this.records.words[record + at.HEAD]);
    }
  }

  private consumed(): number {
    return this.firstWord + atomics.load(this.control, this.positions + at.CONSUMED);
  }

  private blockOf(offset: number): number {
    return Math.floor(offset / this.layout.blockWords);
  }
}
