/// <reference lib="esnext.disposable" preserve="true" />

import type {
  AddNews,
  CancelResult,
  DataOf,
  Finished,
  NumberArray,
  OnResult,
  RemoteOptions,
  ResetResult,
  Target,
  TimerId,
  TimerOptions,
  UnrunTimer,
} from '../../util/base/types.js';
import { INSPECT, type Inspect, summary } from '../../util/runtime/inspect.js';
import type { Engine } from '../driver/engine.js';
import { statsOf, type WorkerStats } from '../group/stats.js';
import type { TimerCallback } from '../local/jobs.js';
import type { LocalTimers } from '../local/local-timers.js';
import type { Timeline } from '../local/timeline.js';
import { Bursts } from '../remote/bursts.js';
import type { Sender } from '../remote/sender.js';
import { CANCEL, RESET } from '../ring/messages.js';
import { Internals, register } from './internals.js';
import { type LoneOptions, type MemberOptions, settingsOf } from './options.js';
import { assemble, type ManagerParts } from './parts.js';

/**
 * One worker's timers, and its line to the other workers of its group.
 *
 * Times are milliseconds, fractions allowed, since the group was made. Callbacks run only inside
 * `manage`, `manageTime` and `process`: call one in a loop, or let `start` do it.
 */
// biome-ignore lint/suspicious/noExplicitAny: a plain `TimerManager` must take one whose data types are stated
export class TimerManager<Name extends string = string, Types = any> {
  readonly #engine: Engine;
  readonly #time: Timeline;
  readonly #timers: LocalTimers;
  readonly #sender: Sender;
  readonly #bursts: Bursts;
  readonly #parts: ManagerParts;

  constructor(options: MemberOptions<Name, Types> | LoneOptions<Name, Types> = {}) {
    const parts = assemble(settingsOf(options as MemberOptions | LoneOptions));
    this.#engine = parts.engine;
    this.#time = parts.context.time;
    this.#timers = parts.timers;
    this.#sender = parts.sender;
    this.#bursts = new Bursts(parts.sender);
    this.#parts = parts;
    register(this, new Internals(parts));
  }

  /** This manager's id in its group; 0 when it is alone. */
  get workerId(): number {
    return this.#engine.member.worker;
  }

  /** How many timers wait on this worker's wheel. */
  get pending(): number {
    return this.closed ? 0 : this.#timers.pending();
  }

  /** Once true, adds throw, and the manage calls, `cancel` and `reset` do nothing. */
  get closed(): boolean {
    return this.#engine.isClosed();
  }

  /**
   * The time of the last manage call, so that `addAt(currentTime + delay)` needs no clock read. A started manager
   * may have slept for long since then, so outside its callbacks this reads the clock.
   */
  get currentTime(): number {
    const time = this.#time;
    if (time.isStale) return time.present();
    return time.currentTime;
  }

  /** `currentTime` in ticks, rounded down. */
  get currentTick(): number {
    return this.#time.isStale ? this.#time.presentTick() : this.#time.currentTick;
  }

  /** In a timer's callback, when this run was due, rounded up to its tick. Elsewhere it is undefined. */
  get currentDeadline(): number | undefined {
    return this.#timers.currentDeadline();
  }

  /** Reads the group's clock. */
  now(): number {
    return this.#time.now();
  }

  /**
   * A wall time, as a `Date` or from `Date.now()`, on the group's clock. It holds as the two clocks stand
   * now: a deadline that is made from it does not follow a later change of the wall clock.
   */
  timeOf(date: Date | number): number {
    return this.#time.timeOf(date);
  }

  /** The earliest deadline on this worker, or Infinity. After that timer has ended or moved, it may scan many. */
  nextExpiry(): number {
    return this.closed ? Infinity : this.#timers.nextExpiry();
  }

  /** Arms a timer on this worker. The delay counts from this call, and a negative one is due now. */
  add<Arg = undefined>(
    delayMs: number,
    callback: (arg: Arg, id: TimerId) => void,
    arg?: Arg,
    options?: TimerOptions,
  ): TimerId {
    const timeMs = this.#time.deadlineAfter(delayMs);
    return this.#timers.add(this.#time.tickOf(timeMs), timeMs, callback as TimerCallback, arg, options);
  }

  /** Like `add`, with no clock read. A time in the past is due now. */
  addAt<Arg = undefined>(
    timeMs: number,
    callback: (arg: Arg, id: TimerId) => void,
    arg?: Arg,
    options?: TimerOptions,
  ): TimerId {
    return this.#timers.add(this.#time.tickAt(timeMs), timeMs, callback as TimerCallback, arg, options);
  }

  /** Moves a timer of this worker, also from its own callback. A periodic one counts on from there. */
  reset(id: TimerId, delayMs: number): 'reset' | Finished {
    const timeMs = this.#time.deadlineAfter(delayMs);
    const tick = this.#time.tickOf(timeMs);
    return this.#timers.postpone(id, tick, timeMs) ? 'reset' : this.#timers.reset(id, tick, timeMs);
  }

  /** Like `reset`, with no clock read. */
  resetAt(id: TimerId, timeMs: number): 'reset' | Finished {
    const tick = this.#time.tickAt(timeMs);
    return this.#timers.postpone(id, tick, timeMs) ? 'reset' : this.#timers.reset(id, tick, timeMs);
  }

  /** Ends a timer of this worker. `'canceled'` means that it will not run again. @inline LocalTimers.cancel */
  cancel(id: TimerId): 'canceled' | Finished {
    return this.#timers.cancel(id);
  }

  /** When a pending timer of this worker is due, rounded up to its tick. */
  deadline(id: TimerId): number | undefined {
    return this.#timers.deadlineOf(id) ?? this.#parts.requests.deadlineInRing(id);
  }

  /**
   * Arms a timer on any worker, where `handlers[handler](data, id)` will run. The id is good at
   * once, on every worker. Returns null, and changes nothing, if the ring is full.
   * @inline Sender.add
   */
  asyncAdd<Notify extends boolean = false, Chosen extends Name = Name>(
    worker: Target,
    delayMs: number,
    handler: Chosen | null,
    data: NoInfer<DataOf<Types, Chosen>>,
    onResult?: OnResult<AddNews<NoInfer<Notify>>> | null,
    options?: RemoteOptions<Notify>,
  ): TimerId | null {
    return this.#sender.add(worker, this.#time.deadlineAfter(delayMs), handler, data, onResult, options);
  }

  /** Like `asyncAdd`, with no clock read. @inline Sender.add */
  asyncAddAt<Notify extends boolean = false, Chosen extends Name = Name>(
    worker: Target,
    timeMs: number,
    handler: Chosen | null,
    data: NoInfer<DataOf<Types, Chosen>>,
    onResult?: OnResult<AddNews<NoInfer<Notify>>> | null,
    options?: RemoteOptions<Notify>,
  ): TimerId | null {
    return this.#sender.add(worker, this.#time.deadlineAt(timeMs), handler, data, onResult, options);
  }

  /**
   * Moves a timer on any worker. If the ring is full, a started manager sends it later, and any other returns false.
   * @inline Sender.change
   */
  asyncReset(id: TimerId, delayMs: number, onResult?: OnResult<ResetResult> | null): boolean {
    return this.#sender.change(RESET, id, this.#time.deadlineAfter(delayMs), onResult);
  }

  /** Like `asyncReset`, with no clock read. @inline Sender.change */
  asyncResetAt(id: TimerId, timeMs: number, onResult?: OnResult<ResetResult> | null): boolean {
    return this.#sender.change(RESET, id, this.#time.deadlineAt(timeMs), onResult);
  }

  /** Ends a timer on any worker. A full ring is dealt with as in `asyncReset`. @inline Sender.change */
  asyncCancel(id: TimerId, onResult?: OnResult<CancelResult> | null): boolean {
    return this.#sender.change(CANCEL, id, 0, onResult);
  }

  /**
   * An `asyncAdd` for each number in `data`, with one delay for all or one each. Writes their ids
   * into `ids`, and returns how many were taken: the rest found no room.
   */
  asyncAddBurst<Notify extends boolean = false, Chosen extends Name = Name>(
    worker: Target,
    delayMs: number | NumberArray,
    handler: Chosen | null,
    data: number extends DataOf<Types, NoInfer<Chosen>> ? NumberArray : never,
    ids: Float64Array,
    onResult?: OnResult<AddNews<NoInfer<Notify>>> | null,
    options?: RemoteOptions<Notify>,
  ): number {
    return this.#bursts.add(worker, delayMs, handler, data, ids, onResult, options);
  }

  /** An `asyncCancel` for each id, up to the first that is refused. Returns how many were taken. */
  asyncCancelBurst(ids: Float64Array, onResult?: OnResult<CancelResult> | null): number {
    return this.#bursts.cancel(ids, onResult);
  }

  /** The worker that holds, or held, a timer. */
  ownerOf(id: TimerId): number {
    return this.#sender.ownerOf(id);
  }

  /**
   * Reads the clock, serves requests, delivers results and runs due timers: at most `limit` of
   * them in all. Returns how many, and 0 only when there was nothing to do.
   */
  manage(limit: number = Infinity): number {
    return this.#engine.manage(this.#time.present(), limit);
  }

  /** Like `manage`, at a time that is not before `currentTime`. */
  manageTime(timeMs: number, limit: number = Infinity): number {
    this.#time.checkNotPast(timeMs);
    return this.#engine.manage(timeMs, limit);
  }

  /** Like `manage`, without moving time. */
  process(limit: number = Infinity): number {
    return this.#engine.manage(this.#time.currentTime, limit);
  }

  /**
   * Lets the event loop make the manage calls. Callbacks see no store of an `AsyncLocalStorage`. The thread
   * stays alive while there are timers or requests here, or other workers in the group.
   */
  start(): this {
    this.#parts.driver.start();
    return this;
  }

  /** Undoes `start`. Timers stay pending. */
  stop(): this {
    this.#parts.driver.stop();
    return this;
  }

  /** Undoes `unref`. */
  ref(): this {
    this.#parts.driver.setRef(true);
    return this;
  }

  /** Keeps a started manager from holding its thread alive. */
  unref(): this {
    this.#parts.driver.setRef(false);
    return this;
  }

  /**
   * Blocks the thread until a timer is due or a message is in, and returns true. It runs nothing,
   * but may move `currentTime`. Returns false after `maxMs`, and once the manager is closed.
   */
  wait(maxMs: number = Infinity): boolean {
    return this.#engine.wait(maxMs);
  }

  /** The pending timers, in deadline order. It changes nothing, and takes longer the more there are. */
  pendingTimers(): UnrunTimer[] {
    return this.closed ? [] : this.#timers.list();
  }

  /** This worker's row of `groupStats`. A lone manager has one too. */
  stats(): WorkerStats {
    return statsOf(this.#engine.member.counts, this.workerId, !this.closed);
  }

  /** Leaves the group, and returns the timers that were pending, in deadline order. */
  close(): UnrunTimer[] {
    this.#engine.close();
    const unrun = this.#timers.list();
    this.#timers.clear();
    return unrun;
  }

  /** Closes the manager, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [INSPECT](_depth: number, options: unknown, inspect?: Inspect): unknown {
    // A prototype can be printed too, and has none of the fields.
    if (!(#engine in this)) return {};
    const { workerId, pending, currentTime, closed } = this;
    const { workers } = this.#engine.member.group.layout;
    return summary('TimerManager', { workerId, workers, pending, currentTime, closed }, options, inspect);
  }
}
