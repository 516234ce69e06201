// All of a manager's rings. It opens them on first use, learns from the doorbell which have news,
// and takes those in turn, so that a limit starves none of them.

import { BELL_BITS, Doorbell } from '../group/doorbell.js';
import { hasRequests } from '../group/ring.js';
import { Queue } from '../queue.js';
import type { TimerId } from '../types.js';
import { slotOf } from './ids.js';
import { Inbox, type Service } from './inbox.js';
import type { Callback, LocalTimers } from './local-timers.js';
import type { Member } from './member.js';
import { type Depot, Outbox } from './outbox.js';
import { RESERVED } from './slots.js';

/** A busy worker leaves its doorbell's bits set for this many looks, so that its peers need not write there. */
const LOOKS_PER_ANSWER = 32;

export class Exchange implements Service, Depot {
  readonly timers: LocalTimers;
  readonly handlers: readonly (Callback | undefined)[];
  readonly bell: Doorbell;
  /** Called when the rings to other workers may have room again. */
  onRoom: (() => void) | undefined = undefined;
  /** During `inOneGo`, the outboxes that hold back requests. */
  unpublished: Outbox[] | undefined = undefined;
  private readonly self: Member;
  private readonly inboxes: (Inbox | undefined)[];
  private readonly outboxes: (Outbox | undefined)[];
  private looks = 0;
  private readonly toServe = new Queue<Inbox>();
  private readonly toDeliver = new Queue<Outbox>();

  constructor(self: Member, timers: LocalTimers, handlers: readonly (Callback | undefined)[]) {
    const { workers } = self.group.layout;
    this.self = self;
    this.timers = timers;
    this.handlers = handlers;
    this.bell = new Doorbell(self.group, self.worker);
    this.inboxes = new Array(workers).fill(undefined);
    this.outboxes = new Array(workers).fill(undefined);

    // An earlier manager may have answered the bell and left the requests, so look at every ring.
    this.bell.answer();
    for (let peer = 0; peer < workers; peer++) {
      if (!hasRequests(self.group, peer, self.worker)) continue;
      const inbox = this.inbox(peer);
      inbox.poll();
      inbox.clearOldRequests();
      this.queueInbox(inbox);
    }
  }

  outbox(target: number): Outbox {
    return this.outboxes[target] ?? this.openOutbox(target);
  }

  /** Publishes what `send` writes only at the end, with one store for each ring. */
  inOneGo(send: () => number): number {
    const outboxes: Outbox[] = [];
    this.unpublished = outboxes;
    try {
      return send();
    } finally {
      this.unpublished = undefined;
      for (const outbox of outboxes) outbox.publish();
    }
  }

  /** Whether there are messages that the doorbell no longer shows. */
  hasBacklog(): boolean {
    return this.toServe.length + this.toDeliver.length > 0;
  }

  /** Puts the rings that have news in line, given the doorbell's bits. Only now and then does it clear them. */
  collect(callers: number): void {
    this.looks = (this.looks + 1) % LOOKS_PER_ANSWER;
    this.lookAt(this.looks === 0 ? this.bell.answer() : callers);
  }

  /** Whether there are messages. If there are none, the doorbell was clear, so the worker may sleep. */
  hasMessages(): boolean {
    if (!this.hasBacklog() && this.bell.callers() !== 0) this.lookAt(this.bell.answer());
    return this.hasBacklog();
  }

  /** Serves up to `limit` requests, and returns how many. */
  serve(limit: number): number {
    let work = 0;
    while (this.toServe.length > 0 && work < limit) {
      const inbox = this.toServe.shift();
      inbox.isQueued = false;
      work += inbox.serve(limit - work);
      this.queueInbox(inbox);
      // A worker hears the results of its requests to itself in the same call.
      if (inbox === this.inboxes[this.self.worker]) this.pollOutbox(this.self.worker);
    }
    return work;
  }

  /** Delivers up to `limit` results, and returns how many. */
  deliver(limit: number): number {
    let work = 0;
    for (let turns = this.toDeliver.length; turns > 0 && work < limit; turns--) {
      const outbox = this.toDeliver.shift();
      outbox.isQueued = false;
      try {
        work += outbox.deliver(limit - work);
      } finally {
        this.useRoom(outbox);
        if (outbox.hasResults()) this.queueOutbox(outbox);
      }
    }
    return work;
  }

  /** Before closing: applies this worker's requests to itself, and sends what waits and has room. */
  wrapUp(): void {
    const own = this.inbox(this.self.worker);
    if (own.poll()) own.serve(Infinity);
    for (const outbox of this.outboxes) outbox?.sendWaiting();
  }

  hastenAdd(id: TimerId): void {
    this.withAddInFlight(id, applyAdd);
  }

  hastenNotices(sender: number): void {
    this.inbox(sender).hastenNotices();
  }

  queueOutbox(outbox: Outbox): void {
    if (outbox.isQueued) return;
    outbox.isQueued = true;
    this.toDeliver.push(outbox);
  }

  /** The deadline that an add still in its ring asks for. */
  timeInFlight(id: TimerId): number | undefined {
    return this.withAddInFlight(id, readTime);
  }

  private lookAt(callers: number): void {
    const { group, worker } = this.self;
    for (let bits = callers; bits !== 0; bits &= bits - 1) {
      for (let peer = 31 - Math.clz32(bits & -bits); peer < this.inboxes.length; peer += BELL_BITS) {
        if (this.inboxes[peer] !== undefined || hasRequests(group, peer, worker)) {
          const inbox = this.inbox(peer);
          inbox.poll();
          this.queueInbox(inbox);
        }
        this.pollOutbox(peer);
      }
    }
    // One of them may have just attached.
    this.onRoom?.();
  }

  private pollOutbox(target: number): void {
    const outbox = this.outboxes[target];
    if (outbox?.poll()) this.queueOutbox(outbox);
  }

  private useRoom(outbox: Outbox): void {
    if (!this.self.guard.isOpen()) return;
    outbox.sendWaiting();
    this.onRoom?.();
  }

  private withAddInFlight<T>(id: TimerId, use: (inbox: Inbox, index: number) => T): T | undefined {
    if (this.timers.slots.stateOf(id) !== RESERVED) return undefined;
    const { ringSize } = this.self.group.layout;
    const place = this.timers.slots.ringPlaceOf(slotOf(id));
    const inbox = this.inbox(Math.floor(place / ringSize));
    return inbox.holdsAdd(place % ringSize) ? use(inbox, place % ringSize) : undefined;
  }

  private inbox(sender: number): Inbox {
    this.inboxes[sender] ??= new Inbox(this.self, sender, this);
    return this.inboxes[sender];
  }

  private openOutbox(target: number): Outbox {
    const outbox = new Outbox(this.self, target, this);
    this.outboxes[target] = outbox;
    return outbox;
  }

  private queueInbox(inbox: Inbox): void {
    if (inbox.isQueued || !inbox.hasRequests()) return;
    inbox.isQueued = true;
    this.toServe.push(inbox);
  }
}

const applyAdd = (inbox: Inbox, index: number): void => inbox.answer(index);
const readTime = (inbox: Inbox, index: number): number => inbox.timeOf(index);
