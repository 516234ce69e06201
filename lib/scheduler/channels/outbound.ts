// All the channels that one worker writes, and the arena that they share. A record that finds no room
// waits here in private, behind the others of its channel.

import { copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import { NOW } from '../../util/base/work.js';
import { Queue } from '../../util/containers/queue.js';
import type { EventContext } from '../shared/context.js';
import * as at from '../shared/layout.js';
import type { Flow } from '../shared/types.js';
import { EVENT, FORWARDED, type Message, Records, sizeOf } from './records.js';
import { type Arena, ChannelWriter } from './writer.js';

interface Unwritten extends Message {
  readonly onWritten?: () => void;
}

export class Outbound implements Arena {
  readonly records = new Records(this.context.scheduler, this.context.member.worker);
  private readonly layout = this.context.scheduler.layout;
  private readonly channels = this.layout.workers * at.LANES;
  private readonly writers = new Array<ChannelWriter | undefined>(this.channels).fill(undefined);
  /** The first `unpublished` of these channels have records to publish. */
  private readonly toPublish = new Int32Array(this.channels);
  private unpublished = 0;
  private readonly overflows = new Map<ChannelWriter, Queue<Unwritten>>();
  private isOverflowNew = false;
  private readonly freeBlocks: number[] = [];
  /** The shared blocks from this one up have never been used. */
  private untouchedBlock = this.layout.firstSharedBlock;

  constructor(private readonly context: EventContext) {}

  /** Takes over an earlier manager's channels, and publishes what it had written. */
  recover(): void {
    const inUse = new Set<number>();
    for (let channel = 0; channel < this.channels; channel++) {
      if (Math.floor(channel / at.LANES) === this.context.member.worker) continue;
      const writer = this.openWriter(channel);
      for (const block of writer.inheritedBlocks) inUse.add(block);
      if (!writer.isPublished()) writer.publishInherited();
    }
    for (; inUse.size > 0; this.untouchedBlock++) {
      if (!inUse.delete(this.untouchedBlock)) this.freeBlocks.push(this.untouchedBlock);
    }
  }

  /**
   * Returns a channel's writer if a record can go in now without overtaking another. The caller must then write it.
   * @inline Outbound.makeRoom when inlined
   */
  writerWithRoom(consumer: number, lane: number, size: number): ChannelWriter | undefined {
    const channel = (consumer * at.LANES + lane) | 0;
    const writer = this.writers[channel] ?? this.openWriter(channel);
    if (this.overflows.size > 0 && !this.catchUp(writer)) return undefined;
    return this.makeRoom(channel, writer, size) ? writer : undefined;
  }

  /** Sends an event that this worker holds, and that must not be refused. */
  forward(
    consumer: number,
    queue: number,
    hash: number,
    flow: Flow,
    data: TimerData,
    tag: number,
    extra = 0,
  ): void {
    const size = sizeOf(flow, data);
    const writer = this.writerWithRoom(consumer, at.EVENT_LANE, size);
    if (writer === undefined)
      this.keep(consumer, at.EVENT_LANE, { kind: EVENT, tag, queue, hash, flow, data, extra });
    else if (tag < FORWARDED) writer.write(size, { kind: EVENT, tag, queue, hash, flow, data, extra });
    else writer.writeEvent(size, queue, hash, flow, data, tag);
  }

  /** `onWritten` is called once the message is in its channel, which may be at once. */
  sendMessage(consumer: number, message: Message, onWritten?: () => void): void {
    const size = sizeOf(message.flow, message.data);
    const writer = this.writerWithRoom(consumer, at.MESSAGE_LANE, size);
    writer?.write(size, message);
    if (writer !== undefined) onWritten?.();
    else this.keep(consumer, at.MESSAGE_LANE, { ...message, onWritten });
  }

  publish(): void {
    while (this.unpublished > 0)
      (this.writers[this.toPublish[--this.unpublished]] as ChannelWriter).publish();
  }

  /** About how many records a consumer has yet to take from one lane. */
  backlog(consumer: number, lane: number): number {
    const channel = consumer * at.LANES + lane;
    return (this.writers[channel] ?? this.openWriter(channel)).backlog();
  }

  /** Takes out the events that wait for room in the channels of abandoned workers. */
  *takeAbandoned(): Generator<Message> {
    for (const [{ consumer, lane }, messages] of this.overflows) {
      if (lane !== at.EVENT_LANE || !this.context.status.isAbandoned(consumer)) continue;
      while (messages.length > 0) yield messages.shift();
    }
  }

  hasOverflow(): boolean {
    return this.overflows.size > 0;
  }

  /** Whether a record has begun to wait since the last `flush`, so that nobody has asked for room yet. */
  hasNewOverflow(): boolean {
    return this.isOverflowNew;
  }

  /** Writes the records that wait, as far as there is room. Returns whether it wrote any. */
  flush(): boolean {
    let hasWritten = false;
    this.isOverflowNew = false;
    for (const [writer, messages] of this.overflows) {
      const before = messages.length;
      this.catchUp(writer);
      hasWritten ||= messages.length < before;
    }
    return hasWritten;
  }

  takeBlock(): number | undefined {
    // Blocks that have been used come first, so that no more memory is touched than is needed.
    if (this.freeBlocks.length === 0) for (const writer of this.writers) writer?.releaseConsumed();
    if (this.freeBlocks.length > 0) return this.freeBlocks.pop();
    return this.untouchedBlock < this.layout.blocks ? this.untouchedBlock++ : undefined;
  }

  releaseBlock(block: number): void {
    this.freeBlocks.push(block);
  }

  private makeRoom(channel: number, writer: ChannelWriter, size: number): boolean {
    const wasPublished = writer.isPublished();
    if (!writer.makeRoom(size)) return false;
    if (wasPublished) this.toPublish[this.unpublished++] = channel;
    return true;
  }

  private keep(consumer: number, lane: number, message: Unwritten): void {
    const writer = this.writers[consumer * at.LANES + lane] as ChannelWriter;
    if (!this.overflows.has(writer)) {
      this.overflows.set(writer, new Queue());
      this.isOverflowNew = true;
      this.context.agenda.expectWorkAt(NOW);
    }
    this.overflows.get(writer)?.push({ ...message, data: copyOf(message.data) });
  }

  /** Returns whether nothing waits for this writer any more. */
  private catchUp(writer: ChannelWriter): boolean {
    const messages = this.overflows.get(writer);
    while (messages !== undefined && messages.length > 0) {
      const { flow, data, onWritten } = messages.peek();
      const size = sizeOf(flow, data);
      if (!this.makeRoom(writer.consumer * at.LANES + writer.lane, writer, size)) return false;
      writer.write(size, messages.shift());
      onWritten?.();
    }
    this.overflows.delete(writer);
    if (this.overflows.size === 0) this.isOverflowNew = false;
    return true;
  }

  private openWriter(channel: number): ChannelWriter {
    const writer = new ChannelWriter(this.context, this, Math.floor(channel / at.LANES), channel % at.LANES);
    this.writers[channel] = writer;
    return writer;
  }
}
