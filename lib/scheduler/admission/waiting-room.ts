// All that waits for room on one worker. The port's own line, of sends and expiries, goes first. The other lines share
// what is left: each has a virtual time that moves on by the inverse of its weight for each event, and the one that is
// furthest behind goes next.

import type { NumberArray, TimerData } from '../../util/base/types.js';
import { PLAIN } from '../channels/records.js';
import { hashOfFlow } from '../shared/flow.js';
import { IS_WAITING } from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { type Admission, ALL_IS_FULL, FLOW_IS_FULL, TAKEN } from './admission.js';
import { type Waiter, WaitingLine } from './line.js';

/** A producer may wait anew after each event, so its line keeps a lead of this many events in between. */
const KEPT_LEAD = 64;

interface Share {
  readonly line: WaitingLine;
  readonly weight: number;
  time: number;
}

export class WaitingRoom {
  private readonly context = this.admission.context;
  readonly own = new WaitingLine(this.admission, this.admission, () => this.show());
  /** Each watcher is called whenever there may be more room, and returns whether it could do anything. */
  readonly watchers = new Set<() => boolean>();
  /** The shares of the other lines, while those are not empty. */
  private readonly shares = new Set<Share>();
  private virtualNow = 0;
  /** Whether the last refusal was for lack of room in the whole scheduler. */
  private isAllFull = false;
  private isShown = false;

  constructor(private readonly admission: Admission) {}

  /** Makes a line for another producer. `onChange` is called when it gets its first waiter, or loses its last. */
  newLine(weight: number, onChange: () => void): WaitingLine {
    const line = new WaitingLine(this.admission, this, () => {
      if (line.length > 0) this.shares.add(share);
      else this.shares.delete(share);
      this.catchUp(share);
      this.show();
      onChange();
    });
    const share = { line, weight, time: this.virtualNow };
    return line;
  }

  isWaiting(): boolean {
    return this.isShown || this.watchers.size > 0;
  }

  /**
   * Offers a new event, after those of the port that wait for the same room. Returns TAKEN, or what is full.
   * @inline Admission.offer when inlined
   */
  offer(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number): number {
    const outcome = this.own.length === 0 ? TAKEN : this.giveWay(spec, hash, flow);
    return outcome === TAKEN ? this.admission.offer(spec, hash, flow, data, tag) : outcome;
  }

  /**
   * Offers plain events up to the first that finds no room, and returns how many were taken.
   * @inline WaitingRoom.offer
   */
  offerAll(spec: QueueSpec, flows: NumberArray, data: NumberArray, count: number): number {
    let taken = 0;
    while (
      taken < count &&
      this.offer(spec, hashOfFlow(flows[taken]), flows[taken], data[taken], PLAIN) === TAKEN
    )
      taken++;
    return taken;
  }

  /** Returns true if the event is taken at once. Otherwise it joins the line, if it may wait. The caller must publish. */
  put(line: WaitingLine, waiter: Waiter, mayWait: boolean): boolean {
    const { spec, hash, flow, data, tag } = waiter;
    const isBehind =
      line !== this.own && ((this.isAllFull && this.shares.size > 0) || line.firstOf(flow) !== undefined);
    const outcome = isBehind ? FLOW_IS_FULL : this.offer(spec, hash, flow, data, tag);
    if (!isBehind) this.isAllFull = outcome === ALL_IS_FULL;
    if (outcome === TAKEN || !mayWait) return outcome === TAKEN;
    line.join(waiter);
    this.context.askForTurn();
    return false;
  }

  /** Takes a waiting event out of its line. The next event of its flow may need less room. */
  withdraw(waiter: Waiter): void {
    waiter.line?.leave(waiter, false);
    if (this.isShown) this.context.askForTurn();
  }

  /** Calls the watcher whenever there may be more room. Returns a function that ends the calls. */
  watch(watcher: () => boolean): () => void {
    this.watchers.add(watcher);
    this.context.askForTurn();
    return () => void this.watchers.delete(watcher);
  }

  /** Gives out what room there is. Returns whether there was any. */
  moveUp(): boolean {
    const hasMoved = this.moveOwnUp();
    return (this.shares.size > 0 && this.moveSharesUp()) || hasMoved;
  }

  /** Drops all that wait, and returns those of the port's own line. */
  drain(): Waiter[] {
    for (const { line } of this.shares) line.drain();
    return this.own.drain();
  }

  private giveWay(spec: QueueSpec, hash: number, flow: Flow): number {
    if (this.isAllFull) this.moveOwnUp();
    return this.isAllFull ? ALL_IS_FULL : this.own.giveWay(spec, hash, flow);
  }

  private moveOwnUp(): boolean {
    this.own.beginRound();
    let moves = 0;
    let outcome = this.own.moveOne();
    for (; outcome === TAKEN; moves++) outcome = this.own.moveOne();
    this.isAllFull = outcome === ALL_IS_FULL;
    return moves > 0;
  }

  private moveSharesUp(): boolean {
    let contenders = [...this.shares];
    for (const { line } of contenders) line.beginRound();
    let hasMoved = false;
    while (contenders.length > 0 && !this.isAllFull) {
      const next = contenders.reduce((best, other) => (other.time < best.time ? other : best));
      const outcome = next.line.moveOne();
      this.isAllFull = outcome === ALL_IS_FULL;
      if (outcome === TAKEN) {
        hasMoved = true;
        this.virtualNow = Math.max(this.virtualNow, next.time);
        this.catchUp(next);
        next.time += 1 / next.weight;
      } else {
        contenders = contenders.filter((other) => other !== next);
      }
    }
    return hasMoved;
  }

  private catchUp(share: Share): void {
    share.time = Math.max(share.time, this.virtualNow - KEPT_LEAD / share.weight);
  }

  /** Shows whether events wait, so that the scheduler does not pass for idle. A taken waiter is counted by now. */
  private show(): void {
    const { member, status } = this.context;
    if (this.isShown === (this.own.length > 0 || this.shares.size > 0)) return;
    this.isShown = !this.isShown;
    if (!member.isOpen()) return;
    status.store(IS_WAITING, Number(this.isShown));
    status.announceRoom();
  }
}
