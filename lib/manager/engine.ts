// Puts a manager's parts together, and runs its manage calls.

import { badNumber, checkFunction } from '../check.js';
import { TimerError } from '../errors.js';
import type { OpenGroup } from '../group/group.js';
import type { Seat } from '../group/membership.js';
import { Counters } from '../group/stats.js';
import type { Finished, TimerId, TimerOptions, UnrunTimer } from '../types.js';
import type { Wheel } from '../wheel/wheel.js';
import { attach } from './attach.js';
import { Exchange } from './exchange.js';
import { Guard } from './guard.js';
import { slotOf } from './ids.js';
import { type Callback, type Job, LocalTimers } from './local-timers.js';
import type { Member } from './member.js';
import { checkTimerOptions, Period } from './period.js';
import { Sender } from './sender.js';
import type { Settings } from './settings.js';
import { FREE, PENDING, RUNNING, Slots } from './slots.js';
import { Timeline } from './timeline.js';

// The phases of a manage call, in their order.
const SERVE = 0;
const DELIVER = 1;
const RUN = 2;
const PHASES = 3;

/** A limited call may also move this many wheel entries for each unit of its limit… */
const MOVES_PER_UNIT = 4;
/** …and at least this many, so that a small limit is not spent on cascading alone. */
const MIN_MOVES = 4096;

/** The time of work that is waiting already. It is before every deadline. */
export const NOW = -1;

export class Engine implements Member {
  readonly group: OpenGroup;
  readonly worker: number;
  readonly term: number;
  readonly guard: Guard;
  readonly counters: Counters;
  readonly time: Timeline;
  readonly timers: LocalTimers;
  readonly wheel: Wheel;
  readonly exchange: Exchange;
  readonly sender: Sender;
  /** Each is called once, when this thread finds the manager closed. */
  readonly onClosed = new Set<() => void>();
  /** Set by a driver, for `announceChange`. */
  onChange: (() => void) | undefined = undefined;
  /** Set by a driver as it goes to sleep. An earlier deadline is a change that it must hear of. */
  sleepsUntilMs = NOW;
  private readonly seat: Seat;
  /** Follows the phase that last used up a limit or threw, so that each gets its turn. */
  private firstPhase = SERVE;

  constructor({ group, workerId, handlers, maxTimers, onError }: Settings) {
    this.group = group;
    [this.seat, this.term] = attach(group, workerId, handlers);
    this.worker = this.seat.worker;
    this.counters = new Counters(group, this.worker);
    this.guard = new Guard(this.seat, this.term, this.counters, onError);
    this.time = new Timeline(group);
    const slots = new Slots(this.seat, this.term, group.layout.workers * group.layout.ringSize);
    this.timers = new LocalTimers(this, slots, this.time, maxTimers);
    this.wheel = this.timers.wheel;
    this.exchange = new Exchange(this, this.timers, handlers);
    this.sender = new Sender(this, this.exchange);
  }

  add(timeMs: number, callback: Callback, arg: unknown, options: TimerOptions | undefined): TimerId {
    return this.timers.slots.idOf(this.addSlot(timeMs, callback, arg, options));
  }

  /** An add that returns the timer's slot. */
  addSlot(timeMs: number, callback: Callback, arg: unknown, options: TimerOptions | undefined): number {
    checkFunction('callback', callback);
    const job = options === undefined ? callback : this.jobOf(timeMs, callback, options);
    this.guard.checkOpen();
    if (timeMs < this.sleepsUntilMs) this.announceChange();
    return this.timers.add(timeMs, job, arg);
  }

  reset(id: TimerId, timeMs: number): 'reset' | Finished {
    if (timeMs < this.sleepsUntilMs) this.announceChange();
    const state = this.stateOf(id);
    if (state === PENDING) return this.timers.resetPending(slotOf(id), timeMs);
    if (state === RUNNING) return this.timers.resetRunning(slotOf(id), timeMs);
    return this.bringHome(id) ? this.timers.reset(id, timeMs) : 'stale';
  }

  cancel(id: TimerId): 'canceled' | Finished {
    // With its last timer gone, a driver may let the thread end.
    if (this.wheel.size === 1) this.announceChange();
    if (this.stateOf(id) === PENDING) return this.timers.cancelPending(slotOf(id));
    return this.bringHome(id) ? this.timers.cancel(id) : 'stale';
  }

  deadline(id: TimerId): number | undefined {
    if (this.stateOf(id) === PENDING) return this.timers.deadlineOf(slotOf(id));
    this.checkOwn(id);
    const { scale } = this.time;
    const timeMs = this.guard.isOpen() ? this.exchange.timeInFlight(id) : undefined;
    return timeMs === undefined ? undefined : scale.toMs(scale.ceil(timeMs));
  }

  /** The time must be checked, and not before `currentTime`. */
  manage(timeMs: number, limit: number): number {
    const { time, wheel, exchange, guard } = this;
    guard.checkNotManaging();
    if (limit !== Infinity) checkLimit(limit);
    if (this.noticeClosed()) return 0;
    time.moveTo(timeMs);
    const callers = exchange.bell.callers();
    if (callers !== 0) exchange.collect(callers);
    if (time.currentTick < wheel.wake && !exchange.hasBacklog()) return 0;

    guard.isManaging = true;
    try {
      return limit === Infinity ? this.workAll() : this.workUpTo(limit);
    } finally {
      guard.isManaging = false;
      this.announceChange();
      this.noticeClosed();
    }
  }

  /** When a manage call may next have something to do: NOW, a time on the clock, or Infinity. */
  nextWorkTime(): number {
    const { time } = this;
    const tick = this.wheel.nextWake();
    if (this.hasMessages() || tick <= time.scale.floor(time.present())) return NOW;
    return time.hasClock() ? time.scale.toMs(tick) : Infinity;
  }

  /** Whether a message is in or a timer is due. To know, it may have to move time and cascade. */
  hasWork(): boolean {
    if (this.hasMessages()) return true;
    this.time.moveTo(this.time.present());
    this.beginRound(Infinity);
    return this.wheel.hasDue();
  }

  announceChange(): void {
    this.sleepsUntilMs = NOW;
    this.onChange?.();
  }

  /** Returns whether the manager is closed. Another thread can close it, so `onClosed` is called from here. */
  noticeClosed(): boolean {
    if (this.guard.isOpen()) return false;
    this.callOnClosed();
    return true;
  }

  /** For a getter. A loop that ends on it makes no further manage call, so `onClosed` is called later. */
  isClosed(): boolean {
    if (this.guard.isOpen()) return false;
    if (this.onClosed.size > 0) queueMicrotask(() => this.callOnClosed());
    return true;
  }

  close(): UnrunTimer[] {
    // A callback that closes its manager has run, and its sender should hear that.
    this.timers.finishRun();
    if (this.guard.isOpen()) {
      this.exchange.wrapUp();
      this.seat.leave();
    }
    const unrun = this.timers.drain();
    this.announceChange();
    this.callOnClosed();
    return unrun;
  }

  private callOnClosed(): void {
    for (const listener of this.onClosed) {
      this.onClosed.delete(listener);
      listener();
    }
  }

  private hasMessages(): boolean {
    // In this order: the look may clear the bit that came with the group's closing.
    return this.exchange.hasMessages() || !this.guard.isOpen();
  }

  private workAll(): number {
    const served = this.exchange.serve(Infinity);
    this.beginRound(Infinity);
    const ranFirst = this.firstPhase === RUN ? this.perform(RUN, Infinity) : 0;
    return served + ranFirst + this.perform(DELIVER, Infinity) + this.perform(RUN, Infinity);
  }

  private workUpTo(limit: number): number {
    const { exchange, firstPhase } = this;
    // The round begins before any callback, so that what a callback makes due waits for the next call.
    let work = firstPhase === SERVE ? exchange.serve(limit) : 0;
    this.beginRound(Math.max(limit * MOVES_PER_UNIT, MIN_MOVES));
    for (let turn = 0; turn < PHASES && this.guard.isOpen(); turn++) {
      work += this.perform((firstPhase + turn) % PHASES, limit - work);
      if (work === limit) return work;
    }
    this.firstPhase = SERVE;
    // A call that only cascaded is not idle.
    return work === 0 && this.wheel.budget <= 0 ? 1 : work;
  }

  private perform(phase: number, limit: number): number {
    this.firstPhase = (phase + 1) % PHASES;
    if (phase === SERVE) return this.exchange.serve(limit);
    return phase === DELIVER ? this.exchange.deliver(limit) : this.timers.runDue(limit);
  }

  private beginRound(budget: number): void {
    this.wheel.advance(this.time.currentTick);
    this.wheel.budget = budget;
  }

  private jobOf(timeMs: number, callback: Callback, options: TimerOptions): Job {
    checkTimerOptions(options, this.time.scale.maxMs);
    const { periodMs, missed } = options;
    if (periodMs === undefined) return callback;
    return { callback, period: new Period(timeMs, periodMs, missed), onEnd: undefined };
  }

  /** FREE for anything but an id in use here, and once closed. */
  private stateOf(id: TimerId): number {
    return typeof id === 'number' && this.guard.isOpen() ? this.timers.slots.stateOf(id) : FREE;
  }

  /** Checks an id, and applies its add if that is still on the way. Returns false once closed. */
  private bringHome(id: TimerId): boolean {
    this.checkOwn(id);
    if (!this.guard.isOpen()) return false;
    this.exchange.hastenAdd(id);
    return true;
  }

  private checkOwn(id: TimerId): void {
    const owner = this.sender.ownerOf(id);
    if (owner === this.worker) return;
    throw new TimerError(
      'ERR_HTIMER_WRONG_WORKER',
      `id ${id} names a timer of worker ${owner}, and this is worker ${this.worker}. Use asyncCancel or asyncReset`,
    );
  }
}

function checkLimit(limit: number): void {
  if (!(Number.isInteger(limit) && limit >= 1)) throw badNumber('limit', limit, 'an integer from 1 up');
}
