// The events that one home has lent to one peer. They stay in the home's counters, and keep their places in
// their flows. What they forward comes back to the home, so all that one flow forwards leaves from there, in order.
//
// A home recalls a loan if the borrower gives it back, if the borrower's port or epoch ends, or if it has not begun
// after 250 ms and the home's own port is open. A loan that had begun under a manager that is gone counts as lost.

import { assert } from '../../util/base/assert.js';
import { type Linked, List } from '../../util/containers/list.js';
import { DONE, FORWARD, LEND, LEND_TO_WAIT, type Message } from '../channels/records.js';
import type { Event } from '../dispatch/event.js';
import type { Home } from '../dispatch/home.js';
import { FREE } from '../shared/claims.js';
import * as at from '../shared/layout.js';
import { NONE } from '../shared/status.js';
import { flowKey, indexOfLoan, LoanClaims } from './loan-claims.js';

interface Lent extends Linked<Lent> {
  readonly event: Event;
  readonly number: number;
  readonly tick: number;
  /** True until the loan is known to have begun. */
  isOffered: boolean;
}

export class Loans {
  private readonly context = this.home.context;
  readonly claims = new LoanClaims(this.context.scheduler, this.context.member.worker, this.peer);
  /** How many loans are open. */
  count = 0;
  /** The open loans, by the indexes of their claims. */
  private readonly all: (Lent | undefined)[] = [];
  private readonly offered = new List<Lent>();
  private readonly freeIndexes: number[] = [];
  /** The claims from this index up have not been used by this manager. */
  private untouched = 0;
  /** The peer's epoch and port, as last seen. */
  private epoch = NONE;
  private port = 0;
  /** Set once a loan has waited too long, and until the peer has read its messages. */
  private maybeHung = false;

  constructor(
    private readonly home: Home,
    readonly peer: number,
  ) {}

  /**
   * Recalls the loans of earlier managers. Returns the indexes of those that the peer is still running, each of
   * which stays out of use until `reuse`.
   */
  recover(): number[] {
    const { claims } = this;
    const running: number[] = [];
    if (!claims.wasEverUsed()) return running;
    for (let index = at.CLAIMS - 1; index >= 0; index--) {
      const state = claims.state(index);
      const isFree = state > 0 ? claims.recall(index, state) : state === FREE;
      (isFree ? this.freeIndexes : running).push(index);
    }
    this.untouched = at.CLAIMS;
    return running;
  }

  reuse(index: number): void {
    this.freeIndexes.push(index);
  }

  /** How many more loans there is room for. */
  room(): number {
    this.maybeHung &&= this.context.outbound.backlog(this.peer, at.MESSAGE_LANE) > 0;
    return this.maybeHung || this.epoch <= NONE ? 0 : this.freeIndexes.length + at.CLAIMS - this.untouched;
  }

  /** How many loans of a queue have not begun. */
  waiting(queue: number): number {
    let waiting = 0;
    for (let lent = this.offered.first; lent !== undefined; ) {
      const { next } = lent;
      if (!this.claims.isOffered(lent.number)) this.noteBegun(lent);
      else if (lent.event.spec.number === queue) waiting++;
      lent = next;
    }
    return waiting;
  }

  /** The tick at which the oldest loan was made that may not have begun. */
  oldestTick(): number {
    return this.offered.first?.tick ?? Infinity;
  }

  lend(event: Event, mayWait: boolean): void {
    const { spec, hash, flow, data } = event;
    DEV: assert(spec.schedule === 'parallel' || !!event.record, 'a loan keeps its place in its flow');
    const index = this.freeIndexes.pop() ?? this.untouched++;
    const number = this.claims.lend(index, flowKey(spec.number, hash));
    const tick = this.context.time.currentTick;
    const lent = { event, number, tick, isOffered: true, previous: undefined, next: undefined };
    this.all[index] = lent;
    this.offered.push(lent);
    this.count++;
    const kind = mayWait ? LEND_TO_WAIT : LEND;
    const message = { kind, tag: number, queue: spec.number, hash, flow, data, extra: this.epoch };
    this.context.outbound.sendMessage(this.peer, message);
  }

  /** Takes the peer's FORWARD, DONE or RETURN. A message about a loan that is over is ignored. */
  hear({ kind, tag, queue, hash, flow, data }: Message): void {
    const lent = this.all[indexOfLoan(tag)];
    if (lent?.number !== tag) return;
    const { event } = lent;
    if (kind === DONE && data === 1) event.owner.fail?.(event);
    if (kind === FORWARD) event.owner.forward(event, this.context.scheduler.queues[queue], hash, flow, data);
    else if (kind === DONE) event.owner.end(this.remove(lent), at.FINISHED);
    else this.recall(lent);
  }

  /** Takes back the loans that have not begun. */
  recallAll(): void {
    while (this.offered.first !== undefined) this.recall(this.offered.first);
  }

  /** Takes back the loans that were made at or before a tick and have not begun. Their borrower may be hung. */
  recallUpTo(tick: number): void {
    while (this.oldestTick() <= tick) if (this.recall(this.offered.first as Lent)) this.maybeHung = true;
  }

  /** Whether the peer's port has opened or ended since `follow` last looked. */
  hasChanged(): boolean {
    const { status } = this.context;
    return status.load(this.peer, at.PORT) !== this.port || status.epochOf(this.peer) !== this.epoch;
  }

  /** Catches up with a change of the peer's port or manager. What had begun under a manager that is gone is lost. */
  follow(): void {
    const { status, inbound } = this.context;
    this.port = status.load(this.peer, at.PORT);
    const epoch = status.epochOf(this.peer);
    // The messages are read after the peer's status, so that they hold all that the old port did.
    if (this.count > 0) inbound.readMessagesOf(this.peer);
    this.recallAll();
    if (epoch === this.epoch) return;
    this.epoch = epoch;
    const lost = this.all.flatMap((lent) => (lent === undefined ? [] : this.remove(lent)));
    this.home.onLoss.emit(() => lost.map(({ flow }) => flow));
    for (const event of lost) event.owner.end(event, at.LOST);
  }

  private recall(lent: Lent): boolean {
    const isBack = this.claims.recall(indexOfLoan(lent.number), lent.number);
    // The event still has its place in its flow.
    if (isBack) this.home.queues[lent.event.spec.number].ready.unshift(this.remove(lent));
    else this.noteBegun(lent);
    return isBack;
  }

  private noteBegun(lent: Lent): void {
    if (lent.isOffered) this.offered.remove(lent);
    lent.isOffered = false;
  }

  private remove(lent: Lent): Event {
    this.noteBegun(lent);
    this.all[indexOfLoan(lent.number)] = undefined;
    this.freeIndexes.push(indexOfLoan(lent.number));
    this.count--;
    return lent.event;
  }
}
