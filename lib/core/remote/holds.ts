// Holds back the timers that a sender's waiting requests may beat.
//
// A sender raises a flag in its ring while it has resets or cancels that wait for room. Each of those later says in its
// record when it was made, and they come in order. So the target always knows a tick before which no unserved one was
// made, and runs no timer that is due after it. That tick moves on as the requests come in, so a flood starves no timer.

import type { Context } from '../local/context.js';
import type { LocalTimers } from '../local/local-timers.js';
import type { Inbox } from './inbox.js';

/** A sender that has had room for this long, and has sent nothing, holds no timer back until it sends again. */
const PATIENCE_MS = 100;

interface Hold {
  /** The timers that are due after this tick wait. */
  tick: number;
  /** The hold ends once this many more requests are served. It is Infinity while the flag is up. */
  left: number;
  /** When the patience ends. */
  lapseTick: number;
}

export class Holds {
  /** The earliest tick at which a hold may lapse. */
  nextLapseTick = Infinity;
  private readonly byInbox = new Map<Inbox, Hold>();

  constructor(
    private readonly context: Context,
    private readonly timers: LocalTimers,
  ) {}

  /** Is called after each poll of an inbox, with its flag. A request that waits now was made after `sinceTick`. */
  afterPoll(inbox: Inbox, isSenderWaiting: boolean, sinceTick: number): void {
    if (!isSenderWaiting && this.byInbox.size === 0) return;
    if (isSenderWaiting && !this.byInbox.has(inbox))
      this.byInbox.set(inbox, { tick: sinceTick, left: Infinity, lapseTick: this.lapseTick() });
    const hold = this.byInbox.get(inbox);
    if (hold !== undefined) hold.left = isSenderWaiting ? Infinity : Math.min(hold.left, inbox.waiting());
    this.review();
  }

  /** Is called before the next `count` requests of an inbox are served. `review` must follow. */
  beforeServe(inbox: Inbox, count: number): void {
    const hold = this.byInbox.size === 0 ? undefined : this.byInbox.get(inbox);
    if (hold === undefined) return;
    hold.tick = Math.max(hold.tick, this.context.time.scale.floor(inbox.madeMsOfLast(count)));
    hold.left -= count;
    hold.lapseTick = this.lapseTick();
  }

  /** Ends the holds that are over, and tells the timers how far they may run. */
  review(): void {
    if (this.byInbox.size === 0) return;
    let heldTick = Infinity;
    this.nextLapseTick = Infinity;
    for (const [inbox, { tick, left, lapseTick }] of this.byInbox) {
      if (left <= 0) this.byInbox.delete(inbox);
      if (left <= 0 || (lapseTick <= this.context.time.currentTick && inbox.waiting() === 0)) continue;
      heldTick = Math.min(heldTick, tick);
      this.nextLapseTick = Math.min(this.nextLapseTick, lapseTick);
    }
    this.timers.heldTick = heldTick;
    this.context.agenda.expectWorkAt(Math.min(this.nextLapseTick, this.timers.nextWorkTick()));
  }

  private lapseTick(): number {
    const { time } = this.context;
    const endMs = Math.min(time.present() + PATIENCE_MS, time.scale.maxMs);
    return Math.max(time.scale.floor(endMs), time.presentTick() + 1);
  }
}
