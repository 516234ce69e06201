// Tells a producer that one of its events has ended, wherever that was.

import type { Inbound } from './inbound.js';
import type { Outbound } from './outbound.js';
import { bareMessage, RECEIPT } from './records.js';

const MAX_NUMBER = 2 ** 30 - 1;

export class Receipts {
  private readonly worker: number;
  private readonly inbound: Inbound;
  private readonly outbound: Outbound;
  private readonly awaited = new Set<number>();
  private lastNumber = 0;

  constructor(worker: number, inbound: Inbound, outbound: Outbound) {
    this.worker = worker;
    this.inbound = inbound;
    this.outbound = outbound;
    // The dead send no receipts. It is better to forget too many than to wait for ever.
    inbound.onPeerGone.subscribe(() => this.awaited.clear());
  }

  /** Returns the tag for an event whose receipt is awaited from now on. */
  expect(): number {
    this.lastNumber = (this.lastNumber % MAX_NUMBER) + 1;
    this.awaited.add(this.lastNumber);
    return this.lastNumber;
  }

  isAwaited(number: number): boolean {
    if (this.awaited.has(number)) this.inbound.readMessages();
    return this.awaited.has(number);
  }

  /** The receipt has come, or its event was never sent. */
  forget(number: number): void {
    this.awaited.delete(number);
  }

  send(producer: number, number: number): void {
    if (producer === this.worker) this.forget(number);
    else this.outbound.sendMessage(producer, bareMessage(RECEIPT, number));
  }
}
