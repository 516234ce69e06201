// One manager's part in one scheduler: the source of work behind its port. It puts the parts together, and
// gives each its step of a turn.
//
// An endpoint outlasts its port for as long as it holds anything, and the next port opens on it. So a handler
// that is under way when its port closes still holds its flow, and what it forwards still goes on.

import type { Internals } from '../core/manager/internals.js';
import type { PeerListener } from '../core/member/bell-reader.js';
import { warn } from '../util/base/warn.js';
import { NOW, type WorkSource } from '../util/base/work.js';
import { Listeners } from '../util/containers/listeners.js';
import { Admission } from './admission/admission.js';
import type { Waiter } from './admission/line.js';
import { WaitingRoom } from './admission/waiting-room.js';
import { Balancer } from './balance/balancer.js';
import type { ChannelContext } from './channels/context.js';
import { Inbound } from './channels/inbound.js';
import { Outbound } from './channels/outbound.js';
import type { Event } from './dispatch/event.js';
import type { OnEventError } from './dispatch/failures.js';
import { Home } from './dispatch/home.js';
import type { Router } from './dispatch/router.js';
import { type EventHandler, Runner } from './dispatch/runner.js';
import { OwnCounters } from './shared/counters.js';
import * as at from './shared/layout.js';
import type { OpenScheduler, QueueSpec } from './shared/scheduler.js';
import { NONE, OwnStatus } from './shared/status.js';
import { Totals } from './shared/totals.js';
import type { HeldEvent } from './shared/types.js';
import { Streams } from './streams/streams.js';

export class Endpoint implements WorkSource, PeerListener {
  readonly context: ChannelContext;
  readonly inbound: Inbound;
  readonly outbound: Outbound;
  readonly home: Home;
  readonly router: Router;
  readonly room: WaitingRoom;
  readonly streams: Streams;
  /** Emits when a peer has rung, or when handlers may have ended. */
  readonly onNews = new Listeners();
  isPortOpen = false;
  private readonly runner: Runner;
  /** Undefined unless this worker shares a queue with others. */
  private readonly balancer: Balancer | undefined;
  /** No handler starts until the flow timers of an earlier manager are armed, since a handler might move a timer. */
  private isTakingOver = false;
  /** Whether the endpoint needs a turn for something other than running a handler. */
  private wantsTurn = false;
  private shownBusy = 0;
  /** The states in which peers were found abandoned, by their worker ids. */
  private readonly abandoned = new Map<number, number>();
  /** Detaches the endpoint from its manager. Undefined once that is done. */
  private retire: (() => void) | undefined;

  constructor(manager: Internals, scheduler: OpenScheduler, onRetired: () => void) {
    const { member } = manager.context;
    const { askForTurn } = this;
    const status = new OwnStatus(scheduler, member.worker, askForTurn);
    const [counters, totals] = [new OwnCounters(scheduler, status), new Totals(scheduler, status)];
    const shared = { ...manager.context, scheduler, status, counters, totals, askForTurn, manager };
    this.inbound = new Inbound(shared);
    this.outbound = new Outbound(shared);
    this.context = { ...shared, inbound: this.inbound, outbound: this.outbound };
    const home = new Home(this.context, this.applyTag);
    this.home = home;
    this.router = home.router;
    this.room = new WaitingRoom(new Admission(home));
    this.streams = new Streams(home);
    const queues = home.queues.filter(({ spec }) => spec.isShared && spec.workers.includes(member.worker));
    this.balancer = queues.length === 0 ? undefined : new Balancer(home, queues);
    this.runner = new Runner(home, this.balancer, this.afterHandler);

    if (status.epochOf(member.worker) !== NONE) this.recover();
    status.store(at.EPOCH, member.epoch);
    member.bell.subscribe(this);
    const undo = [manager.addSource(this), manager.onClosed(() => home.failures.abortAll()), onRetired];
    this.retire = () => {
      this.retire = undefined;
      member.bell.unsubscribe(this);
      for (const step of undo) step();
    };
  }

  // What a port does.

  /** `handlers` has a handler for each queue that lists this worker, by the queue's name. */
  openPort(handlers: ReadonlyMap<string, EventHandler>, onError: OnEventError | undefined): void {
    const { status, scheduler } = this.context;
    this.isPortOpen = true;
    this.runner.serve(handlers, onError);
    if (handlers.size > 0) this.inbound.receiver = this.home;
    this.isTakingOver = this.home.timers.takeOver(false);
    this.balancer?.open();
    status.showPortOpen();
    for (const peer of scheduler.workerIds) this.lookAt(peer, false);
  }

  /** Sharing is left to the turn, since the caller may be a handler whose event does not hold its flow yet. */
  setLinked({ number }: QueueSpec, isLinked: boolean): void {
    this.home.queues[number].setLinked(isLinked);
    this.askForTurn();
    this.publish();
    this.onNews.emit();
  }

  /** Starts no further handler, here or on a peer. */
  stopPort(): void {
    this.stopHandlers();
    this.balancer?.recallAll();
    this.publish();
  }

  /** Returns the events that had come for this worker, and had not begun. */
  closePort(): HeldEvent[] {
    const { member, status } = this.context;
    this.isPortOpen = false;
    if (!member.isOpen()) return [];
    this.stopHandlers();
    // In this order, so that all that is lost here was sent before the port showed as closed.
    this.inbound.close();
    status.showPortClosed();
    const held = this.home.clear();
    status.ringAll();
    this.afterHandler();
    return held;
  }

  /** Whether a handler is under way here, or for this worker on a peer. */
  isAtWork(): boolean {
    return this.underWay() > 0 || this.balancer?.hasLoans() === true;
  }

  /** Reports a delayed event whose worker is abandoned, and counts it as lost. */
  dropExpiry({ spec, hash, flow, data }: Waiter): void {
    this.context.counters.create(spec.number, hash);
    this.home.drop(spec, hash, flow, data);
  }

  // What the manager does.

  lookAt(peer: number, willLookAgain: boolean): void {
    if (peer === this.context.member.worker) return;
    const hasRecords = this.inbound.lookAt(peer, willLookAgain);
    if (this.context.status.isAbandoned(peer)) this.giveUpOn(peer);
    if (this.balancer?.lookAt(peer) || hasRecords || this.isWaiting()) this.askForTurn();
    this.onNews.emit();
  }

  work(limit: number): number {
    const { time, callbacks, member } = this.context;
    const { home, balancer } = this;
    const tick = Math.min(time.currentTick, callbacks.lastTick());
    if (!callbacks.mayCall() || this.nextWorkTick() > tick) return 0;
    this.isTakingOver &&= home.timers.takeOver(false);
    if (this.isTakingOver) return Math.min(limit, 1);
    this.wantsTurn = false;
    const [sharedBefore, heldBefore] = [balancer?.made, home.held];
    DEV: callbacks.forbid();
    let hasMoved = this.inbound.read();
    balancer?.review(tick);
    hasMoved ||= home.held !== heldBefore;
    if (this.isWaiting()) hasMoved = this.useRoom() || hasMoved;
    home.makeArrivalsReady();
    this.publish();
    DEV: callbacks.allow();
    let runs = 0;
    try {
      runs = this.runner.reportFailures(limit, tick);
      if (member.isOpen()) runs += this.runner.run(limit - runs);
    } finally {
      this.afterWork();
    }
    // A peer may have work because of this turn, so the call that it belongs to was not idle.
    return runs === 0 && (hasMoved || balancer?.made !== sharedBefore) ? 1 : runs;
  }

  nextWorkTick(): number {
    if (this.retire === undefined) return Infinity;
    if (this.wantsTurn || this.home.hasArrivals() || this.runner.hasWork() || this.outbound.hasNewOverflow())
      return NOW;
    return Math.min(this.runner.timeouts.nextTick(), this.balancer?.nextReviewTick() ?? Infinity);
  }

  underWay(): number {
    return this.home.queues.reduce((sum, { running }) => sum + running, 0);
  }

  /** What is still held here is lost, as if the worker had died. */
  close(): void {
    if (!this.context.member.isOpen()) return;
    this.stopHandlers();
    this.outbound.flush();
    this.publish();
    this.context.status.showPortClosed();
    this.home.noteEndOfPort([]);
  }

  /** A tag above 0 asks for a receipt, and a tag below 0 marks a part of a stream. */
  private readonly applyTag = (event: Event, tag: number, from: number): boolean => {
    if (tag < 0) return this.streams.adopt(event, tag, from);
    this.home.receipts.sendAtEnd(event, tag, from);
    return false;
  };

  private readonly askForTurn = (): void => {
    this.wantsTurn = true;
    this.context.agenda.expectWorkAt(NOW);
  };

  private readonly afterHandler = (): void => {
    this.afterWork();
    this.context.agenda.expectWorkAt(this.nextWorkTick());
  };

  private afterWork(): void {
    if (!this.context.member.isOpen()) return;
    DEV: this.context.callbacks.forbid();
    this.publish();
    this.onNews.emit();
    DEV: this.context.callbacks.allow();
    // A later port gets a new endpoint, which takes over as a successor does.
    if (!this.isPortOpen && this.isEmpty()) this.retire?.();
  }

  /** Drops what waits here for an abandoned worker. What is in its channel stays there, for any later port under its id. */
  private giveUpOn(peer: number): void {
    const { home, context } = this;
    const state = context.status.membershipOf(peer);
    if (this.abandoned.get(peer) === state) return;
    this.abandoned.set(peer, state);
    for (const { queue, hash, flow, data } of this.outbound.takeAbandoned())
      home.drop(context.scheduler.queues[queue], hash, flow, data);
    for (const waiter of this.room.own.drain(({ spec, hash }) => this.router.isAbandoned(spec, hash)))
      if (!waiter.isAwaited) this.dropExpiry(waiter);
    if (this.outbound.backlog(peer, at.EVENT_LANE) > 0 && context.totals.inFlight() > 0) {
      const events = context.totals.inFlightAt(peer);
      warn(
        'HTIMER_WORKER_ABANDONED',
        `worker ${peer} was abandoned with ${events} events unhandled, which run only if a port opens under its id again`,
      );
    }
    this.askForTurn();
  }

  private isEmpty(): boolean {
    return this.home.held === 0 && this.underWay() === 0 && !this.runner.hasWork() && !this.isWaiting();
  }

  /** Shows the peers all that this worker has done. */
  private publish(): void {
    const { status, counters } = this.context;
    this.outbound.publish();
    this.balancer?.borrower.show();
    const busy = this.home.busy();
    if (busy !== this.shownBusy) status.store(at.BUSY, busy);
    this.shownBusy = busy;
    counters.showRoom();
  }

  private stopHandlers(): void {
    this.isTakingOver &&= this.home.timers.takeOver(true);
    for (const queue of this.home.queues) queue.setLinked(false);
    this.balancer?.close();
  }

  private recover(): void {
    const { status, counters } = this.context;
    status.showPortClosed();
    status.store(at.BUSY, 0);
    status.store(at.IS_WAITING, 0);
    counters.recover();
    this.outbound.recover();
    this.balancer?.recover();
  }

  private isWaiting(): boolean {
    return this.room.isWaiting() || this.outbound.hasOverflow();
  }

  /** Asks to be rung before it looks for room, so that room which comes later is not missed. */
  private useRoom(): boolean {
    this.context.status.askForRoom();
    let hasMoved = this.outbound.flush();
    hasMoved = this.room.moveUp() || hasMoved;
    this.publish();
    for (const watcher of this.room.watchers) hasMoved = watcher() || hasMoved;
    return hasMoved;
  }
}
