// The source of work that runs one worker's timers, whoever asked for them. No other thread sees any of this.
//
// A timer is pending while its slot has a stamp in the wheel. It is live while it is pending or running.

import { TimerError } from '../../util/base/errors.js';
import type { Finished, TimerId, TimerOptions, UnrunTimer } from '../../util/base/types.js';
import type { Agenda, WorkSource } from '../../util/base/work.js';
import { Listeners } from '../../util/containers/listeners.js';
import { ADDS, CANCELS, ENDS, RESETS, RUNS, SKIPPED_RUNS } from '../group/layout.js';
import type { Member } from '../member/member.js';
import { PAGE_BITS, TAG, TO_VALUE, wordOf } from '../wheel/keys.js';
import { NONE, Wheel } from '../wheel/wheel.js';
import type { Callbacks } from './callbacks.js';
import type { Context } from './context.js';
import { checkOwnId, SLOT_MASK } from './ids.js';
import type { InheritedTimers, Job, Plan, TimerCallback } from './jobs.js';
import { describeTimer, jobOf, NOBODY, planOf } from './jobs.js';
import { Monitor } from './monitor.js';
import { CANCELED, EXPIRED } from './outcomes.js';
import { ARG, type SlotPage } from './slot-page.js';
import { Slots } from './slots.js';
import type { Timeline } from './timeline.js';

/** A limited call may also move this many wheel entries for each unit of its limit. */
const MOVES_PER_UNIT = 4;
/** A call may always move this many, so that a small limit is not spent on cascading alone. */
const MIN_MOVES = 4096;

export class LocalTimers implements WorkSource {
  slots: Slots;
  wheel: Wheel;
  /** Timers that are due after this tick wait for requests that have yet to find room in their rings. */
  heldTick = Infinity;
  /** Timers that are due after this tick wait for requests that are in their rings, from the next `beginCall` on. */
  lastTick = Infinity;
  inherited: InheritedTimers | undefined = undefined;
  private readonly time: Timeline;
  private readonly member: Member;
  private readonly agenda: Agenda;
  private readonly callbacks: Callbacks;
  private readonly counts: Float64Array;
  /** How many jobs are plans. With none, a reset or a cancel need not fetch its timer's job. */
  private plans = 0;
  /** How many plans have `ref: false`. */
  private unrefs = 0;
  /** The id of the timer whose callback is under way, unless it has been armed again. NaN equals no id. */
  private runningId = Number.NaN;
  /** Set while timers' callbacks run. A callback that closes the manager replaces `wheel`. */
  private runningWheel: Wheel | undefined = undefined;
  private readonly monitor: Monitor | undefined;
  /** Is told of each id that is not live, in case the id's add is still in a ring. */
  readonly onUnknownId = new Listeners<[id: TimerId]>();

  constructor(
    context: Context,
    private readonly maxTimers: number,
  ) {
    const { member, time, agenda, callbacks } = context;
    this.slots = new Slots(member);
    // From tick 0, since even a manager that starts late must serve its requests before it runs a timer.
    this.wheel = new Wheel(this.slots.pages, 0);
    this.time = time;
    this.member = member;
    this.agenda = agenda;
    this.callbacks = callbacks;
    this.counts = member.counts;
    this.monitor = member.group.layout.isMonitored ? new Monitor(context) : undefined;
  }

  /** Arms the rest of a predecessor's kept timers, for a call that must see them all. */
  finishTakeover(): void {
    this.inherited?.finish();
  }

  pending(): number {
    this.finishTakeover();
    return this.wheel.size;
  }

  isFull(): boolean {
    return this.wheel.size >= this.maxTimers;
  }

  nextExpiry(): number {
    this.finishTakeover();
    return this.time.scale.toMs(this.wheel.nextExpiry());
  }

  /** Checks and arms a local timer, and returns its id. `tick` is that of `timeMs`. */
  add(
    tick: number,
    timeMs: number,
    callback: TimerCallback,
    arg: unknown,
    options: TimerOptions | undefined,
  ): TimerId {
    const isPlain = typeof callback === 'function' && options === undefined;
    const job = isPlain ? callback : jobOf(callback, options, timeMs, this.time.scale.maxMs);
    if (!this.member.isOpen() || this.wheel.size >= this.maxTimers) throw this.refusal();
    const { slots } = this;
    const slot = slots.take();
    const page = slots.pages[slot >> PAGE_BITS] as SlotPage;
    const id = slots.idIn(slot, page.words[wordOf(slot) | TAG]);
    this.arm(slot, page, tick, job, arg);
    return id;
  }

  /** As `add`, for a plain timer whose holder keeps its slot, which this returns, and so needs no id. */
  addPlain(tick: number, callback: TimerCallback, arg: unknown): number {
    if (!this.member.isOpen() || this.isFull()) throw this.refusal();
    const slot = this.slots.take();
    this.arm(slot, this.slots.pageOf(slot), tick, callback, arg);
    return slot;
  }

  /** Starts a timer in a slot that was taken or reserved for it. @inline Wheel.add */
  arm(slot: number, page: SlotPage, tick: number, job: Job, arg: unknown): void {
    const { wheel, agenda } = this;
    const { refs } = page;
    const at = wordOf(slot);
    this.counts[ADDS]++;
    refs[at >> TO_VALUE] = job;
    refs[(at >> TO_VALUE) | ARG] = arg;
    wheel.add(slot, page, at, tick);
    agenda.expectWorkAt(tick);
    if (typeof job !== 'function') this.beginPlan(job);
    // If this is the first timer that keeps the thread alive, the driver must know.
    if (wheel.size === ((this.unrefs + 1) | 0)) agenda.announceChange();
  }

  /**
   * Does the commonest reset: of a pending timer, to a later tick. It returns false for any other.
   * @inline LocalTimers.postponeIn
   */
  postpone(id: TimerId, tick: number, timeMs: number): boolean {
    if (typeof id !== 'number' || id === this.runningId || !this.member.isOpen()) return false;
    const { slots } = this;
    const page = slots.pages[(id & SLOT_MASK) >> PAGE_BITS];
    const at = wordOf(id);
    if (page === undefined || !slots.isPending(id, page)) return false;
    if (!this.postponeIn(page, at, tick)) return false;
    if (this.plans > 0) this.restartPlan(page.refs[at >> TO_VALUE] as Job, id & SLOT_MASK, timeMs);
    return true;
  }

  /** As `postpone`, by the slot of a timer that has no plan. */
  postponeSlot(slot: number, tick: number): boolean {
    if (!this.member.isOpen() || !this.wheel.has(slot)) return false;
    return this.postponeIn(this.slots.pageOf(slot), wordOf(slot), tick);
  }

  private postponeIn(page: SlotPage, at: number, tick: number): boolean {
    if (!this.wheel.postpone(page, at, tick)) return false;
    this.counts[RESETS]++;
    this.agenda.expectWorkAt(tick);
    return true;
  }

  /** Moves a timer, or arms it again. `tick` is that of `timeMs`. @inline Wheel.add */
  reset(id: TimerId, tick: number, timeMs: number): 'reset' | Finished {
    if (typeof id !== 'number' || !this.member.isOpen()) return this.outcomeOf(id);
    if (id !== this.runningId && !this.isPendingByNow(id)) return this.outcomeOf(id);
    const { wheel } = this;
    const slot = id & SLOT_MASK;
    const page = this.slots.pages[slot >> PAGE_BITS] as SlotPage;
    const at = wordOf(slot);
    const isRunning = id === this.runningId;
    if (isRunning) {
      if (wheel.size >= this.maxTimers) throw this.refusal();
      this.runningId = Number.NaN;
      wheel.add(slot, page, at, tick);
    } else {
      wheel.move(slot, page, at, tick);
    }
    this.counts[RESETS]++;
    this.agenda.expectWorkAt(tick);
    if (this.plans > 0) this.replan(slot, timeMs, isRunning);
    return 'reset';
  }

  /** @inline Slots.isPending, LocalTimers.cancelIn when inlined */
  cancel(id: TimerId): 'canceled' | Finished {
    if (typeof id !== 'number' || !this.member.isOpen()) return this.outcomeOf(id);
    const { slots } = this;
    const slot = id & SLOT_MASK;
    const page = slots.pages[slot >> PAGE_BITS];
    if (page === undefined || !slots.isPending(id, page)) return this.cancelUnknown(id);
    this.cancelIn(slot, page, NOBODY);
    return 'canceled';
  }

  /** As `cancel`, by the slot. */
  cancelSlot(slot: number): void {
    if (this.member.isOpen() && this.wheel.has(slot)) this.cancelIn(slot, this.slots.pageOf(slot), NOBODY);
  }

  /**
   * Cancels a pending timer. `canceler` is the worker whose request this is, and which needs no notice.
   * @inline Wheel.remove, Slots.release when inlined
   */
  cancelIn(slot: number, page: SlotPage, canceler: number): void {
    const { wheel } = this;
    const at = wordOf(slot);
    this.counts[CANCELS]++;
    if (this.plans > 0) this.finishPlan(page.refs[at >> TO_VALUE] as Job, slot, CANCELED, canceler);
    wheel.remove(page, at);
    // If no timer keeps the thread alive now, the driver must know.
    if (wheel.size <= this.unrefs) this.agenda.announceChange();
    this.slots.release(slot, page, at, CANCELED);
  }

  /** When a pending timer is due. Any other value gives undefined. */
  deadlineOf(id: TimerId): number | undefined {
    this.finishTakeover();
    const isPending = typeof id === 'number' && this.member.isOpen() && this.isPending(id);
    return isPending ? this.timeOf(id & SLOT_MASK) : undefined;
  }

  currentDeadline(): number | undefined {
    return this.runningWheel && this.time.scale.toMs(this.runningWheel.takenTick);
  }

  /** The pending timers, in the order of their deadlines. */
  list(): UnrunTimer[] {
    this.finishTakeover();
    const { slots, wheel } = this;
    return wheel
      .keys()
      .map((slot) => describeTimer(slots.idOf(slot), this.timeOf(slot), slots.jobIn(slot), this.argIn(slot)));
  }

  /** A timer's argument, which a kept timer may have only in its table. */
  argIn(slot: number): unknown {
    const arg = this.slots.argIn(slot);
    return arg === undefined ? planOf(this.slots.jobIn(slot))?.journal?.dataIn(slot) : arg;
  }

  /** Lets go of every timer, and of all the memory that they took. */
  clear(): void {
    this.slots = new Slots(this.member);
    this.wheel = new Wheel(this.slots.pages, 0);
  }

  beginCall(limit: number): void {
    const tick = Math.min(this.time.currentTick, this.lastTick, this.heldTick, this.callbacks.lastTick());
    this.wheel.advance(Math.max(tick, this.wheel.currentTick), Math.max(limit * MOVES_PER_UNIT, MIN_MOVES));
  }

  /** @inline Callbacks.mayCall, Slots.idIn */
  work(limit: number): number {
    const { wheel, slots, callbacks, counts } = this;
    const { slice } = callbacks;
    let runs = 0;
    for (; runs < limit && callbacks.mayCall(); runs++) {
      const slot = wheel.take();
      if (slot === NONE) break;
      this.runningWheel ??= wheel;
      this.monitor?.beginRun(wheel);
      const { words, refs } = slots.pages[slot >> PAGE_BITS] as SlotPage;
      const at = wordOf(slot);
      const id = slots.idIn(slot, words[at | TAG]);
      const job = refs[at >> TO_VALUE] as Job;
      this.runningId = id;
      counts[RUNS]++;
      const callback = typeof job === 'function' ? job : this.beginRunOf(slot, job);
      const arg = refs[(at >> TO_VALUE) | ARG];
      DEV: callbacks.assertAllowed();
      // As `callbacks.call` does it. Timers have a call site of their own, so that V8 can inline their callback.
      try {
        const returned = slice === undefined ? callback(arg, id) : slice.run(callback, arg, id);
        if (returned !== undefined) callbacks.catchRejection(returned);
      } catch (error) {
        this.reportRun(error);
      }
      if (this.runningId === id) this.finishRun();
      slice?.afterCallback();
    }
    this.endRuns();
    return runs;
  }

  nextWorkTick(): number {
    const tick = this.wheel.nextWake();
    return tick > this.heldTick && tick > this.wheel.currentTick ? Infinity : tick;
  }

  lookAhead(): void {
    this.lastTick = Infinity;
    this.beginCall(Infinity);
    this.wheel.hasDue();
  }

  beforeSleep(): void {
    this.wheel.skipDead(MIN_MOVES);
  }

  holdsThread(): boolean {
    return this.wheel.size > this.unrefs;
  }

  /** If a timer's callback is closing the manager, that timer has run, and its sender should hear so. */
  close(): void {
    this.finishRun();
  }

  /** Whether a timer is pending, once its add has been applied if the id has overtaken that. */
  isPendingByNow(id: TimerId): boolean {
    return this.isPending(id) || this.isAddedNow(id);
  }

  private isPending(id: TimerId): boolean {
    const page = this.slots.pages[(id & SLOT_MASK) >> PAGE_BITS];
    return page !== undefined && this.slots.isPending(id, page);
  }

  private cancelUnknown(id: TimerId): 'canceled' | Finished {
    return this.isAddedNow(id) ? this.cancel(id) : this.outcomeOf(id);
  }

  /** An id can overtake its add. This applies such an add, and returns whether the timer is pending now. */
  private isAddedNow(id: TimerId): boolean {
    this.finishTakeover();
    if (id !== this.runningId && !this.isPending(id)) this.onUnknownId.emit(id);
    return this.isPending(id);
  }

  /** Checks an id that is not pending, and says how its timer ended. */
  outcomeOf(id: TimerId): Finished {
    const { member } = this;
    checkOwnId(id, member.worker, member.group.layout.workers);
    if (!member.isOpen()) return 'stale';
    const outcome = id === this.runningId ? 'expired' : this.slots.outcomeOf(id);
    return outcome === 'stale' ? (this.inherited?.outcomeOf(id) ?? outcome) : outcome;
  }

  /** `onError` may still reset the timer. With no `onError` the throw goes on, and the timer has ended. */
  private reportRun(error: unknown): void {
    this.endRuns();
    try {
      this.callbacks.report(error);
    } finally {
      this.finishRun();
    }
  }

  /** Ends the timer whose callback is under way or has just returned, unless it has been armed again. @inline Slots.release */
  private finishRun(): void {
    if (Number.isNaN(this.runningId)) return;
    const slot = this.runningId & SLOT_MASK;
    this.runningId = Number.NaN;
    if (!this.member.isOpen()) return;
    if (this.plans > 0) this.finishPlan(this.slots.jobIn(slot), slot, EXPIRED, NOBODY);
    this.slots.release(slot, this.slots.pageOf(slot), wordOf(slot), EXPIRED);
    this.counts[ENDS]++;
  }

  /** A periodic timer is armed again before it runs, so that it outlives a throw and can cancel itself. */
  private beginRunOf(slot: number, { callback, period, journal }: Plan): TimerCallback {
    if (journal !== undefined && this.slots.argIn(slot) === undefined)
      this.slots.setArg(slot, journal.dataIn(slot));
    const tick = period === undefined ? Infinity : period.next(this.time);
    if (period === undefined || tick === Infinity) {
      journal?.noteRunning(slot);
      return callback;
    }
    this.counts[SKIPPED_RUNS] += period.skipped;
    journal?.noteMoved(slot, period.deadline(this.time.scale, tick));
    this.runningId = Number.NaN;
    this.wheel.add(slot, this.slots.pageOf(slot), wordOf(slot), tick);
    return callback;
  }

  private beginPlan({ isRef }: Plan): void {
    this.plans++;
    if (!isRef) this.unrefs++;
  }

  private restartPlan(job: Job, slot: number, timeMs: number): void {
    if (typeof job === 'function') return;
    job.period?.restart(timeMs);
    job.journal?.noteMoved(slot, timeMs);
  }

  /** The time is noted before the state, or a death could leave a re-armed timer pending with its old deadline. */
  private replan(slot: number, timeMs: number, wasRunning: boolean): void {
    const job = this.slots.jobIn(slot);
    this.restartPlan(job, slot, timeMs);
    if (wasRunning) planOf(job)?.journal?.noteRearmed(slot);
  }

  private finishPlan(job: Job, slot: number, outcome: number, canceler: number): void {
    if (typeof job === 'function') return;
    const owesNotice = job.notified !== NOBODY && job.notified !== canceler;
    this.plans--;
    if (!job.isRef) this.unrefs--;
    job.journal?.noteEnded(slot, outcome, owesNotice);
    if (owesNotice) job.onEnd?.(this.slots.idOf(slot), outcome);
  }

  private endRuns(): void {
    this.runningWheel = undefined;
    this.monitor?.endRun();
  }

  /** When the timer in a slot is due, or was, if it is running. */
  timeOf(slot: number): number {
    return this.time.scale.toMs(this.wheel.deadline(slot));
  }

  /** The error that says why no timer can be armed. */
  private refusal(): TimerError {
    if (!this.member.isOpen()) return this.member.closedError();
    return new TimerError(
      'ERR_HTIMER_FULL',
      `this manager holds maxTimers (${this.maxTimers}) timers. Cancel some, raise maxTimers or use more workers`,
    );
  }
}
