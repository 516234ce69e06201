// The consumer's side of one channel. writer.ts describes the protocol.

import { isClosed } from '../../core/group/membership.js';
import { Published } from '../../core/group/published.js';
import type { TimerData } from '../../util/base/types.js';
import { atomics } from '../../util/runtime/shared.js';
import type { EventContext } from '../shared/context.js';
import * as at from '../shared/layout.js';
import { GONE, NONE } from '../shared/status.js';
import type { Flow } from '../shared/types.js';
import { FORWARDED, type Message, queueIn, Records, sizeIn } from './records.js';

export interface EventReceiver {
  /** The event is this worker's from now on. `from` is its producer, or its origin if it has a mark. This must neither throw nor run a callback. */
  receive(queue: number, hash: number, flow: Flow, data: TimerData, tag: number, from: number): void;
}

export type MessageListener = (message: Message, producer: number) => void;

export class ChannelReader {
  private readonly worker = this.context.member.worker;
  private readonly layout = this.context.scheduler.layout;
  private readonly control = this.context.scheduler.control;
  private readonly records = new Records(this.context.scheduler, this.producer);
  private readonly positions = this.layout.positionsWord(this.producer, this.worker, this.lane);
  private readonly published = new Published(this.control, this.positions + at.PUBLISHED);
  private readonly readWord = at.readWord(this.producer, this.lane);
  private readonly firstWord = this.layout.firstWord(this.worker, this.lane);
  private position = this.context.counters.words[this.readWord];
  /** Whether the last read has found several events. */
  private isStream = false;
  /** The epoch of a producer that is gone, until its successor shows another. */
  private goneEpoch = NONE;

  constructor(
    private readonly context: EventContext,
    private readonly producer: number,
    private readonly lane: number,
  ) {
    // An earlier manager may have read records, and died before it said so.
    if (this.position !== atomics.load(this.control, this.positions + at.CONSUMED))
      this.handBack(this.position);
  }

  /** `willLookAgain` means what it does in `PeerListener.lookAt`. */
  hasRecords(willLookAgain: boolean): boolean {
    const published = this.published.look(willLookAgain);
    if ((this.goneEpoch === NONE ? published : this.end()) === this.position) return false;
    if (willLookAgain && this.isStream) this.published.watch();
    return true;
  }

  /** Passes on all the events that are published now, and returns how many that was. */
  readEvents(receiver: EventReceiver): number {
    const { records, firstWord, readWord, producer } = this;
    const { counters } = this.context;
    const { words } = records;
    const published = this.end();
    let count = 0;
    for (let position = this.position; position !== published; count++) {
      const record = records.resolve((firstWord + position) | 0);
      const head = words[record + at.HEAD];
      const hash = words[(record + at.HASH) | 0];
      const flow = records.flow(record, head);
      position = (record + sizeIn(head) - firstWord) | 0;
      counters.move(-1, queueIn(head), hash, readWord, position);
      const data = records.data(record, head, flow);
      const tag = words[(record + at.TAG) | 0];
      receiver.receive(
        queueIn(head),
        hash,
        flow,
        data,
        tag,
        tag < FORWARDED ? words[record + at.EXTRA] : producer,
      );
    }
    this.isStream = count > 1;
    if (count > 0) this.handBack(published);
    return count;
  }

  /** Passes on all the messages that are published now, each to the listener for its kind. */
  readMessages(listeners: readonly (MessageListener | undefined)[]): void {
    const { records, firstWord } = this;
    const published = this.end();
    if (published === this.position) return;
    for (let position = this.position; position !== published; ) {
      const record = records.resolve(firstWord + position);
      position = record + sizeIn(records.words[record + at.HEAD]) - firstWord;
      this.context.counters.skip(this.readWord, position);
      const message = records.message(record);
      listeners[message.kind]?.(message, this.producer);
    }
    this.handBack(published);
  }

  /**
   * Publishes what a producer that is gone had written, since it may never have a successor to do so. A successor
   * shows its epoch before it writes anything new, so a position that is read between two looks at that is final.
   */
  publishForGone(): void {
    const { scheduler, status } = this.context;
    const published = this.published.look(false);
    const epoch = status.load(this.producer, at.EPOCH);
    // `closeGroup` ends the epoch of a producer that may still be writing. It sets the flag first.
    if (status.epochOf(this.producer) !== GONE || isClosed(scheduler.group)) return;
    this.goneEpoch = epoch;
    const written = this.writtenByGone();
    if (written !== undefined && written !== published) this.published.replace(published, written);
  }

  /** A producer whose exit was reported early may still add what was published for it, which spoils the word. */
  private end(): number {
    return (this.goneEpoch === NONE ? undefined : this.writtenByGone()) ?? this.published.load();
  }

  /** The position that a gone producer had reached. Undefined once a successor has set PUBLISHED right. */
  private writtenByGone(): number | undefined {
    const { totals, status } = this.context;
    const { words } = totals.counters[this.producer];
    // A CPU could move a plain read past the second look.
    const written = atomics.load(words, at.writtenWord(this.worker, this.lane));
    if (status.load(this.producer, at.EPOCH) === this.goneEpoch) return written;
    this.goneEpoch = NONE;
    return undefined;
  }

  private handBack(position: number): void {
    this.position = position;
    atomics.store(this.control, this.positions + at.CONSUMED, position);
    this.context.status.announceRoom();
  }
}
