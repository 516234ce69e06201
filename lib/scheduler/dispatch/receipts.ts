// Tells a producer that one of its events has ended, on whichever worker. The event's tag names the receipt.
// Periodic timers and receivers ask for receipts.

import { Listeners } from '../../util/containers/listeners.js';
import type { ChannelContext } from '../channels/context.js';
import { bareMessage, type Message, RECEIPT } from '../channels/records.js';
import type { Flow } from '../shared/types.js';
import type { Event } from './event.js';

const MAX_NUMBER = 2 ** 30 - 1;

export class Receipts {
  /** `how` is FINISHED or LOST. */
  readonly onReceipt = new Listeners<[tag: number, flow: Flow, how: number]>();
  private readonly awaited = new Set<number>();
  private lastNumber = 0;

  constructor(private readonly context: ChannelContext) {
    context.inbound.listen([RECEIPT], this.hear);
    // The dead send no receipts. It is better to forget too many than to wait for ever.
    context.inbound.onPeerGone.subscribe(() => this.awaited.clear());
  }

  /** Returns a tag above 0, for an event whose receipt is awaited from now on. */
  expect(): number {
    this.lastNumber = (this.lastNumber % MAX_NUMBER) + 1;
    this.awaited.add(this.lastNumber);
    return this.lastNumber;
  }

  isAwaited(number: number): boolean {
    if (this.awaited.has(number)) this.context.inbound.readMessages();
    return this.awaited.has(number);
  }

  /** Stops awaiting a receipt, because it has come or its event was never sent. */
  forget(number: number): void {
    this.awaited.delete(number);
  }

  /** Makes an event that came with a receipt's tag send the receipt when it ends. */
  sendAtEnd(event: Event, tag: number, producer: number): void {
    const { owner } = event;
    event.owner = {
      forward: owner.forward.bind(owner),
      end: (_, how) => {
        this.send(producer, tag, event.flow, how);
        owner.end(event, how);
      },
    };
  }

  /** `onWritten` is called once the receipt would outlive this worker. */
  send(producer: number, tag: number, flow: Flow, how: number, onWritten?: () => void): void {
    const receipt = bareMessage(RECEIPT, tag, how, flow);
    if (producer === this.context.member.worker) {
      this.hear(receipt);
      onWritten?.();
    } else {
      this.context.outbound.sendMessage(producer, receipt, onWritten);
    }
  }

  private readonly hear = ({ tag, flow, data }: Message): void => {
    this.forget(tag);
    this.onReceipt.emit(tag, flow, data as number);
  };
}
