import { wrongType } from './check.js';
import { Driver } from './driver/driver.js';
import { eventLoop } from './driver/host.js';
import { waitForWork } from './driver/wait.js';
import { addBurst, cancelBurst } from './manager/bursts.js';
import { Engine } from './manager/engine.js';
import type { Callback } from './manager/local-timers.js';
import { CANCEL, RESET } from './manager/messages.js';
import { type LoneOptions, type MemberOptions, settingsOf } from './manager/settings.js';
import type {
  AddNews,
  CancelResult,
  Finished,
  NumberArray,
  OnResult,
  RemoteOptions,
  ResetResult,
  Target,
  TimerData,
  TimerId,
  TimerOptions,
  UnrunTimer,
} from './types.js';

const engines = new WeakMap<object, Engine>();

/** @internal The way in for the package's other entry points. */
export function engineOf(timers: TimerManager): Engine {
  const engine = engines.get(timers);
  if (engine === undefined) throw wrongType('timers', timers, 'a TimerManager');
  return engine;
}

/**
 * One worker's timers, and its line to the other workers of its group.
 *
 * Times are milliseconds, fractions allowed, since the group was made. Callbacks run only inside
 * `manage`, `manageTime` and `process`: call one in a loop, or let `start` do it.
 */
export class TimerManager<Name extends string = string> {
  readonly #engine: Engine;
  readonly #driver: Driver;

  constructor(options: MemberOptions<Name> | LoneOptions<Name> = {}) {
    this.#engine = new Engine(settingsOf(options as MemberOptions | LoneOptions));
    this.#driver = new Driver(this.#engine, eventLoop);
    engines.set(this, this.#engine);
  }

  /** This manager's place in its group; 0 when it is alone. */
  get workerId(): number {
    return this.#engine.worker;
  }

  /** How many timers wait on this worker's wheel. */
  get pending(): number {
    return this.closed ? 0 : this.#engine.wheel.size;
  }

  /** Once true, adds throw, and the manage calls, `cancel` and `reset` do nothing. */
  get closed(): boolean {
    return this.#engine.isClosed();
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
    return this.closed ? Infinity : time.scale.toMs(wheel.nextExpiry());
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
  asyncAdd<Notify extends boolean = false>(
    worker: Target,
    delayMs: number,
    handler: Name | null,
    data: TimerData,
    onResult?: OnResult<AddNews<NoInfer<Notify>>> | null,
    options?: RemoteOptions<Notify>,
  ): TimerId | null {
    const { sender, time } = this.#engine;
    return sender.add(worker, time.deadlineAfter(delayMs), handler, data, onResult, options);
  }

  /** Like `asyncAdd`, with no clock read. */
  asyncAddAt<Notify extends boolean = false>(
    worker: Target,
    timeMs: number,
    handler: Name | null,
    data: TimerData,
    onResult?: OnResult<AddNews<NoInfer<Notify>>> | null,
    options?: RemoteOptions<Notify>,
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

  /**
   * An `asyncAdd` for each number in `data`, with one delay for all or one each. Writes their ids
   * into `ids`, and returns how many were taken: the rest found no room.
   */
  asyncAddBurst<Notify extends boolean = false>(
    worker: Target,
    delayMs: number | NumberArray,
    handler: Name | null,
    data: NumberArray,
    ids: Float64Array,
    onResult?: OnResult<AddNews<NoInfer<Notify>>> | null,
    options?: RemoteOptions<Notify>,
  ): number {
    return addBurst(this.#engine, worker, delayMs, handler, data, ids, onResult, options);
  }

  /** An `asyncCancel` for each id, up to the first that finds no room. Returns how many were taken. */
  asyncCancelBurst(ids: Float64Array, onResult?: OnResult<CancelResult> | null): number {
    return cancelBurst(this.#engine, ids, onResult);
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

  /**
   * Lets the event loop make the manage calls. Callbacks see the async context of this call. The
   * thread stays alive while there are timers or requests here, or other workers in the group.
   */
  start(): this {
    this.#driver.start();
    return this;
  }

  /** Undoes `start`. Timers stay pending. */
  stop(): this {
    this.#driver.stop();
    return this;
  }

  /** Undoes `unref`. */
  ref(): this {
    this.#driver.setRef(true);
    return this;
  }

  /** Keeps a started manager from holding its thread alive. */
  unref(): this {
    this.#driver.setRef(false);
    return this;
  }

  /**
   * Blocks the thread until a timer is due or a message is in, and returns true. It runs nothing,
   * but may move `currentTime`. Returns false after `maxMs`, and once the manager is closed.
   */
  wait(maxMs: number = Infinity): boolean {
    return waitForWork(this.#engine, maxMs);
  }

  /** Leaves the group, and returns the timers that were pending, in deadline order. */
  close(): UnrunTimer[] {
    return this.#engine.close();
  }
}
