// Gives up the turns that have awaited something for `hangMs`. They all have that one span, so they share one timer.
//
// A stall, such as a stop of the whole process, does not count against a turn. So the time that counts goes on only as far as
// the timer was set for, and that is set several times in each span.

import { type Internals, ownCallback } from '../../../core/manager/internals.js';
import { List } from '../../../util/containers/list.js';
import type { Turn } from './turn.js';

const LOOKS_PER_SPAN = 8;

export class Hangs {
  /** The turns that are awaiting something, oldest first. */
  readonly turns = new List<Turn>();
  /** The time that has counted until the last look. */
  private countedMs = 0;
  private lastLookMs = 0;
  /** From the last look to the next, or 0 if none is planned. */
  private stepMs = 0;

  constructor(
    private readonly manager: Internals,
    private readonly hangMs: number,
    private readonly onHung: (turn: Turn) => void,
  ) {}

  add(turn: Turn): void {
    turn.hungAtMs = this.countedNow() + this.hangMs;
    this.turns.push(turn);
    if (this.stepMs === 0) this.planLook();
  }

  private countedNow(): number {
    return this.countedMs + Math.min(this.manager.context.time.present() - this.lastLookMs, this.stepMs);
  }

  private planLook(): void {
    const { first } = this.turns;
    if (first === undefined || this.hangMs === Infinity || !this.manager.context.member.isOpen()) return;
    this.lastLookMs = this.manager.context.time.present();
    this.stepMs = Math.max(
      Math.ceil(Math.min(this.hangMs / LOOKS_PER_SPAN, first.hungAtMs - this.countedMs)),
      1,
    );
    this.manager.slots.add(this.stepMs, this.look, undefined);
  }

  private readonly look = ownCallback((): void => {
    this.countedMs += this.stepMs;
    this.stepMs = 0;
    while (this.turns.first !== undefined && this.turns.first.hungAtMs <= this.countedMs)
      this.onHung(this.turns.first);
    if (this.stepMs === 0) this.planLook();
  });
}
