// A peer's side of lending. lender.ts describes the protocol.
//
// A home may die while a peer still runs one of its atomic events, and its successor must not start that
// flow's next event meanwhile. So a borrower shows which classes of flows it holds, and a successor fences
// those off until they are free. The borrower counts a loan before it checks that the loan is not void,
// and the successor voids the old loans before it reads the counts. One of the two always sees the other.

import type { TimerData } from '../../base/types.js';
import { distance } from '../../containers/bits.js';
import { atomics } from '../../group/shared.js';
import * as at from '../shared/layout.js';
import type { Outbound } from '../shared/outbound.js';
import { NONE } from '../shared/posts.js';
import { FORWARD } from '../shared/records.js';
import type { OpenScheduler } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import type { Event } from './event.js';

/** Loan numbers wrap, and only those this close behind the mark can still be on their way. */
const MAX_VOID = 65_536;

/** A class's word counts its events in these bits, and sums the rest of their hashes above them. */
const COUNT_BITS = 0xfff;

export const isVoid = (loan: number, voidUpTo: number): boolean => distance(loan, voidUpTo) >>> 0 < MAX_VOID;
export const classOf = (hash: number): number => (hash >>> 8) & (at.FLOW_CLASSES - 1);
const markOf = (hash: number): number => (hash & ~COUNT_BITS) | 1;

/** Whether a flow may be among those of its class that a word shows. With only one there, its hash tells. */
export const mayHold = (word: number, hash: number): boolean =>
  (word & COUNT_BITS) > 1 || word === markOf(hash);

export class Borrower {
  private readonly outbound: Outbound;
  private readonly scheduler: OpenScheduler;
  private readonly worker: number;

  constructor(outbound: Outbound) {
    this.outbound = outbound;
    this.scheduler = outbound.scheduler;
    this.worker = outbound.post.worker;
  }

  /** Forgets what an earlier manager had borrowed. */
  recover(): void {
    const { control, layout } = this.scheduler;
    for (let lender = 0; lender < layout.workers; lender++) {
      const word = layout.loansWord(lender, this.worker);
      if (atomics.load(control, word + at.LENT) === 0) continue;
      for (let i = 0; i < at.FLOW_CLASSES; i++) atomics.store(control, word + at.BORROWED + i, 0);
    }
  }

  /** Returns false if the loan is void. Its lender must be set. */
  take(event: Event): boolean {
    const { control, layout } = this.scheduler;
    const word = layout.loansWord(event.lender, this.worker);
    this.count(event, 1);
    if (isVoid(event.loan, atomics.load(control, word + at.VOID_UP_TO))) {
      this.count(event, -1);
      this.outbound.post.ring(event.lender);
      return false;
    }
    atomics.store(control, word + at.TAKEN, event.loan);
    return true;
  }

  forward({ lender, loan }: Event, queue: number, hash: number, flow: Flow, data: TimerData): void {
    this.outbound.sendLoanMessage(lender, { kind: FORWARD, queue, hash, flow, data, loan, serial: NONE });
  }

  /** `kind` is DONE or RETURN. */
  answer(event: Event, kind: number): void {
    this.count(event, -1);
    this.outbound.sendLoanMessage(event.lender, {
      kind,
      queue: 0,
      hash: 0,
      flow: 0,
      data: 0,
      loan: event.loan,
      serial: NONE,
    });
  }

  private count({ stage, lender, hash }: Event, change: number): void {
    if (stage.schedule !== 'atomic') return;
    const { control, layout } = this.scheduler;
    const word = layout.loansWord(lender, this.worker) + at.BORROWED + classOf(hash);
    atomics.store(control, word, atomics.load(control, word) + change * markOf(hash));
  }
}
