// One worker's part in spreading the events of shared queues: it lends its own, and borrows those of its peers.
//
// A worker that unlinks shows that first, and then gives back the loans that it has not begun. It stays the home of
// its flows, and lends all of their events.

import { DONE, FORWARD, LEND, LEND_TO_WAIT, RETURN } from '../channels/records.js';
import type { Home } from '../dispatch/home.js';
import type { LocalQueue } from '../dispatch/local-queue.js';
import * as at from '../shared/layout.js';
import { Borrower } from './borrower.js';
import { Fence } from './fence.js';
import { lend } from './lender.js';
import { Loans } from './loans.js';

/** A loan that has not begun after this long is taken back, since its borrower may be hung. */
const RECALL_MS = 250;
const NO_PEERS: readonly Loans[] = [];

export class Balancer {
  /** How many loans this worker has made. */
  made = 0;
  private readonly context = this.home.context;
  /** The loans to each peer that shares a queue with this worker: as a list, by worker id, and by the queue's number. */
  private readonly peers: readonly Loans[];
  private readonly byWorker: readonly (Loans | undefined)[];
  private readonly byQueue: readonly (readonly Loans[])[];
  readonly borrower = new Borrower(this.home, this.queues);
  private readonly fence = new Fence(this.context.status, this.queues);
  private readonly recallTicks = this.context.time.scale.ceil(RECALL_MS);
  /** The peers whose ports have opened or ended. */
  private readonly changed = new Set<Loans>();
  private isLending = false;

  constructor(
    private readonly home: Home,
    /** The shared queues that list this worker. */
    private readonly queues: readonly LocalQueue[],
  ) {
    const { member, scheduler, inbound } = this.context;
    const sharers = new Set(queues.flatMap(({ spec }) => spec.workers).filter((id) => id !== member.worker));
    const loansTo = (workers: readonly number[]) => workers.flatMap((peer) => this.byWorker[peer] ?? []);
    this.byWorker = scheduler.workerIds.map((id) => (sharers.has(id) ? new Loans(home, id) : undefined));
    this.peers = loansTo(scheduler.workerIds);
    this.byQueue = scheduler.queues.map(({ workers }) => loansTo(workers));
    inbound.listen([LEND, LEND_TO_WAIT], (message, peer) => this.borrower.borrow(message, peer));
    inbound.listen([FORWARD, DONE, RETURN], (message, peer) => this.byWorker[peer]?.hear(message));
  }

  /** Takes over from an earlier manager. */
  recover(): void {
    for (const { spec } of this.queues) this.context.status.store(at.LINKS + spec.number, at.UNLINKED);
    this.fence.raise(this.peers);
  }

  open(): void {
    this.isLending = true;
    this.borrower.show();
  }

  /** Stops lending and borrowing, once the port's queues are all unlinked. Open loans go on unless recalled. */
  close(): void {
    this.isLending = false;
    for (const queue of this.queues) this.borrower.decline(queue);
    this.fence.unparkAll();
  }

  recallAll(): void {
    for (const loans of this.peers) loans.recallAll();
  }

  hasLoans(): boolean {
    return this.peers.some(({ count }) => count > 0);
  }

  /** Returns whether a peer's news may matter here. */
  lookAt(peer: number): boolean {
    const loans = this.byWorker[peer];
    if (loans?.hasChanged()) this.changed.add(loans);
    return this.changed.size > 0 || this.fence.isUp() || (this.isLending && this.queues.some(needsHelp));
  }

  /** Follows the peers that have changed, and takes back the loans that are overdue at a tick. */
  review(tick: number): void {
    for (const loans of this.changed) loans.follow();
    if (this.changed.size > 0) this.changed.clear();
    for (const loans of this.timedPeers()) loans.recallUpTo(tick - this.recallTicks);
    if (this.fence.isUp()) this.fence.lower();
  }

  nextReviewTick(): number {
    let tick = Infinity;
    for (const loans of this.timedPeers()) tick = Math.min(tick, loans.oldestTick() + this.recallTicks);
    return tick;
  }

  share(queue: LocalQueue): void {
    if (queue.vacancies() === 0) this.borrower.decline(queue);
    if (this.isLending && queue.ready.length > 0) {
      const peers = this.byQueue[queue.spec.number];
      // Perhaps no handler will end here soon, so this worker has to hear when a peer can take more.
      if (needsHelp(queue)) this.context.status.askForRoom();
      for (const { count, peer } of peers) if (count > 0) this.context.inbound.readMessagesOf(peer);
      this.made += lend(queue, peers, this.context);
    }
    this.context.outbound.publish();
  }

  /** A closed port could neither run a loan nor lend it again, so it leaves even a slow loan where it is. */
  private timedPeers(): readonly Loans[] {
    return this.isLending ? this.peers : NO_PEERS;
  }
}

/** Whether a queue has ready events that only a peer could start now. */
const needsHelp = (queue: LocalQueue): boolean => queue.ready.length > 0 && queue.vacancies() === 0;
