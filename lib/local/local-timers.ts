// The source of work that runs one worker's timers, whoever asked for them. No other thread sees any of this.

import { TimerError } from '../base/errors.js';
import type { Finished, TimerId, UnrunTimer } from '../base/types.js';
import type { Agenda, WorkSource } from '../base/work.js';
import type { Member } from '../group/member.js';
import type { Counters } from '../group/stats.js';
import type { Prefetcher } from '../wheel/buckets.js';
import { NONE, Wheel } from '../wheel/wheel.js';
import type { Callbacks } from './callbacks.js';
import { Cells } from './cells.js';
import type { Context } from './context.js';
import { slotOf } from './ids.js';
import type { Period } from './period.js';
import { CANCELED, EXPIRED, PENDING, REFUSED, RUNNING, Slots } from './slots.js';
import type { Timeline } from './timeline.js';

export type Callback = (arg: unknown, id: TimerId) => void;

/** Marks a callback of htimer's own, whose argument means nothing to a user and is left out of listings. */
export const IS_OWN = Symbol('isOwn');

/** A job that is more than one call. */
export interface Plan {
  readonly callback: Callback;
  readonly period: Period | undefined;
  /** Whether the timer keeps a started manager's thread alive. */
  readonly isRef: boolean;
  /** Tells the sender of a `notify` timer. */
  readonly onEnd: ((id: TimerId, outcome: number) => void) | undefined;
}

/** What a timer does. A plain timer holds its bare callback, and so costs no object. */
export type Job = Callback | Plan;

/** A limited call may also move this many wheel entries for each unit of its limit. */
const MOVES_PER_UNIT = 4;
/** It may always move this many, so that a small limit is not spent on cascading alone. */
const MIN_MOVES = 4096;

export class LocalTimers implements WorkSource, Prefetcher {
  readonly slots: Slots;
  private readonly wheel: Wheel;
  private readonly cells = new Cells<Job>();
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
  /** The slot of the latest callback. */
  private lastRun = NONE;

  constructor({ member, time, agenda, callbacks }: Context, maxTimers: number) {
    this.slots = new Slots(member);
    // From tick 0, since even a manager that starts late must serve its requests before it runs a timer.
    this.wheel = new Wheel(this.slots.records, 0, 0, this);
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

  nextExpiry(): number {
    return this.time.scale.toMs(this.wheel.nextExpiry());
  }

  prefetch(slot: number): number {
    return this.slots.state(slot) ^ +(this.cells.arg(slot) === undefined);
  }

  isFull(): boolean {
    return this.wheel.size >= this.maxTimers;
  }

  /** Returns the timer's slot. */
  add(timeMs: number, job: Job, arg: unknown): number {
    if (this.isFull()) throw this.fullError();
    const slot = this.slots.take();
    this.arm(slot, timeMs, job, arg);
    return slot;
  }

  /** Starts a timer in a slot that was taken or reserved for it. */
  arm(slot: number, timeMs: number, job: Job, arg: unknown): void {
    this.wheel.add(slot, this.expectAt(timeMs));
    this.slots.setState(slot, PENDING);
    this.cells.set(slot, job, arg);
    if (typeof job !== 'function') this.beginPlan(job);
    this.counters.countAdd();
    // With the first timer that holds it, a driver must keep the thread alive.
    if (this.wheel.size === this.unrefs + 1) this.agenda.announceChange();
  }

  /** Spends a reserved slot on an add that is refused. */
  refuse(slot: number): void {
    this.slots.release(slot, REFUSED);
  }

  /** The slot must be pending. */
  cancelPending(slot: number): 'canceled' {
    this.wheel.remove(slot);
    this.finish(slot, CANCELED);
    this.counters.countCancel();
    // With the last timer that holds it gone, a driver may let the thread end.
    if (this.wheel.size <= this.unrefs) this.agenda.announceChange();
    return 'canceled';
  }

  /** The slot must be pending. */
  resetPending(slot: number, timeMs: number): 'reset' {
    this.wheel.move(slot, this.expectAt(timeMs));
    if (this.plans > 0) this.planOf(slot)?.period?.restart(timeMs);
    this.counters.countReset();
    return 'reset';
  }

  /** The slot's callback must be under way. */
  resetRunning(slot: number, timeMs: number): 'reset' {
    if (this.isFull()) throw this.fullError();
    this.wheel.add(slot, this.expectAt(timeMs));
    this.slots.setState(slot, PENDING);
    this.counters.countReset();
    return 'reset';
  }

  cancel(id: TimerId): 'canceled' | Finished {
    const state = this.slots.stateOf(id);
    if (state === PENDING) return this.cancelPending(slotOf(id));
    return state === RUNNING ? 'expired' : this.slots.outcomeOf(id);
  }

  /** Not for a timer whose callback is under way. */
  reset(id: TimerId, timeMs: number): 'reset' | Finished {
    return this.slots.stateOf(id) === PENDING
      ? this.resetPending(slotOf(id), timeMs)
      : this.slots.outcomeOf(id);
  }

  deadlineOf(slot: number): number {
    return this.time.scale.toMs(this.wheel.deadline(slot));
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
    while (runs < limit && this.callbacks.mayCall()) {
      const slot = this.wheel.take();
      if (slot === NONE) break;
      // The first is the one that has waited longest.
      if (runs++ === 0) this.counters.noteLateness(this.time.currentTime - this.deadlineOf(slot));
      this.run(slot);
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

  holdsThread(): boolean {
    return this.wheel.size > this.unrefs;
  }

  /** A callback that closes its manager has run, and its sender should hear that. */
  close(): void {
    this.finishRun();
  }

  /** The arguments of the pending timers that have this callback. */
  argsOf(callback: Callback): unknown[] {
    const slots = this.wheel.keys().filter((slot) => this.callbackOf(slot) === callback);
    return slots.map((slot) => this.cells.arg(slot));
  }

  /** Removes every timer, and lets go of all callbacks and arguments. */
  drain(): UnrunTimer[] {
    const unrun = this.wheel.drain().map((slot) => ({
      id: this.slots.idOf(slot),
      deadline: this.deadlineOf(slot),
      arg: IS_OWN in this.callbackOf(slot) ? undefined : this.cells.arg(slot),
    }));
    this.cells.clear();
    return unrun;
  }

  /** Returns the tick of a deadline, and sees to it that a manage call looks here by then. */
  private expectAt(timeMs: number): number {
    const tick = this.time.scale.ceil(timeMs);
    this.agenda.expectWorkAt(tick);
    return tick;
  }

  private run(slot: number): void {
    const job = this.cells.job(slot);
    const isPlain = typeof job === 'function';
    // A periodic timer is armed again first, so that it outlives a throw and can cancel itself.
    if (isPlain || !this.repeat(slot, job)) this.slots.setState(slot, RUNNING);
    const callback = isPlain ? job : job.callback;
    this.lastRun = slot;
    this.counters.countRun();
    try {
      this.callbacks.call(callback, this.cells.arg(slot), this.slots.idOf(slot));
    } finally {
      this.finishRun();
    }
  }

  /** Ends the timer whose callback is under way, or has just returned, unless that armed it again. */
  private finishRun(): void {
    const slot = this.lastRun;
    if (slot === NONE || this.slots.state(slot) !== RUNNING || !this.member.isOpen()) return;
    this.finish(slot, EXPIRED);
    this.counters.countLastRun();
  }

  private repeat(slot: number, { period }: Plan): boolean {
    const tick = period === undefined ? Infinity : period.next(this.time);
    if (tick !== Infinity) this.wheel.add(slot, tick);
    return tick !== Infinity;
  }

  private finish(slot: number, outcome: number): void {
    if (this.plans > 0) this.finishPlan(slot, outcome);
    this.cells.set(slot, undefined, undefined);
    this.slots.release(slot, outcome);
  }

  private beginPlan({ isRef }: Plan): void {
    this.plans++;
    if (!isRef) this.unrefs++;
  }

  private finishPlan(slot: number, outcome: number): void {
    const plan = this.planOf(slot);
    if (plan === undefined) return;
    this.plans--;
    if (!plan.isRef) this.unrefs--;
    plan.onEnd?.(this.slots.idOf(slot), outcome);
  }

  private callbackOf(slot: number): Callback {
    return this.planOf(slot)?.callback ?? (this.cells.job(slot) as Callback);
  }

  private planOf(slot: number): Plan | undefined {
    const job = this.cells.job(slot);
    return typeof job === 'function' ? undefined : job;
  }

  private fullError(): TimerError {
    return new TimerError(
      'ERR_HTIMER_FULL',
      `this manager holds maxTimers (${this.maxTimers}) timers. Cancel some, raise maxTimers or use more workers`,
    );
  }
}
