// The source of work that runs one worker's timers, whoever asked for them. No other thread sees any of this.
//
// A timer is pending while its slot has a stamp in the wheel. It is live while it is pending or running.

import { TimerError } from '../base/errors.js';
import type { Finished, TimerId, TimerOptions, UnrunTimer } from '../base/types.js';
import type { Agenda, WorkSource } from '../base/work.js';
import { ADDS, CANCELS, ENDS, MAX_LATENESS_MS, RESETS, RUNS } from '../group/layout.js';
import type { Member } from '../group/member.js';
import { NO_STAMP, PAGE_BITS, recordOf, STAMP, TAG, TO_VALUE } from '../wheel/records.js';
import { NONE, Wheel } from '../wheel/wheel.js';
import type { Callbacks } from './callbacks.js';
import type { Context } from './context.js';
import { SLOT_MASK } from './ids.js';
import { type Callback, callbackOf, IS_OWN, type Job, jobOf, type Plan, planOf } from './jobs.js';
import { ARG, type SlotPage } from './slot-page.js';
import { Slots } from './slots.js';
import { CANCELED, EXPIRED, REFUSED } from './tags.js';
import type { Timeline } from './timeline.js';

/** A limited call may also move this many wheel entries for each unit of its limit. */
const MOVES_PER_UNIT = 4;
/** It may always move this many, so that a small limit is not spent on cascading alone. */
const MIN_MOVES = 4096;

export class LocalTimers implements WorkSource {
  slots: Slots;
  private wheel: Wheel;
  private readonly time: Timeline;
  private readonly member: Member;
  private readonly agenda: Agenda;
  private readonly callbacks: Callbacks;
  private readonly counts: Float64Array;
  private readonly maxTimers: number;
  /** How many jobs are plans. With none, a reset or a cancel need not fetch its timer's job. */
  private plans = 0;
  /** How many of those have `ref: false`. */
  private unrefs = 0;
  /** Timers that are due after this tick wait. */
  private lastTick = Infinity;
  /** The slot whose callback is under way, unless its timer has been armed again. */
  private running = NONE;

  constructor({ member, time, agenda, callbacks }: Context, maxTimers: number) {
    this.slots = new Slots(member);
    // From tick 0, since even a manager that starts late must serve its requests before it runs a timer.
    this.wheel = new Wheel(this.slots.pages, 0);
    this.time = time;
    this.member = member;
    this.agenda = agenda;
    this.callbacks = callbacks;
    this.counts = member.counts;
    this.maxTimers = maxTimers;
  }

  pending(): number {
    return this.wheel.size;
  }

  isFull(): boolean {
    return this.wheel.size >= this.maxTimers;
  }

  nextExpiry(): number {
    return this.time.scale.toMs(this.wheel.nextExpiry());
  }

  /** Checks and arms a local timer, and returns its slot. `tick` is that of `timeMs`. */
  add(
    tick: number,
    timeMs: number,
    callback: Callback,
    arg: unknown,
    options: TimerOptions | undefined,
  ): number {
    const isPlain = typeof callback === 'function' && options === undefined;
    const job = isPlain ? callback : jobOf(callback, options, timeMs, this.time.scale.maxMs);
    if (!this.member.isOpen() || this.wheel.size >= this.maxTimers) throw this.refusal();
    const slot = this.slots.take();
    this.arm(slot, this.slots.pages[slot >> PAGE_BITS] as SlotPage, tick, job, arg);
    return slot;
  }

  /** Starts a timer in a slot that was taken or reserved for it. */
  arm(slot: number, page: SlotPage, tick: number, job: Job, arg: unknown): void {
    const { wheel, agenda } = this;
    const { cells } = page;
    const at = recordOf(slot);
    cells[at >> TO_VALUE] = job;
    cells[(at >> TO_VALUE) | ARG] = arg;
    wheel.add(slot, page, at, tick);
    this.counts[ADDS]++;
    agenda.expectWorkAt(tick);
    if (typeof job !== 'function') this.beginPlan(job);
    // With the first timer that holds it, a driver must keep the thread alive.
    if (wheel.size === this.unrefs + 1) agenda.announceChange();
  }

  /** Spends a reserved slot on an add that is refused. */
  refuse(slot: number, page: SlotPage): void {
    page.values[recordOf(slot) >> TO_VALUE] = 0;
    this.slots.release(slot, page, recordOf(slot), REFUSED);
  }

  /** The page of a live timer. For any other value, and once the manager is closed, it is undefined. */
  livePage(id: TimerId): SlotPage | undefined {
    if (typeof id !== 'number' || !this.member.isOpen()) return undefined;
    const { slots } = this;
    const slot = id & SLOT_MASK;
    const page = slots.pages[slot >> PAGE_BITS];
    const at = recordOf(slot);
    if (page === undefined || at >= page.end) return undefined;
    const { words } = page;
    if (words[at | STAMP] === NO_STAMP && slot !== this.running) return undefined;
    return slots.idIn(slot, words[at | TAG]) === id ? page : undefined;
  }

  /** The slot must be live. `tick` is that of `timeMs`. */
  reset(slot: number, page: SlotPage, tick: number, timeMs: number): 'reset' {
    const at = recordOf(slot);
    if (slot !== this.running) {
      this.wheel.move(slot, page, at, tick);
    } else {
      if (this.wheel.size >= this.maxTimers) throw this.refusal();
      this.running = NONE;
      this.wheel.add(slot, page, at, tick);
    }
    this.counts[RESETS]++;
    this.agenda.expectWorkAt(tick);
    if (this.plans > 0) planOf(this.jobIn(slot))?.period?.restart(timeMs);
    return 'reset';
  }

  /** The slot must be live. */
  cancel(slot: number, page: SlotPage): 'canceled' | 'expired' {
    if (slot === this.running) return 'expired';
    const { wheel } = this;
    const at = recordOf(slot);
    wheel.remove(page, at);
    if (this.plans > 0) this.finishPlan(slot, CANCELED);
    this.slots.release(slot, page, at, CANCELED);
    this.counts[CANCELS]++;
    // With the last timer that holds it gone, a driver may let the thread end.
    if (wheel.size <= this.unrefs) this.agenda.announceChange();
    return 'canceled';
  }

  /** How the timer of one of this worker's ids ended. */
  outcomeOf(id: TimerId): Finished {
    return this.member.isOpen() ? this.slots.outcomeOf(id) : 'stale';
  }

  /** When the timer in a live slot is due; undefined if it is running. */
  deadlineOf(slot: number): number | undefined {
    return slot === this.running ? undefined : this.timeOf(slot);
  }

  /** Whether a slot, which need not be live, holds a pending timer with this argument. */
  has(slot: number, arg: unknown): boolean {
    return this.wheel.has(slot) && this.argIn(slot) === arg;
  }

  /** The pending timers, in the order of their deadlines. */
  list(): UnrunTimer[] {
    return this.wheel.keys().map((slot) => {
      const arg = IS_OWN in callbackOf(this.jobIn(slot)) ? undefined : this.argIn(slot);
      return { id: this.slots.idOf(slot), deadline: this.timeOf(slot), arg };
    });
  }

  /** The arguments of the pending timers that have this callback. */
  argsOf(callback: Callback): unknown[] {
    const slots = this.wheel.keys().filter((slot) => callbackOf(this.jobIn(slot)) === callback);
    return slots.map((slot) => this.argIn(slot));
  }

  /** Lets go of every timer, and of all the memory that they took. */
  clear(): void {
    this.slots = new Slots(this.member);
    this.wheel = new Wheel(this.slots.pages, 0);
  }

  /** Keeps the timers that are due after a tick from running, from the next `beginCall` on. */
  holdAfter(tick: number): void {
    this.lastTick = tick;
  }

  beginCall(limit: number): void {
    const tick = Math.min(this.time.currentTick, this.lastTick, this.callbacks.lastTick());
    this.wheel.advance(Math.max(tick, this.wheel.currentTick), Math.max(limit * MOVES_PER_UNIT, MIN_MOVES));
  }

  work(limit: number): number {
    const { wheel, slots, callbacks, counts } = this;
    let runs = 0;
    try {
      for (; runs < limit && callbacks.mayCall(); runs++) {
        const slot = wheel.take();
        if (slot === NONE) break;
        // The first is the one that has waited longest.
        if (runs === 0) this.noteLateness(slot);
        const { words, cells } = slots.pages[slot >> PAGE_BITS] as SlotPage;
        const at = recordOf(slot);
        const job = cells[at >> TO_VALUE] as Job;
        this.running = slot;
        counts[RUNS]++;
        const callback = typeof job === 'function' ? job : this.beginRunOf(slot, job);
        callbacks.call(callback, cells[(at >> TO_VALUE) | ARG], slots.idIn(slot, words[at | TAG]));
        if (this.running !== NONE) this.finishRun();
      }
    } finally {
      if (this.running !== NONE) this.finishRun();
    }
    return runs;
  }

  nextWorkTick(): number {
    return this.wheel.nextWake();
  }

  lookAhead(): void {
    this.holdAfter(Infinity);
    this.beginCall(Infinity);
    this.wheel.hasDue();
  }

  beforeSleep(): void {
    this.wheel.skipDead(MIN_MOVES);
  }

  holdsThread(): boolean {
    return this.wheel.size > this.unrefs;
  }

  /** A callback that closes its manager has run, and its sender should hear that. */
  close(): void {
    if (this.running !== NONE) this.finishRun();
  }

  /** Ends the timer whose callback is under way, or has just returned. */
  private finishRun(): void {
    const slot = this.running;
    this.running = NONE;
    if (!this.member.isOpen()) return;
    if (this.plans > 0) this.finishPlan(slot, EXPIRED);
    this.slots.release(slot, this.slots.pageOf(slot), recordOf(slot), EXPIRED);
    this.counts[ENDS]++;
  }

  /** A periodic timer is armed again before it runs, so that it outlives a throw and can cancel itself. */
  private beginRunOf(slot: number, { callback, period }: Plan): Callback {
    const tick = period === undefined ? Infinity : period.next(this.time);
    if (tick === Infinity) return callback;
    this.running = NONE;
    this.wheel.add(slot, this.slots.pageOf(slot), recordOf(slot), tick);
    return callback;
  }

  private beginPlan({ isRef }: Plan): void {
    this.plans++;
    if (!isRef) this.unrefs++;
  }

  private finishPlan(slot: number, outcome: number): void {
    const plan = planOf(this.jobIn(slot));
    if (plan === undefined) return;
    this.plans--;
    if (!plan.isRef) this.unrefs--;
    plan.onEnd?.(this.slots.idOf(slot), outcome);
  }

  private noteLateness(slot: number): void {
    const lateMs = this.time.currentTime - this.timeOf(slot);
    if (lateMs > this.counts[MAX_LATENESS_MS]) this.counts[MAX_LATENESS_MS] = lateMs;
  }

  private timeOf(slot: number): number {
    return this.time.scale.toMs(this.wheel.deadline(slot));
  }

  private jobIn(slot: number): Job {
    return this.slots.pageOf(slot).cells[recordOf(slot) >> TO_VALUE] as Job;
  }

  private argIn(slot: number): unknown {
    return this.slots.pageOf(slot).cells[(recordOf(slot) >> TO_VALUE) | ARG];
  }

  /** Why no timer can be armed. */
  private refusal(): TimerError {
    if (!this.member.isOpen()) return this.member.closedError();
    return new TimerError(
      'ERR_HTIMER_FULL',
      `this manager holds maxTimers (${this.maxTimers}) timers. Cancel some, raise maxTimers or use more workers`,
    );
  }
}
