// A peer's side of lending. loan-claims.ts describes the protocol.

import type { TimerData } from '../../util/base/types.js';
import type { Outbound } from '../channels/outbound.js';
import { bareMessage, DONE, FORWARD, LEND_TO_WAIT, type Message, RETURN } from '../channels/records.js';
import { Event, type EventOwner, OVER } from '../dispatch/event.js';
import type { Home } from '../dispatch/home.js';
import type { LocalQueue } from '../dispatch/local-queue.js';
import type { EventContext } from '../shared/context.js';
import * as at from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { MAX_WINDOW } from './lender.js';
import { indexOfLoan, LoanClaims } from './loan-claims.js';

/** What the loans from one home have in common. */
interface Lender {
  readonly worker: number;
  readonly claims: LoanClaims;
  readonly outbound: Outbound;
  /** This manager's. */
  readonly epoch: number;
  onBegin(): void;
}

class Borrowed implements EventOwner {
  /** Whether it should stay here even if no handler can start now. */
  readonly mayWait: boolean;
  private readonly lender: Lender;
  private readonly number: number;

  constructor(lender: Lender, number: number, mayWait: boolean) {
    this.mayWait = mayWait;
    this.lender = lender;
    this.number = number;
  }

  /** Returns false if the home has taken the event back. Otherwise it no longer can. */
  begin(): boolean {
    this.lender.onBegin();
    return this.lender.claims.begin(indexOfLoan(this.number), this.number, this.lender.epoch);
  }

  isRecalled(): boolean {
    return !this.lender.claims.isOffered(this.number);
  }

  giveBack(): void {
    this.send(bareMessage(RETURN, this.number));
  }

  forward(_from: Event, { number: queue }: QueueSpec, hash: number, flow: Flow, data: TimerData): void {
    this.send({ kind: FORWARD, tag: this.number, queue, hash, flow, data, epoch: 0 });
  }

  /** The claim is freed first, since the home may use it again as soon as it hears. */
  end(event: Event): void {
    event.phase = OVER;
    this.lender.claims.end(indexOfLoan(this.number), this.lender.epoch);
    this.send(bareMessage(DONE, this.number));
  }

  private send(message: Message): void {
    this.lender.outbound.sendMessage(this.lender.worker, message);
  }
}

const loanOf = (event: Event): Borrowed => event.owner as Borrowed;

export class Borrower {
  private readonly context: EventContext;
  private readonly home: Home;
  private readonly outbound: Outbound;
  private readonly lenders: Lender[] = [];
  /** By the queue's number: what this worker's status says of its link. */
  private readonly shownLinks: Int32Array;
  /** Whether a peer could lend more than it could when room was last announced. */
  private hasNewRoom = false;

  constructor(context: EventContext, home: Home, outbound: Outbound) {
    this.context = context;
    this.home = home;
    this.outbound = outbound;
    this.shownLinks = new Int32Array(home.queues.length);
    for (const queue of home.queues) queue.mayBorrowedBegin = (event) => loanOf(event).begin();
  }

  borrow({ kind, tag, queue: number, hash, flow, data, epoch }: Message, lender: number): void {
    // The lender takes back what was meant for another manager.
    if (epoch !== this.context.member.epoch) return;
    const queue = this.home.queues[number];
    const event = new Event(this.home, queue.spec, hash, flow, data);
    event.isBorrowed = true;
    event.owner = new Borrowed(this.lender(lender), tag, kind === LEND_TO_WAIT);
    // A queue that never gets its turn would otherwise collect loans that have long gone home.
    while (queue.borrowed.first !== undefined && loanOf(queue.borrowed.first).isRecalled())
      queue.borrowed.shift();
    queue.borrowed.push(event);
    if (queue.vacancies() === 0) this.decline(queue);
  }

  /** For a queue that can start no handler. Its link is shown first, or the loans would come straight back. */
  decline(queue: LocalQueue): void {
    this.showLink(queue);
    for (let left = queue.borrowed.length; left > 0; left--) {
      const event = queue.borrowed.shift();
      if (loanOf(event).mayWait && queue.isLinked()) queue.borrowed.push(event);
      else loanOf(event).giveBack();
    }
  }

  /** Shows the peers how many handlers each of these queues could start. */
  show(queues: readonly LocalQueue[]): void {
    for (const queue of queues) this.showLink(queue);
    if (this.hasNewRoom) this.context.status.announceRoom();
    this.hasNewRoom = false;
  }

  private showLink(queue: LocalQueue): void {
    const { number } = queue.spec;
    const link = queue.isLinked() ? at.LINKED + Math.min(queue.vacancies(), MAX_WINDOW) : at.UNLINKED;
    if (link === this.shownLinks[number]) return;
    this.hasNewRoom ||= link > this.shownLinks[number];
    this.shownLinks[number] = link;
    this.context.status.store(at.LINKS + number, link);
  }

  private lender(worker: number): Lender {
    const { scheduler, member } = this.context;
    this.lenders[worker] ??= {
      worker,
      claims: new LoanClaims(scheduler, worker, member.worker),
      outbound: this.outbound,
      epoch: member.epoch,
      onBegin: () => {
        this.hasNewRoom = true;
      },
    };
    return this.lenders[worker];
  }
}
