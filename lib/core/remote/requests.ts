// The source of work that serves other workers' requests. It opens an inbox for each sender on first use.
//
// Requests are served in the order in which they were found, and hold back the timers that fell due after
// they may have been sent. So a reset that was accepted before a deadline wins under any limit, and since
// later requests hold back nothing that was due already, a flood starves neither a timer nor a sender.
// holds.ts does the same for the requests that still wait on their senders.

import type { TimerId } from '../../util/base/types.js';
import { NOW, type WorkSource } from '../../util/base/work.js';
import { Queue } from '../../util/containers/queue.js';
import type { Context } from '../local/context.js';
import { checkOwnId } from '../local/ids.js';
import type { LocalTimers } from '../local/local-timers.js';
import type { PeerListener } from '../member/bell-reader.js';
import { Positions } from '../ring/ring.js';
import type { KeptTable } from '../table/table.js';
import { Holds } from './holds.js';
import { Inbox, type InboxOwner } from './inbox.js';
import type { RemoteJobs } from './remote-jobs.js';
import type { Results } from './results.js';

/** Records go back to the sender after this many are served, so that it can refill a full ring while the rest are served. */
const MAX_SERVED = 64;

/** The requests that one look found in one inbox. */
interface Arrival {
  readonly inbox: Inbox;
  /** The tick of the look before. That look did not find these requests, so they were sent later. */
  readonly sinceTick: number;
  /** Whether their sender has let this worker doze on. */
  readonly haveWaited: boolean;
  left: number;
}

export class Requests implements WorkSource, PeerListener, InboxOwner {
  private readonly inboxes: (Inbox | undefined)[];
  private readonly rings: readonly Positions[];
  private readonly arrivals = new Queue<Arrival>();
  private readonly holds: Holds;

  constructor(
    protected readonly context: Context,
    readonly timers: LocalTimers,
    readonly jobs: RemoteJobs,
    readonly results: Results,
    readonly table?: KeptTable,
  ) {
    const { group, worker, bell } = context.member;
    this.inboxes = new Array(group.layout.workers).fill(undefined);
    this.rings = this.inboxes.map((_, sender) => new Positions(group, sender, worker));
    this.holds = new Holds(context, timers);
    bell.subscribe(this);
    timers.onUnknownId.subscribe((id) => this.withAddInRing(id, applyAdd));
    // A notice that was sent counts, although its sender has gone since.
    results.onTargetGone.subscribe((target) => this.inbox(target).applyNoticesEarly());

    // An earlier manager may have cleared the doorbell and left the requests, or have said that it needs no doorbell,
    // so look at every ring.
    for (let peer = 0; peer < group.layout.workers; peer++) {
      if (!this.rings[peer].needsLook()) continue;
      const inbox = this.inbox(peer);
      const isSenderWaiting = inbox.isSenderWaiting();
      inbox.poll();
      inbox.refuseOldRequests();
      this.holds.afterPoll(inbox, isSenderWaiting, NOW);
      if (inbox.waiting() > 0)
        this.arrivals.push({ inbox, sinceTick: NOW, haveWaited: false, left: inbox.waiting() });
    }
  }

  lookAt(peer: number, willLookAgain: boolean): void {
    const { member, agenda } = this.context;
    if (this.inboxes[peer] === undefined && !this.rings[peer].needsLook()) return;
    const inbox = this.inbox(peer);
    const isSenderWaiting = inbox.isSenderWaiting();
    const count = inbox.poll(willLookAgain);
    this.holds.afterPoll(inbox, isSenderWaiting, member.bell.seenTick);
    if (count === 0) return;
    const { seenTick, doorbell } = member.bell;
    this.arrivals.push({ inbox, sinceTick: seenTick, haveWaited: doorbell.wasDozing, left: count });
    member.bell.countMessages(peer, count);
    agenda.expectWorkAt(NOW);
  }

  lookAhead(): void {
    this.holds.review();
  }

  beginCall(): void {
    this.timers.lastTick = this.arrivals.length > 0 ? this.arrivals.peek().sinceTick : Infinity;
  }

  work(limit: number): number {
    const { member } = this.context;
    let work = 0;
    DEV: this.context.callbacks.forbid();
    while (this.arrivals.length > 0 && work < limit && member.isOpen()) {
      const arrival = this.arrivals.peek();
      const count = Math.min(arrival.left, limit - work, MAX_SERVED);
      this.holds.beforeServe(arrival.inbox, count);
      arrival.inbox.serve(count);
      arrival.left -= count;
      work += count;
      if (arrival.left === 0 || work === limit) arrival.inbox.announce(arrival.haveWaited);
      if (arrival.left === 0) this.arrivals.shift();
      // A worker hears the results of its requests to itself in the same call.
      if (arrival.inbox === this.inboxes[member.worker]) this.results.lookAt(member.worker);
    }
    this.holds.review();
    DEV: this.context.callbacks.allow();
    return work;
  }

  nextWorkTick(): number {
    return this.arrivals.length > 0 ? NOW : this.holds.nextLapseTick;
  }

  /**
   * On the real clock it serves all that was accepted, since that may have waited for a doze. On the manual clock it
   * serves only this worker's requests to itself, since nobody else could hear that those were lost.
   */
  close(): void {
    const { member, time } = this.context;
    if (time.hasClock()) member.actAsOpen(() => this.serveLast());
    else if (member.isOpen()) this.serveLast();
  }

  /** Checks an id that is not pending. Returns the deadline that its add asks for, if that is still in its ring. */
  deadlineInRing(id: TimerId): number | undefined {
    const { time } = this.context;
    const timeMs = this.withAddInRing(id, readTime);
    return timeMs === undefined ? undefined : time.scale.toMs(time.tickOf(timeMs));
  }

  private withAddInRing<T>(id: TimerId, use: (inbox: Inbox, index: number) => T): T | undefined {
    const { member } = this.context;
    const { ringSize, workers } = member.group.layout;
    checkOwnId(id, member.worker, workers);
    const record = member.isOpen() ? this.timers.slots.recordOfReserved(id) : undefined;
    if (record === undefined) return undefined;
    const inbox = this.inbox(Math.floor(record / ringSize));
    return inbox.holdsAdd(record % ringSize, id) ? use(inbox, record % ringSize) : undefined;
  }

  protected serveLast(): void {
    const { member, time } = this.context;
    for (let peer = 0; peer < this.inboxes.length; peer++) {
      if (!(peer === member.worker || time.hasClock()) || !this.rings[peer].needsLook()) continue;
      const inbox = this.inbox(peer);
      inbox.poll();
      inbox.serve(inbox.waiting());
      inbox.announce();
    }
    for (const inbox of this.inboxes) inbox?.returnEarlyResults();
  }

  protected inbox(sender: number): Inbox {
    this.inboxes[sender] ??= new Inbox(this.context, sender, this);
    return this.inboxes[sender];
  }
}

const applyAdd = (inbox: Inbox, index: number): void => inbox.applyAddEarly(index);
const readTime = (inbox: Inbox, index: number): number => inbox.timeOf(index);
