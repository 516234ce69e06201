// The source of work that serves other workers' requests. It opens an inbox for each sender on first
// use, and takes them in turn, so that a limit starves none of them.

import { Queue } from '../base/queue.js';
import type { TimerId } from '../base/types.js';
import { NOW, type WorkSource } from '../base/work.js';
import type { PeerListener } from '../group/bell-reader.js';
import { hasRequests } from '../group/ring.js';
import type { Context } from '../local/context.js';
import { slotOf } from '../local/ids.js';
import type { Callback, LocalTimers } from '../local/local-timers.js';
import { RESERVED } from '../local/slots.js';
import { Inbox, type InboxOwner } from './inbox.js';
import type { Results } from './results.js';

export class Requests implements WorkSource, PeerListener, InboxOwner {
  readonly timers: LocalTimers;
  readonly handlers: readonly (Callback | undefined)[];
  readonly results: Results;
  private readonly context: Context;
  private readonly inboxes: (Inbox | undefined)[];
  /** The inboxes that have requests. */
  private readonly line = new Queue<Inbox>();

  constructor(context: Context, timers: LocalTimers, handlers: InboxOwner['handlers'], results: Results) {
    const { group, worker, bell } = context.member;
    this.context = context;
    this.timers = timers;
    this.handlers = handlers;
    this.results = results;
    this.inboxes = new Array(group.layout.workers).fill(undefined);
    bell.subscribe(this);
    // A notice that was sent counts, although its sender has gone since.
    results.onTargetGone.subscribe((target) => this.inbox(target).applyNoticesEarly());

    // An earlier manager may have answered the bell and left the requests, so look at every ring.
    for (let peer = 0; peer < group.layout.workers; peer++) {
      if (!hasRequests(group, peer, worker)) continue;
      const inbox = this.inbox(peer);
      inbox.poll();
      inbox.refuseOldRequests();
      if (inbox.hasRequests()) this.line.push(inbox);
    }
  }

  lookAt(peer: number): void {
    const { member, agenda } = this.context;
    if (this.inboxes[peer] === undefined && !hasRequests(member.group, peer, member.worker)) return;
    const inbox = this.inbox(peer);
    const isInLine = inbox.hasRequests();
    if (!inbox.poll() || isInLine) return;
    this.line.push(inbox);
    agenda.expectWorkAt(NOW);
  }

  work(limit: number): number {
    const { worker } = this.context.member;
    let work = 0;
    while (this.line.length > 0 && work < limit) {
      const inbox = this.line.shift();
      work += inbox.serve(limit - work);
      if (inbox.hasRequests()) this.line.push(inbox);
      // A worker hears the results of its requests to itself in the same call.
      if (inbox === this.inboxes[worker]) this.results.lookAt(worker);
    }
    return work;
  }

  nextWorkTick(): number {
    return this.line.length > 0 ? NOW : Infinity;
  }

  /** Applies this worker's requests to itself, since nobody else could hear that they were lost. */
  close(): void {
    const { member } = this.context;
    if (!member.isOpen()) return;
    const own = this.inbox(member.worker);
    if (own.poll()) own.serve(Infinity);
  }

  applyAddEarly(id: TimerId): void {
    this.withAddInRing(id, applyAdd);
  }

  /** The deadline that an add asks for, if it is still in its ring. */
  timeInRing(id: TimerId): number | undefined {
    return this.withAddInRing(id, readTime);
  }

  private withAddInRing<T>(id: TimerId, use: (inbox: Inbox, index: number) => T): T | undefined {
    if (this.timers.slots.stateOf(id) !== RESERVED) return undefined;
    const { ringSize } = this.context.member.group.layout;
    const place = this.timers.slots.ringPlaceOf(slotOf(id));
    const inbox = this.inbox(Math.floor(place / ringSize));
    return inbox.holdsAdd(place % ringSize) ? use(inbox, place % ringSize) : undefined;
  }

  private inbox(sender: number): Inbox {
    this.inboxes[sender] ??= new Inbox(this.context.member, sender, this);
    return this.inboxes[sender];
  }
}

const applyAdd = (inbox: Inbox, index: number): void => inbox.answer(index);
const readTime = (inbox: Inbox, index: number): number => inbox.timeOf(index);
