import { Engine } from './manager/engine.js';
import type { Callback } from './manager/local-timers.js';
import { CANCEL, RESET } from './manager/messages.js';
import { type LoneOptions, type MemberOptions, settingsOf } from './manager/settings.js';
import type {
  AddResult,
  CancelResult,
  Finished,
  OnResult,
  ResetResult,
  TimerData,
  TimerId,
  TimerOptions,
  UnrunTimer,
} from './types.js';

/**
 * One worker's timers, and its line to the other workers of its group.
 *
 * Times are milliseconds, fractions allowed, since the group was made. Callbacks run only inside
 * `manage`, `manageTime` and `process`.
 */
export class TimerManager<Name extends string = string> {
  readonly #engine: Engine;

  constructor(options: MemberOptions<Name> | LoneOptions<Name> = {}) {
    this.#engine = new Engine(settingsOf(options as MemberOptions | LoneOptions));
  }

  /** This manager's place in its group; 0 when it is alone. */
  get workerId(): number {
    return this.#engine.worker;
  }

  /** How many timers wait on this worker's wheel. */
  get pending(): number {
    return this.#engine.wheel.size;
  }

  /** Once true, adds throw, and the manage calls, `cancel` and `reset` do nothing. */
  get closed(): boolean {
    return !this.#engine.guard.isOpen();
  }

  /** The time of the last manage call. `addAt(currentTime + delay)` arms a timer with no clock read. */
  get currentTime(): number {
    return this.#engine.time.currentTime;
  }

  /** `currentTime` in ticks, rounded down. */
  get currentTick(): number {
    return this.#engine.time.currentTick;
  }

  /** Reads the group's clock. */
  now(): number {
    return this.#engine.time.now();
  }

  /** The earliest deadline on this worker, or Infinity. It may scan many timers. */
  nextExpiry(): number {
    const { time, wheel } = this.#engine;
    return time.scale.toMs(wheel.nextExpiry());
  }

  /** Arms a timer on this worker. The delay counts from this call, and a negative one is due now. */
  add<Arg = undefined>(
    delayMs: number,
    callback: (arg: Arg, id: TimerId) => void,
    arg?: Arg,
    options?: TimerOptions,
  ): TimerId {
    const engine = this.#engine;
    return engine.add(engine.time.deadlineAfter(delayMs), callback as Callback, arg, options);
  }

  /** Like `add`, with no clock read. A time in the past is due now. */
  addAt<Arg = undefined>(
    timeMs: number,
    callback: (arg: Arg, id: TimerId) => void,
    arg?: Arg,
    options?: TimerOptions,
  ): TimerId {
    const engine = this.#engine;
    return engine.add(engine.time.deadlineAt(timeMs), callback as Callback, arg, options);
  }

  /** Moves a timer of this worker, also from its own callback. A periodic one counts on from there. */
  reset(id: TimerId, delayMs: number): 'reset' | Finished {
    const engine = this.#engine;
    return engine.reset(id, engine.time.deadlineAfter(delayMs));
  }

  /** Like `reset`, with no clock read. */
  resetAt(id: TimerId, timeMs: number): 'reset' | Finished {
    const engine = this.#engine;
    return engine.reset(id, engine.time.deadlineAt(timeMs));
  }

  /** Ends a timer of this worker. `'canceled'` means that it will not run again. */
  cancel(id: TimerId): 'canceled' | Finished {
    return this.#engine.cancel(id);
  }

  /** When a pending timer of this worker is due, rounded up to its tick. */
  deadline(id: TimerId): number | undefined {
    return this.#engine.deadline(id);
  }

  /**
   * Arms a timer on any worker, where `handlers[handler](data, id)` will run. The id is good at
   * once, on every worker. Returns null, and changes nothing, if the ring is full.
   */
  asyncAdd(
    worker: number,
    delayMs: number,
    handler: Name,
    data: TimerData,
    onResult?: OnResult<AddResult> | null,
    options?: TimerOptions,
  ): TimerId | null {
    const { sender, time } = this.#engine;
    return sender.add(worker, time.deadlineAfter(delayMs), handler, data, onResult, options);
  }

  /** Like `asyncAdd`, with no clock read. */
  asyncAddAt(
    worker: number,
    timeMs: number,
    handler: Name,
    data: TimerData,
    onResult?: OnResult<AddResult> | null,
    options?: TimerOptions,
  ): TimerId | null {
    const { sender, time } = this.#engine;
    return sender.add(worker, time.deadlineAt(timeMs), handler, data, onResult, options);
  }

  /** Moves a timer on any worker. Returns false if the ring is full. */
  asyncReset(id: TimerId, delayMs: number, onResult?: OnResult<ResetResult> | null): boolean {
    const { sender, time } = this.#engine;
    return sender.change(RESET, id, time.deadlineAfter(delayMs), onResult);
  }

  /** Like `asyncReset`, with no clock read. */
  asyncResetAt(id: TimerId, timeMs: number, onResult?: OnResult<ResetResult> | null): boolean {
    const { sender, time } = this.#engine;
    return sender.change(RESET, id, time.deadlineAt(timeMs), onResult);
  }

  /** Ends a timer on any worker. Returns false if the ring is full. */
  asyncCancel(id: TimerId, onResult?: OnResult<CancelResult> | null): boolean {
    return this.#engine.sender.change(CANCEL, id, 0, onResult);
  }

  /** The worker that holds, or held, a timer. */
  ownerOf(id: TimerId): number {
    return this.#engine.sender.ownerOf(id);
  }

  /**
   * Reads the clock, serves requests, delivers results and runs due timers: at most `limit` of
   * them in all. Returns how many, and 0 only when there was nothing to do.
   */
  manage(limit: number = Infinity): number {
    const engine = this.#engine;
    return engine.manage(engine.time.present(), limit);
  }

  /** Like `manage`, at a time that is not before `currentTime`. */
  manageTime(timeMs: number, limit: number = Infinity): number {
    const engine = this.#engine;
    engine.time.checkNotPast(timeMs);
    return engine.manage(timeMs, limit);
  }

  /** Like `manage`, without moving time. */
  process(limit: number = Infinity): number {
    const engine = this.#engine;
    return engine.manage(engine.time.currentTime, limit);
  }

  /** Leaves the group, and returns the timers that were pending, in deadline order. */
  close(): UnrunTimer[] {
    return this.#engine.close();
  }
}
