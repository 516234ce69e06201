// The source of work that runs one worker's timers, whoever asked for them. No other thread sees any of this.

import { TimerError } from '../base/errors.js';
import type { UnrunTimer } from '../base/types.js';
import type { Agenda, WorkSource } from '../base/work.js';
import type { Member } from '../group/member.js';
import type { Counters } from '../group/stats.js';
import { NONE, Wheel } from '../wheel/wheel.js';
import type { Callbacks } from './callbacks.js';
import type { Context } from './context.js';
import { type Callback, callbackOf, IS_OWN, type Job, type Plan, planOf, restartPeriod } from './jobs.js';
import type { SlotPage } from './slot-page.js';
import { Slots } from './slots.js';
import { CANCELED, EXPIRED, PENDING, REFUSED, RUNNING, withState } from './tags.js';
import type { Timeline } from './timeline.js';

export type Page = SlotPage<Job>;

/** A limited call may also move this many wheel entries for each unit of its limit. */
const MOVES_PER_UNIT = 4;
/** It may always move this many, so that a small limit is not spent on cascading alone. */
const MIN_MOVES = 4096;

export class LocalTimers implements WorkSource {
  slots: Slots<Job>;
  private wheel: Wheel;
  private readonly time: Timeline;
  private readonly member: Member;
  private readonly agenda: Agenda;
  private readonly callbacks: Callbacks;
  private readonly counters: Counters;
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
    this.counters = member.counters;
    this.maxTimers = maxTimers;
    this.counters.clearPending();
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

  deadlineOf(slot: number): number {
    return this.time.scale.toMs(this.wheel.deadline(slot));
  }

  /** Returns the timer's slot. */
  add(tick: number, job: Job, arg: unknown): number {
    if (this.isFull()) throw this.fullError();
    const slot = this.slots.take();
    this.arm(this.slots.pageOf(slot), slot, tick, job, arg);
    return slot;
  }

  /** Starts a timer in a slot that was reserved for it. */
  addReserved(slot: number, tick: number, job: Job, arg: unknown): void {
    this.arm(this.slots.pageOfReserved(slot), slot, tick, job, arg);
  }

  /** Spends a reserved slot on an add that is refused. */
  refuse(slot: number): void {
    this.slots.release(this.slots.pageOfReserved(slot), slot, REFUSED);
  }

  /** The slot must be live. */
  cancel(page: Page, slot: number): 'canceled' | 'expired' {
    if (slot === this.running) return 'expired';
    const { wheel } = this;
    wheel.remove(slot, page);
    if (this.plans > 0) this.finishPlan(page, slot, CANCELED);
    this.slots.release(page, slot, CANCELED);
    this.counters.countCancel();
    // With the last timer that holds it gone, a driver may let the thread end.
    if (wheel.size <= this.unrefs) this.agenda.announceChange();
    return 'canceled';
  }

  /** The slot must be live. */
  reset(page: Page, slot: number, timeMs: number): 'reset' {
    const tick = this.time.scale.ceil(timeMs);
    if (slot === this.running) this.armAgain(page, slot, tick);
    else this.wheel.move(slot, page, tick);
    this.agenda.expectWorkAt(tick);
    if (this.plans > 0) restartPeriod(page.job(slot), timeMs);
    this.counters.countReset();
    return 'reset';
  }

  /** The slot must be live. */
  isPending(slot: number): boolean {
    return slot !== this.running;
  }

  /** Whether a slot, which need not be live, holds a pending timer with this argument. */
  has(slot: number, arg: unknown): boolean {
    return this.wheel.has(slot) && this.slots.pageOf(slot).arg(slot) === arg;
  }

  /** The pending timers, in the order of their deadlines. */
  list(): UnrunTimer[] {
    return this.wheel.keys().map((slot) => {
      const page = this.slots.pageOf(slot);
      const arg = IS_OWN in callbackOf(page.job(slot)) ? undefined : page.arg(slot);
      return { id: this.slots.idOf(slot), deadline: this.deadlineOf(slot), arg };
    });
  }

  /** The arguments of the pending timers that have this callback. */
  argsOf(callback: Callback): unknown[] {
    const slots = this.wheel
      .keys()
      .filter((slot) => callbackOf(this.slots.pageOf(slot).job(slot)) === callback);
    return slots.map((slot) => this.slots.pageOf(slot).arg(slot));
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
    let runs = 0;
    try {
      while (runs < limit && this.callbacks.mayCall()) {
        const slot = this.wheel.take();
        if (slot === NONE) break;
        // The first is the one that has waited longest.
        if (runs++ === 0) this.counters.noteLateness(this.time.currentTime - this.deadlineOf(slot));
        this.run(slot);
        this.finishRun();
      }
    } finally {
      this.finishRun();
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
    this.finishRun();
  }

  private arm(page: Page, slot: number, tick: number, job: Job, arg: unknown): void {
    page.setCells(slot, job, arg);
    this.schedule(page, slot, tick);
    this.agenda.expectWorkAt(tick);
    if (typeof job !== 'function') this.beginPlan(job);
    this.counters.countAdd();
    // With the first timer that holds it, a driver must keep the thread alive.
    if (this.wheel.size === this.unrefs + 1) this.agenda.announceChange();
  }

  private armAgain(page: Page, slot: number, tick: number): void {
    if (this.isFull()) throw this.fullError();
    this.running = NONE;
    this.schedule(page, slot, tick);
  }

  private schedule(page: Page, slot: number, tick: number): void {
    page.setTag(slot, withState(page.tag(slot), PENDING));
    this.wheel.add(slot, page, tick);
  }

  private run(slot: number): void {
    const page = this.slots.pageOf(slot);
    const job = page.job(slot);
    const tag = page.tag(slot);
    // A periodic timer is armed again first, so that it outlives a throw and can cancel itself.
    if (typeof job === 'function' || !this.repeat(page, slot, job)) {
      page.setTag(slot, withState(tag, RUNNING));
      this.running = slot;
    }
    this.counters.countRun();
    this.callbacks.call(callbackOf(job), page.arg(slot), this.slots.idIn(slot, tag));
  }

  /** Ends the timer whose callback is under way, or has just returned, unless that armed it again. */
  private finishRun(): void {
    const slot = this.running;
    if (slot === NONE) return;
    this.running = NONE;
    if (!this.member.isOpen()) return;
    const page = this.slots.pageOf(slot);
    if (this.plans > 0) this.finishPlan(page, slot, EXPIRED);
    this.slots.release(page, slot, EXPIRED);
    this.counters.countLastRun();
  }

  private repeat(page: Page, slot: number, { period }: Plan): boolean {
    const tick = period === undefined ? Infinity : period.next(this.time);
    if (tick !== Infinity) this.schedule(page, slot, tick);
    return tick !== Infinity;
  }

  private beginPlan({ isRef }: Plan): void {
    this.plans++;
    if (!isRef) this.unrefs++;
  }

  private finishPlan(page: Page, slot: number, outcome: number): void {
    const plan = planOf(page.job(slot));
    if (plan === undefined) return;
    this.plans--;
    if (!plan.isRef) this.unrefs--;
    plan.onEnd?.(this.slots.idOf(slot), outcome);
  }

  private fullError(): TimerError {
    return new TimerError(
      'ERR_HTIMER_FULL',
      `this manager holds maxTimers (${this.maxTimers}) timers. Cancel some, raise maxTimers or use more workers`,
    );
  }
}
