// A worker's own side of its doorbell. A *look* reads the doorbell, and tells the subscribers which peers have rung.

import { type Agenda, NOW } from '../../util/base/work.js';
import { lowestBit } from '../../util/containers/bits.js';
import { BELL_BITS, BRIEF_PATIENCE, Doorbell } from '../group/doorbell.js';
import type { OpenGroup } from '../group/group.js';
import { type Membership, membershipsOf } from '../group/membership.js';
import { THIS_THREAD } from '../group/thread.js';
import { Dozer } from './dozer.js';
import { Pacer } from './pacer.js';

/** A busy worker leaves its doorbell's bits set for this many looks, so that its peers need not write there. */
const LOOKS_PER_CLEAR = 32;

export interface PeerListener {
  /**
   * The peer may have published something, consumed something, come or gone. Callbacks are forbidden here.
   * With `willLookAgain` the peer's bit stays in the doorbell, so another call is sure to come before this worker sleeps.
   */
  lookAt(peer: number, willLookAgain: boolean): void;
}

export class BellReader {
  readonly doorbell: Doorbell;
  readonly dozer: Dozer;
  /** The tick of the last look. The subscribers have heard of all that peers did before it. */
  seenTick = NOW;
  private readonly memberships: readonly Membership[];
  private readonly pacer = new Pacer();
  private listeners: PeerListener[] = [];
  private looks = 0;

  constructor(group: OpenGroup, worker: number) {
    this.doorbell = new Doorbell(group, worker);
    this.dozer = new Dozer(group.fakes === undefined ? group.clock : undefined);
    this.memberships = membershipsOf(group);
    this.doorbell.takeCallers();
  }

  /** What happened before is not announced again, so a new listener should look at every peer once. */
  subscribe(listener: PeerListener): void {
    this.listeners = [...this.listeners, listener];
  }

  unsubscribe(listener: PeerListener): void {
    this.listeners = this.listeners.filter((other) => other !== listener);
  }

  /** Tells the subscribers who has rung. The clock must have reached `tick` before this call. */
  look(tick: number, agenda: Agenda): void {
    if (this.pacer.isPacing) this.lookAtPace(tick, agenda);
    else this.hear(this.doorbell.callers());
    this.seenTick = tick;
  }

  isPacing(): boolean {
    return this.pacer.isPacing;
  }

  /** A listener says how many messages it has found from a peer. */
  countMessages(peer: number, count: number): void {
    // Waiting for a peer on this same thread would gain nothing.
    if (this.memberships[peer].relaxedHolder() === THIS_THREAD) return;
    this.pacer.count(count);
    this.dozer.count(count);
  }

  /** The results that one look finds from a peer have come together, and count as one message. */
  countResults(peer: number): void {
    if (this.memberships[peer].relaxedHolder() === THIS_THREAD) return;
    this.dozer.count(1);
    this.dozer.notePatience(BRIEF_PATIENCE);
  }

  /** Asks peers to wake this worker. Returns when it must look again unasked, which is NOW if one has rung already. */
  announceSleep(): number {
    const { dozer } = this;
    return this.doorbell.announceSleep(dozer.choose(), dozer.endMs) ? dozer.alarmMs : NOW;
  }

  /** Tells the subscribers who has rung, and clears those bits, as a worker must before it sleeps. */
  lookAndClear(): void {
    if (this.doorbell.callers() !== 0) this.tellListeners(this.doorbell.takeCallers(), false);
  }

  private lookAtPace(tick: number, agenda: Agenda): void {
    if (agenda.isIdleAt(tick)) this.pacer.waitForTurn();
    // With no callers the word may hold the flag for sleep, which must stay.
    const callers = this.doorbell.callers();
    if (callers === 0) this.pacer.endLook();
    else this.handleCallers(callers);
  }

  private hear(callers: number): void {
    if (callers !== 0) this.handleCallers(callers);
  }

  /** Only now and then does a look clear the bits that it finds. */
  private handleCallers(callers: number): void {
    this.looks = (this.looks + 1) % LOOKS_PER_CLEAR;
    if (this.looks === 0) this.tellListeners(this.doorbell.takeCallers(), false);
    else this.tellListeners(callers, true);
  }

  private tellListeners(callers: number, willLookAgain: boolean): void {
    const { listeners } = this;
    for (let bits = callers; bits !== 0; bits &= bits - 1) {
      for (let peer = lowestBit(bits); peer < this.memberships.length; peer += BELL_BITS) {
        for (let i = 0; i < listeners.length; i++) listeners[i].lookAt(peer, willLookAgain);
      }
    }
    this.pacer.endLook();
    this.dozer.endLook();
  }
}
