// A home's side of lending. When it has a backlog in an atomic or ordered queue and a peer has none, it asks
// that peer to run some of the events. They stay in the home's books, and keep their places in their flows.
// What they forward comes back here, so all that one flow forwards leaves from one worker, in order.
//
// Loans are numbered, and each names the port that it is for. A port takes only those that name it, and
// shows the number of the last one that it has taken. So when a port has ended, its lender knows which loans
// will never run there, and takes them back. Of the others, those that a dead worker had not answered are lost.

import { distance } from '../../containers/bits.js';
import { atomics } from '../../group/shared.js';
import * as at from '../shared/layout.js';
import type { Outbound } from '../shared/outbound.js';
import { NONE, type OwnPost } from '../shared/posts.js';
import { LEND } from '../shared/records.js';
import { isVoid } from './borrower.js';
import { type Event, NO_LENDER } from './event.js';
import type { Stage } from './stage.js';

/** A peer gets no more work once it has this much. That keeps it busy until its lender next looks. */
const MAX_WINDOW = 32;

export const windowOf = ({ concurrency }: Stage): number => Math.min(MAX_WINDOW, concurrency);

class Debtor {
  readonly worker: number;
  readonly loansWord: number;
  readonly loans = new Map<number, Event>();
  lastLoan: number;
  /** As last seen. */
  epoch = NONE;
  serial = NONE;
  load = 0;

  constructor(worker: number, loansWord: number, lastLoan: number) {
    this.worker = worker;
    this.loansWord = loansWord;
    this.lastLoan = lastLoan;
  }
}

/** What a lender needs from its own worker. */
export interface LenderOwner {
  /** Takes the first ready event, if it may begin. */
  admit(stage: Stage): Event | undefined;
  /** Takes in what a peer has sent on the lane for loans. */
  readLoanLane(peer: number): void;
  takeBack(event: Event): void;
  /** `how` is FINISHED or LOST. */
  end(event: Event, how: number): void;
}

export class Lender {
  /** How many loans it has made. */
  made = 0;
  private readonly outbound: Outbound;
  private readonly post: OwnPost;
  private readonly control: Int32Array;
  private readonly owner: LenderOwner;
  /** By worker id; undefined for those that share no such queue with this one. */
  private readonly debtors: (Debtor | undefined)[];

  /** `stages` are those whose events this worker may lend. */
  constructor(outbound: Outbound, stages: readonly Stage[], owner: LenderOwner) {
    const { post, scheduler } = outbound;
    this.outbound = outbound;
    this.post = post;
    this.control = scheduler.control;
    this.owner = owner;
    this.debtors = Array.from({ length: scheduler.layout.workers }, (_, peer) => {
      if (peer === post.worker || !stages.some(({ workers }) => workers.includes(peer))) return undefined;
      const word = scheduler.layout.loansWord(post.worker, peer);
      const lastLoan = atomics.load(this.control, word + at.LENT);
      // Before the fence is read, so that a peer either sees this or is seen there.
      if (lastLoan !== 0) atomics.store(this.control, word + at.VOID_UP_TO, lastLoan);
      return new Debtor(peer, word, lastLoan);
    });
  }

  /** Whether a peer's port has opened or ended since `follow` last looked. */
  hasChanged(peer: number): boolean {
    const debtor = this.debtors[peer];
    return (
      debtor !== undefined &&
      (this.post.portOf(peer) !== debtor.serial || this.post.epochOf(peer) !== debtor.epoch)
    );
  }

  follow(peer: number): void {
    const debtor = this.debtors[peer];
    if (debtor === undefined) return;
    const epoch = this.post.epochOf(peer);
    const serial = this.post.portOf(peer);
    if (epoch === debtor.epoch && serial === debtor.serial) return;
    // Read after the post, so that both hold all that the old port did.
    if (debtor.loans.size > 0) this.owner.readLoanLane(peer);
    const taken = atomics.load(this.control, debtor.loansWord + at.TAKEN);
    for (const [loan, event] of debtor.loans) {
      const wasTaken = distance(loan, taken) >= 0;
      if (wasTaken && epoch === debtor.epoch) continue;
      debtor.loans.delete(loan);
      if (wasTaken) this.owner.end(event, at.LOST);
      else this.owner.takeBack(event);
    }
    debtor.epoch = epoch;
    // If the two reads saw different managers, the successor's port rings, and is seen next time.
    debtor.serial = this.post.epochOf(peer) === epoch ? serial : NONE;
  }

  /** Hands out ready events for as long as some peer has less to do than is left here. */
  lendFrom(stage: Stage): void {
    const peers: Debtor[] = [];
    for (const worker of stage.workers) {
      const debtor = this.debtors[worker];
      if (debtor === undefined || debtor.serial === NONE) continue;
      if (debtor.loans.size > 0) this.owner.readLoanLane(worker);
      debtor.load = debtor.loans.size + this.post.load(worker, at.BUSY);
      peers.push(debtor);
    }
    const most = windowOf(stage);
    const keptHere = stage.running < stage.concurrency ? 1 : 0;
    while (peers.length > 0 && isWorthLending(stage)) {
      const debtor = peers.reduce((best, other) => (other.load < best.load ? other : best));
      if (debtor.load >= Math.min(most, stage.ready.length - keptHere)) break;
      const event = this.owner.admit(stage);
      if (event !== undefined) this.lend(event, debtor);
    }
    this.outbound.publish();
  }

  /** The event of a loan that a peer's message names, unless it has been written off. */
  eventOf(peer: number, loan: number): Event | undefined {
    return this.debtors[peer]?.loans.get(loan);
  }

  endLoan(peer: number, loan: number): void {
    this.debtors[peer]?.loans.delete(loan);
  }

  private lend(event: Event, debtor: Debtor): void {
    const { stage, hash, flow, data } = event;
    const loan = loanAfter(debtor.lastLoan, atomics.load(this.control, debtor.loansWord + at.VOID_UP_TO));
    stage.hold(event);
    debtor.lastLoan = loan;
    debtor.loans.set(loan, event);
    debtor.load++;
    this.made++;
    atomics.store(this.control, debtor.loansWord + at.LENT, loan);
    this.outbound.sendLoanMessage(debtor.worker, {
      kind: LEND,
      queue: stage.number,
      hash,
      flow,
      data,
      loan,
      serial: debtor.serial,
    });
  }
}

/** Numbers wrap. They pass over the void ones, and over 0, which means that there has been no loan. */
function loanAfter(last: number, voidUpTo: number): number {
  const loan = (last + 1) | 0;
  if (isVoid(loan, voidUpTo)) return loanAfter(voidUpTo, voidUpTo);
  return loan === 0 ? loanAfter(loan, voidUpTo) : loan;
}

/** A loan is never passed on, and a run of one atomic flow is quicker where it is, if it can run there. */
function isWorthLending(stage: Stage): boolean {
  const { first } = stage.ready;
  if (first?.lender !== NO_LENDER) return false;
  return stage.schedule !== 'atomic' || first.next?.flow !== first.flow || !stage.canRun();
}
