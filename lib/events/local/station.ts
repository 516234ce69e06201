// One manager's part in one scheduler: the source of work behind its port.
//
// A station outlasts its port for as long as it holds anything, and the next port opens on it. So a handler that
// is under way when its port closes still holds its flow, and what it forwards still goes on.

import { NOW, type WorkSource } from '../../base/work.js';
import { Listeners } from '../../containers/listeners.js';
import type { PeerListener } from '../../group/bell-reader.js';
import type { Context, Inside } from '../../manager/inside.js';
import { Gauges } from '../shared/gauges.js';
import * as at from '../shared/layout.js';
import { Ledger } from '../shared/ledger.js';
import { Outbound } from '../shared/outbound.js';
import { NONE, OwnPost } from '../shared/posts.js';
import type { OpenScheduler } from '../shared/scheduler.js';
import type { HeldEvent } from '../shared/types.js';
import { Desk } from './desk.js';
import type { Event } from './event.js';
import { Inbound } from './inbound.js';
import { type Draft, Lines, type Waiter } from './lines.js';
import { TAKEN } from './router.js';
import { Runner, type RunnerOwner } from './runner.js';
import type { EventHandler, Stage } from './stage.js';

/** Something that waits for room, or for the scheduler to be idle. */
export interface RoomWatcher {
  /** There may be more room now. Returns whether that has let it do anything. It must run no callback. */
  useRoom(): boolean;
}

export class Station implements WorkSource, PeerListener, RunnerOwner {
  readonly scheduler: OpenScheduler;
  readonly post: OwnPost;
  readonly ledger: Ledger;
  readonly gauges: Gauges;
  readonly desk: Desk;
  readonly lines: Lines;
  /** A peer has rung, perhaps because it has come or gone. Subscribers must run no callback. */
  readonly onPeer = new Listeners<[peer: number]>();
  private readonly context: Context;
  private readonly outbound: Outbound;
  private readonly inbound: Inbound;
  private readonly watchers = new Set<RoomWatcher>();
  /** Set while a port is open. */
  private runner: Runner | undefined = undefined;
  /** Whether there is something to look at that is no handler's work. */
  private isNudged = false;
  private shownBusy = 0;
  private isShownWaiting = false;
  private lastRefusal = TAKEN;
  /** Undefined once it has been called. */
  private retire: (() => void) | undefined;

  constructor(inside: Inside, scheduler: OpenScheduler, onRetired: () => void) {
    const { member } = inside.context;
    this.scheduler = scheduler;
    this.context = inside.context;
    this.post = new OwnPost(scheduler, member.worker, () => this.nudge());
    this.ledger = new Ledger(scheduler, this.post);
    this.gauges = new Gauges(scheduler, this.post);
    this.outbound = new Outbound(scheduler, this.post, this.ledger);
    this.desk = new Desk(inside, this.outbound, this.gauges);
    this.lines = new Lines(this.desk.router);

    const isSuccessor = this.post.epochOf(member.worker) !== NONE;
    if (isSuccessor) this.recover();
    this.inbound = new Inbound(this.outbound, this.desk, member.bell);
    if (isSuccessor) this.desk.fence.raise();
    this.post.store(at.EPOCH, member.epoch);
    member.bell.subscribe(this);
    const removeSource = inside.addSource(this);
    this.retire = () => {
      this.retire = undefined;
      member.bell.unsubscribe(this);
      removeSource();
      onRetired();
    };
  }

  /** Whether its manager is. */
  isOpen(): boolean {
    return this.context.member.isOpen();
  }

  hasPort(): boolean {
    return this.runner !== undefined;
  }

  /** `handlers` has one for each queue that lists this worker. */
  openPort(handlers: ReadonlyMap<string, EventHandler>): void {
    const duties = [...handlers].map(([name, handler]) => ({ stage: this.desk.stageOf(name), handler }));
    this.runner = new Runner(this.context.callbacks, this, duties);
    this.inbound.open(this.post.showPortOpen());
    for (let peer = 0; peer < this.scheduler.layout.workers; peer++) this.lookAt(peer);
  }

  /** Returns the events that had come for this worker, and had not begun. */
  closePort(): HeldEvent[] {
    this.stopRunning();
    if (!this.isOpen()) return [];
    this.post.showPortClosed();
    this.inbound.close();
    const held = this.desk.clear();
    this.post.ringAll();
    this.publish();
    this.retireIfDone();
    return held;
  }

  /** Returns whether there was room. */
  offer({ stage, hash, flow, data }: Draft): boolean {
    this.lastRefusal = this.lines.offer(stage, hash, flow, data);
    this.publishEvents();
    return this.lastRefusal === TAKEN;
  }

  /** Puts an event that `offer` has just refused in its flow's line. */
  wait(waiter: Waiter): void {
    this.lines.join(waiter, this.lastRefusal);
    this.nudge();
    this.publishEvents();
  }

  withdraw(waiter: Waiter): void {
    this.lines.leave(waiter);
    if (!this.isOpen()) return;
    // The next in its line may need less room.
    if (!this.lines.isEmpty()) this.nudge();
    this.publish();
  }

  /** Comes after new events have been offered. */
  publishEvents(): void {
    this.outbound.publish();
    if (this.isShownWaiting === this.lines.isEmpty()) this.publish();
  }

  /** The watcher is called whenever there may be more room, until it is removed. */
  watchRoom(watcher: RoomWatcher): void {
    this.watchers.add(watcher);
    this.nudge();
  }

  unwatchRoom(watcher: RoomWatcher): void {
    this.watchers.delete(watcher);
  }

  /** Asks for a turn, in which the station looks for room. */
  nudge(): void {
    this.isNudged = true;
    this.context.agenda.expectWorkAt(NOW);
  }

  /** Shows the peers all that this worker has done. */
  publish(): void {
    const { post, desk } = this;
    this.outbound.publish();
    const busy = desk.busy();
    if (busy !== this.shownBusy) {
      post.store(at.BUSY, busy);
      if (busy < this.shownBusy) post.announceRoom();
      this.shownBusy = busy;
    }
    if (this.isShownWaiting === this.lines.isEmpty()) {
      this.isShownWaiting = !this.isShownWaiting;
      post.store(at.IS_WAITING, Number(this.isShownWaiting));
      post.announceRoom();
    }
    this.ledger.showRoom();
  }

  lookAt(peer: number): void {
    if (peer === this.post.worker) return;
    if (this.inbound.lookAt(peer) || this.isWaiting() || this.desk.fence.isUp() || this.runner?.needsHelp())
      this.nudge();
    this.onPeer.emit(peer);
  }

  work(limit: number): number {
    const { desk } = this;
    if (!this.context.callbacks.mayCall() || this.nextWorkTick() !== NOW) return 0;
    this.isNudged = false;
    const loansBefore = this.inbound.lender.made;
    let hasMoved = this.inbound.read();
    let runs = 0;
    try {
      if (desk.fence.isUp()) desk.fence.lower();
      if (this.isWaiting()) hasMoved = this.useRoom() || hasMoved;
      if (this.runner !== undefined) {
        desk.makeArrivalsReady();
        this.publish();
        runs = this.runner.run(limit);
      }
    } finally {
      if (this.isOpen()) this.publish();
      this.retireIfDone();
    }
    // A peer may have work because of this turn, so the call that it belongs to was not idle.
    return runs === 0 && (hasMoved || this.inbound.lender.made !== loansBefore) ? 1 : runs;
  }

  nextWorkTick(): number {
    const { runner } = this;
    const hasWork =
      this.isNudged ||
      (runner !== undefined && (this.desk.hasArrivals() || runner.hasWork())) ||
      this.outbound.hasNewOverflow();
    return hasWork && this.retire !== undefined ? NOW : Infinity;
  }

  holdsThread(): boolean {
    return this.nextWorkTick() === NOW;
  }

  underWay(): number {
    return this.desk.stages.reduce((sum, { running }) => sum + running, 0);
  }

  /** What is still held here is lost, as if the worker had died. */
  close(): void {
    this.stopRunning();
    if (!this.isOpen()) return;
    this.desk.returnLoans();
    this.outbound.flush();
    this.publish();
  }

  admit(stage: Stage): Event | undefined {
    return this.desk.admit(stage);
  }

  lendFrom(stage: Stage): void {
    if (stage.needsHelp()) {
      this.desk.declineLoans(stage);
      // No handler of its own may end soon, so it has to hear when a peer has less to do.
      this.post.askForRoom();
      this.publish();
    }
    this.inbound.lender.lendFrom(stage);
  }

  begin(event: Event): void {
    this.desk.begin(event);
  }

  finish(event: Event, hasFailed: boolean): void {
    this.desk.finish(event, hasFailed);
  }

  finishLater(event: Event, hasFailed: boolean): void {
    this.desk.finish(event, hasFailed);
    if (!this.isOpen()) return;
    this.publish();
    if (this.nextWorkTick() === NOW) this.nudge();
    this.retireIfDone();
  }

  /** Lets go of the scheduler. A later port gets a new station, which takes over as a successor does. */
  private retireIfDone(): void {
    if (!this.hasPort() && this.desk.isEmpty() && !this.isWaiting()) this.retire?.();
  }

  private stopRunning(): void {
    this.runner?.stop();
    this.runner = undefined;
  }

  private recover(): void {
    this.post.showPortClosed();
    this.post.store(at.BUSY, 0);
    this.post.store(at.IS_WAITING, 0);
    this.ledger.recover();
    this.outbound.recover();
    this.desk.borrower.recover();
  }

  private isWaiting(): boolean {
    return this.watchers.size > 0 || !this.lines.isEmpty() || this.outbound.hasOverflow();
  }

  /** Asks to be rung before it looks, so that room which comes later is not missed. */
  private useRoom(): boolean {
    this.post.askForRoom();
    let hasMoved = this.outbound.flush();
    hasMoved = this.lines.moveUp() || hasMoved;
    this.publish();
    for (const watcher of this.watchers) hasMoved = watcher.useRoom() || hasMoved;
    return hasMoved;
  }
}
