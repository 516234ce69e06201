// Local timers by their slots, for the package's other entry points. A slot is a small integer, so unlike an id it takes
// no memory of its own. It has no generation either, so its holder must know that the timer is still pending.

import type { TimerOptions } from '../../util/base/types.js';
import { slotOf } from './ids.js';
import { callbackOf, type TimerCallback } from './jobs.js';
import type { LocalTimers } from './local-timers.js';
import type { Timeline } from './timeline.js';

export class SlotTimers {
  constructor(
    private readonly time: Timeline,
    private readonly timers: LocalTimers,
  ) {}

  /** Checks and arms a timer, and returns its slot. */
  add(delayMs: number, callback: TimerCallback, arg: unknown, options?: TimerOptions): number {
    const timeMs = this.time.deadlineAfter(delayMs);
    const tick = this.time.tickOf(timeMs);
    if (options === undefined) return this.timers.addPlain(tick, callback, arg);
    return slotOf(this.timers.add(tick, timeMs, callback, arg, options));
  }

  /** Arms a timer for a tick that has been checked, and returns its slot. */
  addAt(tick: number, callback: TimerCallback, arg: unknown): number {
    return this.timers.addPlain(tick, callback, arg);
  }

  /** As `addAt`, for a timer that an earlier manager had accepted, so `maxTimers` does not apply. The manager must be open. */
  restoreAt(tick: number, callback: TimerCallback, arg: unknown): number {
    const { timers } = this;
    const slot = timers.slots.take();
    timers.arm(slot, timers.slots.pageOf(slot), tick, callback, arg);
    return slot;
  }

  /** Moves a timer to a tick that has been checked. */
  move(slot: number, tick: number): void {
    const { timers } = this;
    if (!timers.postponeSlot(slot, tick))
      timers.reset(timers.slots.idOf(slot), tick, this.time.scale.toMs(tick));
  }

  /** Gives a timer with no options another callback and argument. The timer keeps its turn. */
  redirect(slot: number, callback: TimerCallback, arg: unknown): void {
    this.timers.slots.redirect(slot, callback, arg);
  }

  cancel(slot: number): void {
    this.timers.cancelSlot(slot);
  }

  /** When a timer is due, or was due if it is running. */
  deadline(slot: number): number {
    return this.timers.timeOf(slot);
  }

  /** Whether a slot, which may be free, holds a pending timer with this argument. */
  has(slot: number, arg: unknown): boolean {
    return this.timers.wheel.has(slot) && this.timers.slots.argIn(slot) === arg;
  }

  /** The deadline in a slot, which may be free, if its timer is pending with this callback and argument. Otherwise NaN. */
  deadlineIfHeld(slot: number, callback: TimerCallback, arg: unknown): number {
    const { timers } = this;
    if (!timers.wheel.has(slot) || timers.slots.jobIn(slot) !== callback) return Number.NaN;
    const held = timers.slots.argIn(slot);
    return held === arg || Object.is(held, arg) ? timers.timeOf(slot) : Number.NaN;
  }

  /** The arguments of the pending timers that have this callback. It works on a closed manager too. */
  argsOf(callback: TimerCallback): unknown[] {
    const { slots, wheel } = this.timers;
    const theirs = wheel.keys().filter((slot) => callbackOf(slots.jobIn(slot)) === callback);
    return theirs.map((slot) => slots.argIn(slot));
  }
}
