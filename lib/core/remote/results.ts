// The source of work that delivers the results of this worker's requests. It opens an outbox for each
// target on first use, and takes them in turn, so that a limit starves none of them.

import { warn } from '../../util/base/warn.js';
import { NOW, type WorkSource } from '../../util/base/work.js';
import { Listeners } from '../../util/containers/listeners.js';
import { Queue } from '../../util/containers/queue.js';
import type { Context } from '../local/context.js';
import type { PeerListener } from '../member/bell-reader.js';
import { Outbox, type OutboxOwner } from './outbox.js';

export class Results implements WorkSource, PeerListener, OutboxOwner {
  /** Is told whenever a ring to another worker may have room again. */
  readonly onRoom = new Listeners();
  readonly onTargetGone = new Listeners<[target: number]>();
  isDelivering = false;
  private readonly workers = this.context.member.group.layout.workers;
  private readonly outboxes = new Array<Outbox | undefined>(this.workers).fill(undefined);
  /** The targets whose outboxes have results, and a flag for each target that is among them. */
  private readonly ready = new Queue<number>();
  private readonly isReady = new Uint8Array(this.workers);

  constructor(private readonly context: Context) {
    context.member.bell.subscribe(this);
  }

  outbox(target: number): Outbox {
    return this.outboxes[target] ?? this.openOutbox(target);
  }

  /** Publishes all that a burst has written. */
  publishAll(): void {
    for (const outbox of this.outboxes) outbox?.publish();
  }

  giveTurn(target: number): void {
    if (this.isReady[target] === 1) return;
    this.isReady[target] = 1;
    this.ready.push(target);
    this.context.agenda.expectWorkAt(NOW);
  }

  lookAt(peer: number): void {
    if (this.outboxes[peer]?.poll()) {
      this.giveTurn(peer);
      this.context.member.bell.countResults(peer);
    }
    // The peer may have just attached, which makes room for an add to 'any'.
    this.onRoom.emit();
  }

  work(limit: number): number {
    let work = 0;
    for (let turns = this.ready.length; turns > 0 && work < limit; turns--) {
      if (!this.context.callbacks.mayCall()) break;
      const target = this.ready.shift();
      const outbox = this.outbox(target);
      this.isReady[target] = 0;
      this.isDelivering = true;
      try {
        work += outbox.deliver(limit - work);
      } finally {
        this.isDelivering = false;
        this.useRoom(outbox);
        if (outbox.hasResults()) this.giveTurn(target);
      }
    }
    return work;
  }

  nextWorkTick(): number {
    return this.ready.length > 0 ? NOW : Infinity;
  }

  /** Sends what waits, as far as there is room, and warns of the rest. */
  close(): void {
    const left = this.outboxes.reduce((sum, outbox) => sum + (outbox?.close() ?? 0), 0);
    if (left === 0) return;
    warn(
      'HTIMER_REQUESTS_DROPPED',
      `worker ${this.context.member.worker} was closed while ${left} resets or cancels waited for room, so their timers stay as they were. Close it, or its group, once stats().waitingRequests is 0`,
    );
  }

  private useRoom(outbox: Outbox): void {
    if (!this.context.member.isOpen()) return;
    outbox.sendWaiting();
    this.onRoom.emit();
  }

  private openOutbox(target: number): Outbox {
    const outbox = new Outbox(this.context, target, this);
    this.outboxes[target] = outbox;
    return outbox;
  }
}
