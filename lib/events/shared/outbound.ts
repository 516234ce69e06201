// All the channels that one worker writes, and the arena that they share. A message that finds no room
// waits here in private, behind the others of its channel.

import { copyOf } from '../../base/data.js';
import type { TimerData } from '../../base/types.js';
import { Queue } from '../../containers/queue.js';
import * as at from './layout.js';
import type { Ledger } from './ledger.js';
import type { OwnPost } from './posts.js';
import { EVENT, Records, sizeOf } from './records.js';
import type { OpenScheduler } from './scheduler.js';
import type { Flow } from './types.js';
import { type Arena, type Message, Writer } from './writer.js';

export class Outbound implements Arena {
  readonly scheduler: OpenScheduler;
  readonly post: OwnPost;
  readonly ledger: Ledger;
  readonly records: Records;
  private readonly writers: (Writer | undefined)[];
  /** The writers that may have records to publish. */
  private readonly unpublished: Writer[] = [];
  private readonly overflows = new Map<Writer, Queue<Message>>();
  private isOverflowNew = false;
  private readonly freeBlocks: number[] = [];
  /** The shared blocks from this one up have never been used. */
  private untouchedBlock: number;

  constructor(scheduler: OpenScheduler, post: OwnPost, ledger: Ledger) {
    this.scheduler = scheduler;
    this.post = post;
    this.ledger = ledger;
    this.records = new Records(scheduler, post.worker);
    this.writers = new Array(scheduler.layout.workers * at.LANES).fill(undefined);
    this.untouchedBlock = scheduler.layout.firstSharedBlock;
  }

  /** Takes over an earlier manager's channels, and publishes what it had written. */
  recover(): void {
    const claimed = new Set<number>();
    for (let channel = 0; channel < this.writers.length; channel++) {
      const consumer = Math.floor(channel / at.LANES);
      const lane = channel % at.LANES;
      if (consumer === this.post.worker) continue;
      const writer = new Writer(this, consumer, lane, (block) => claimed.add(block));
      this.writers[channel] = writer;
      writer.publish();
    }
    for (; claimed.size > 0; this.untouchedBlock++) {
      if (!claimed.delete(this.untouchedBlock)) this.freeBlocks.push(this.untouchedBlock);
    }
  }

  writer(consumer: number, lane: number): Writer {
    return this.writers[consumer * at.LANES + lane] ?? this.openWriter(consumer, lane);
  }

  /** Whether a record can be written now without overtaking one that waits. If so, it must be. */
  makeRoom(writer: Writer, size: number): boolean {
    if (this.overflows.size > 0 && !this.catchUp(writer)) return false;
    if (!writer.makeRoom(size)) return false;
    this.publishLater(writer);
    return true;
  }

  /** The caller must hold the event, by the ledger. */
  sendEvent(consumer: number, queue: number, hash: number, flow: Flow, data: TimerData): void {
    const writer = this.writer(consumer, at.EVENT_LANE);
    const size = sizeOf(flow, data);
    if (this.makeRoom(writer, size)) writer.writeEvent(size, queue, hash, flow, data);
    else this.keep(writer, { kind: EVENT, queue, hash, flow, data, loan: 0, serial: 0 });
  }

  sendLoanMessage(consumer: number, message: Message): void {
    const writer = this.writer(consumer, at.LOAN_LANE);
    const size = sizeOf(message.flow, message.data);
    if (this.makeRoom(writer, size)) writer.writeLoanMessage(size, message);
    else this.keep(writer, message);
  }

  publish(): void {
    const { unpublished } = this;
    while (unpublished.length > 0) (unpublished.pop() as Writer).publish();
  }

  hasOverflow(): boolean {
    return this.overflows.size > 0;
  }

  /** Whether a message has begun to wait since the last `flush`, so that nobody has asked for room yet. */
  hasNewOverflow(): boolean {
    return this.isOverflowNew;
  }

  /** Writes what waits, as far as there is room. Returns whether there was any. */
  flush(): boolean {
    let hasWritten = false;
    this.isOverflowNew = false;
    for (const [writer, overflow] of this.overflows) {
      const before = overflow.length;
      this.catchUp(writer);
      hasWritten ||= overflow.length < before;
    }
    return hasWritten;
  }

  takeBlock(): number | undefined {
    // Blocks that have been used come first, so that no more memory is touched than is needed.
    if (this.freeBlocks.length === 0) for (const writer of this.writers) writer?.releaseConsumed();
    if (this.freeBlocks.length > 0) return this.freeBlocks.pop();
    return this.untouchedBlock < this.scheduler.layout.blocks ? this.untouchedBlock++ : undefined;
  }

  releaseBlock(block: number): void {
    this.freeBlocks.push(block);
  }

  private publishLater(writer: Writer): void {
    const { unpublished } = this;
    if (unpublished.length === 0 || unpublished[unpublished.length - 1] !== writer) unpublished.push(writer);
  }

  private keep(writer: Writer, message: Message): void {
    if (!this.overflows.has(writer)) {
      this.overflows.set(writer, new Queue());
      this.isOverflowNew = true;
    }
    this.overflows.get(writer)?.push({ ...message, data: copyOf(message.data) });
  }

  /** Returns whether nothing waits for this writer any more. */
  private catchUp(writer: Writer): boolean {
    const overflow = this.overflows.get(writer);
    while (overflow !== undefined && overflow.length > 0) {
      const { kind, queue, hash, flow, data } = overflow.peek();
      const size = sizeOf(flow, data);
      if (!writer.makeRoom(size)) return false;
      const message = overflow.shift();
      if (kind === EVENT) writer.writeEvent(size, queue, hash, flow, data);
      else writer.writeLoanMessage(size, message);
      this.publishLater(writer);
    }
    this.overflows.delete(writer);
    if (this.overflows.size === 0) this.isOverflowNew = false;
    return true;
  }

  private openWriter(consumer: number, lane: number): Writer {
    const writer = new Writer(this, consumer, lane, () => {});
    this.writers[consumer * at.LANES + lane] = writer;
    return writer;
  }
}
