// A peer's side of lending. loan-claims.ts describes the protocol.

import type { TimerData } from '../../util/base/types.js';
import type { ChannelContext } from '../channels/context.js';
import { bareMessage, DONE, FORWARD, LEND_TO_WAIT, type Message, RETURN } from '../channels/records.js';
import { Event, type EventOwner, OVER } from '../dispatch/event.js';
import type { Home } from '../dispatch/home.js';
import type { LocalQueue } from '../dispatch/local-queue.js';
import * as at from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { MAX_WINDOW } from './lender.js';
import { indexOfLoan, LoanClaims } from './loan-claims.js';

/** The owner of an event that runs here for another worker. It reports to that worker, the lender. */
class Borrowed implements EventOwner {
  /** Whether the event should stay here even if no handler can start now. */
  readonly mayWait = this.message.kind === LEND_TO_WAIT;
  private readonly number = this.message.tag;
  private hasFailed = false;

  constructor(
    private readonly context: ChannelContext,
    private readonly lender: number,
    private readonly claims: LoanClaims,
    private readonly message: Message,
  ) {}

  /** Returns false if the home has taken the event back. After true, the home can no longer do so. */
  begin(): boolean {
    return this.claims.begin(indexOfLoan(this.number), this.number, this.context.member.epoch);
  }

  isRecalled(): boolean {
    return !this.claims.isOffered(this.number);
  }

  giveBack(): void {
    this.send(bareMessage(RETURN, this.number));
  }

  forward(_from: Event, { number: queue }: QueueSpec, hash: number, flow: Flow, data: TimerData): void {
    this.send({ kind: FORWARD, tag: this.number, queue, hash, flow, data, extra: 0 });
  }

  fail(): void {
    this.hasFailed = true;
  }

  /** The claim is freed first, since the home may use it again as soon as it reads the DONE. */
  end(event: Event): void {
    event.phase = OVER;
    this.claims.end(indexOfLoan(this.number), this.context.member.epoch);
    this.send(bareMessage(DONE, this.number, Number(this.hasFailed)));
  }

  private send(message: Message): void {
    this.context.outbound.sendMessage(this.lender, message);
  }
}

const loanOf = (event: Event): Borrowed => event.owner as Borrowed;

export class Borrower {
  private readonly context = this.home.context;
  private readonly claimsByLender: LoanClaims[] = [];
  /** What this worker's status says of its link to each queue, by the queue's number. */
  private readonly shownLinks = new Int32Array(this.home.queues.length);
  /** Whether a peer could lend more than it could when room was last announced. */
  private hasNewRoom = false;

  constructor(
    private readonly home: Home,
    private readonly queues: readonly LocalQueue[],
  ) {
    for (const queue of home.queues) queue.mayBorrowedBegin = this.begin;
  }

  borrow(message: Message, lender: number): void {
    const { scheduler, member } = this.context;
    // The lender takes back what was meant for another manager.
    if (message.extra !== member.epoch) return;
    const queue = this.home.queues[message.queue];
    const event = new Event(this.home, queue.spec, message.hash, message.flow, message.data);
    this.claimsByLender[lender] ??= new LoanClaims(scheduler, lender, member.worker);
    event.isBorrowed = true;
    event.owner = new Borrowed(this.context, lender, this.claimsByLender[lender], message);
    // A queue that never gets its turn would otherwise collect loans that have long gone home.
    while (queue.borrowed.first !== undefined && loanOf(queue.borrowed.first).isRecalled())
      queue.borrowed.shift();
    queue.borrowed.push(event);
    if (queue.vacancies() === 0) this.decline(queue);
  }

  /** Gives back the loans of a queue that can start no handler. The link is shown first, or they would come again. */
  decline(queue: LocalQueue): void {
    this.showLink(queue);
    for (let left = queue.borrowed.length; left > 0; left--) {
      const event = queue.borrowed.shift();
      if (loanOf(event).mayWait && queue.isLinked()) queue.borrowed.push(event);
      else loanOf(event).giveBack();
    }
  }

  /** Shows the peers how many handlers each shared queue could start. */
  show(): void {
    for (const queue of this.queues) this.showLink(queue);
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

  private readonly begin = (event: Event): boolean => {
    this.hasNewRoom = true;
    return loanOf(event).begin();
  };
}
