// A home may die while a peer still runs one of its atomic events. This keeps the successor from starting
// that flow's next event meanwhile.
//
// A claim that the successor cannot recall is still running, and names a hash of its flow. The fence holds back the
// atomic events with that hash until the claim is free or its borrower is gone.

import type { Event } from '../dispatch/event.js';
import type { LocalQueue } from '../dispatch/local-queue.js';
import type { OwnStatus } from '../shared/status.js';
import { flowKey } from './loan-claims.js';
import type { Loans } from './loans.js';

/** A loan of an earlier manager that may still be running. */
interface OldLoan {
  readonly loans: Loans;
  readonly index: number;
  readonly key: number;
}

export class Fence {
  private readonly queues = this.shared.filter(({ spec }) => spec.schedule === 'atomic');
  private old: OldLoan[] = [];
  /** The events that wait at the fence. Each holds its flow. */
  private readonly parked: { queue: LocalQueue; event: Event }[] = [];

  /** `shared` are the shared queues that list this worker. */
  constructor(
    private readonly status: OwnStatus,
    private readonly shared: readonly LocalQueue[],
  ) {}

  raise(peers: readonly Loans[]): void {
    this.old = peers.flatMap((loans) =>
      loans.recover().map((index) => ({ loans, index, key: loans.claims.flowKey(index) })),
    );
    if (this.isUp()) for (const queue of this.queues) queue.addGate(this.parks);
  }

  isUp(): boolean {
    return this.old.length > 0;
  }

  /** Forgets the old loans that are over. Events that are still fenced off are parked again when they come up. */
  lower(): void {
    const over = this.old.filter(({ loans, index }) => !this.isRunning(loans, index));
    if (over.length === 0) return;
    for (const { loans, index } of over) loans.reuse(index);
    this.old = this.old.filter((loan) => !over.includes(loan));
    this.unparkAll();
    if (!this.isUp()) for (const queue of this.queues) queue.removeGate(this.parks);
  }

  unparkAll(): void {
    for (const { queue, event } of this.parked.splice(0).reverse()) queue.ready.unshift(event);
  }

  private isRunning(loans: Loans, index: number): boolean {
    const state = loans.claims.state(index);
    return state < 0 && this.status.isHeldIn(loans.peer, -state);
  }

  private readonly parks = (event: Event, queue: LocalQueue): boolean => {
    const key = flowKey(event.spec.number, event.hash);
    if (!this.old.some((loan) => loan.key === key)) return false;
    queue.hold(event);
    this.parked.push({ queue, event });
    return true;
  };
}
