// The caller's side of one class's actors: a group that keeps its timers, the queues, and what comes back on them.

import { EventEmitter } from 'node:events';
import { createUnfakedGroup } from '../../../core/group/create.js';
import { TimerManager } from '../../../core/manager/timer-manager.js';
import {
  createSlimScheduler,
  internalsOfPort,
  LeftTimers,
  type PortInternals,
} from '../../../scheduler/internals.js';
import { EventPort } from '../../../scheduler/port.js';
import type { FlowEvent, Scheduler } from '../../../scheduler/shared/types.js';
import { TimerError } from '../../../util/base/errors.js';
import type { ClockKind } from '../../../util/base/types.js';
import { realNow } from '../../../util/time/fakes.js';
import { nextTurn, throwLater } from '../../../util/time/host.js';
import { resolvesWithin } from '../../../util/time/waiting.js';
import { Decoder } from '../codec/decoder.js';
import { Board } from '../shared/board.js';
import { Gauges } from '../shared/gauges.js';
import { type ActorSettings, CLOSE_TIMEOUT_MS, closeSettingsOf } from '../shared/options.js';
import * as protocol from '../shared/protocol.js';
import { infoOf } from '../shared/timer-format.js';
import type {
  ActorRef,
  Actors,
  CallOptions,
  CloseOptions,
  Key,
  SavedTimer,
  Stopped,
  ThreadTimingStats,
  Unstated,
} from '../shared/types.js';
import { Calls } from './calls.js';
import { Courier } from './courier.js';
import { deliver, report } from './listeners.js';
import { Mailbox, warnOfDropped } from './mailbox.js';
import { refTo } from './ref.js';
import { Restarts } from './restarts.js';
import { saveTimers } from './saving.js';

/** What a pool's threads tell it. */
export interface ThreadNews {
  /** Whoever has started the actors is about to get them. */
  onStarted(): void;
  /** For a start that has nobody to throw to. */
  onFailedToStart(error: unknown): void;
  /** The thread has stopped, and no other has started in its place yet. */
  onDeath(worker: number, cause: Error): void;
  onReplaced(worker: number, cause: Error): void;
  onError(error: unknown): void;
}

export interface Threads {
  readonly clock: ClockKind;
  /** The wall time at which the group's clock read 0. */
  wallOrigin(): number;
  /** It must also have the caller's manager driven. */
  start(setup: protocol.Setup, timers: TimerManager, port: PortInternals, news: ThreadNews): void;
  /** Closes the group, and ends the threads within about this time. */
  close(timeoutMs: number): Promise<void>;
}

export class Pool extends EventEmitter implements Actors {
  readonly #workers: readonly number[];
  readonly #timers: TimerManager;
  readonly #port: EventPort;
  readonly #board: Board;
  readonly #gauges: SharedArrayBuffer | undefined;
  readonly #courier: Courier;
  readonly #calls: Calls;
  readonly #mailbox: Mailbox;
  readonly #threads: Threads;
  readonly #assembler = new protocol.Assembler();
  readonly #restarts = new Restarts(this);
  readonly #scheduler: Scheduler;
  /** The workers whose present threads have taken over the timers that they found. */
  readonly #ready = new Set<number>();
  #closing: Promise<void> | undefined;
  #stopping: Promise<Stopped> | undefined;

  constructor(settings: ActorSettings, runner: Threads) {
    super();
    const { threads, data, hangMs, idleMs, maxPendingCalls, maxDataBytes } = settings;
    const workers = Array.from({ length: threads }, (_, i) => i + 1);
    const scheduler = schedulerFor(workers, hangMs, runner.clock);
    const board = new SharedArrayBuffer(Board.bytesFor(threads, threads + maxPendingCalls));
    this.#gauges = settings.monitor ? new SharedArrayBuffer(Gauges.bytesFor(threads)) : undefined;
    this.#workers = workers;
    this.#timers = new TimerManager({
      group: scheduler.group,
      workerId: protocol.CALLER,
      onError: throwLater,
    });
    this.#port = new EventPort(this.#timers, scheduler, { handlers: { [protocol.REPLIES]: this.#sort } });
    const port = internalsOfPort(this.#port);
    this.#board = new Board(board, threads);
    this.#courier = new Courier(port, this.#board, workers);
    this.#calls = new Calls(port.manager, this.#board, this.#courier, workers, settings);
    this.#mailbox = new Mailbox(port, this.#board, (message) => deliver(this, message));
    this.#threads = runner;
    this.#scheduler = scheduler;
    this.#board.showHeld(settings.timers !== undefined);
    const setup = {
      scheduler,
      board,
      gauges: this.#gauges,
      workers,
      data,
      hangMs,
      idleMs,
      maxDataBytes,
      hasContext: settings.context !== undefined,
      restoredMethods: new Map(),
    };
    runner.start(setup, this.#timers, port, {
      onStarted: () => void (this.#board.isHeld() && nextTurn().then(() => this.#release())),
      onFailedToStart: (error) => {
        report(this, error);
        void this.close({ timeoutMs: 0 });
      },
      onDeath: (worker, cause) => this.#onDeath(worker, cause),
      onReplaced: (worker, cause) => this.#restarts.noteReplaced(worker, cause),
      onError: (error) => report(this, error),
    });
  }

  get(key: Key, options?: CallOptions): ActorRef<Unstated> {
    return refTo(this.#calls, key, options);
  }

  stats(): ReturnType<Actors['stats']> {
    const actors = this.#workers.reduce((sum, worker) => sum + this.#board.instancesOn(worker), 0);
    return {
      actors: this.#timers.closed ? 0 : actors,
      pendingCalls: this.#calls.count(),
      restarts: this.#restarts.count,
    };
  }

  timingStats(): ThreadTimingStats[] {
    const buffer = this.#gauges;
    if (buffer === undefined)
      throw new TypeError('timingStats needs the option monitor: true, of startActors or testActors');
    const waiting = this.#calls.countWaiting();
    const { closed } = this.#timers;
    return this.#workers.map((workerId) => {
      const gauges = new Gauges(buffer, workerId);
      return {
        workerId,
        ...gauges.timings.read(),
        queuedRequests: waiting[workerId],
        timers: closed ? 0 : gauges.timers(),
        queuedMessages: closed ? 0 : this.#board.messagesOn(workerId),
      };
    });
  }

  async close(options: CloseOptions = {}): Promise<void> {
    const settings = closeSettingsOf(options);
    this.#closing ??= this.#close(settings);
    return this.#closing;
  }

  async stop(options: CloseOptions = {}): Promise<Stopped> {
    const settings = closeSettingsOf(options);
    if (this.#closing !== undefined && this.#stopping === undefined)
      throw new TimerError(
        'ERR_HTIMER_CLOSED',
        'the actors were closed, which drops their timers. Call stop in place of close',
      );
    this.#closing ??= this.#close(settings);
    this.#stopping ??= this.#closing.then(() => this.#save());
    return this.#stopping;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #release(): void {
    this.#board.showHeld(false);
    for (const worker of this.#workers)
      internalsOfPort(this.#port).postTo(worker, protocol.CONTROL, protocol.RELEASE);
  }

  async #save(): Promise<Stopped> {
    const timers: SavedTimer[] = [];
    const left = new LeftTimers(this.#scheduler, protocol.CALLS);
    const saving = { pool: this, left, wallOriginMs: this.#threads.wallOrigin() };
    for (const worker of this.#workers) await saveTimers(saving, worker, this.#ready.has(worker), timers);
    return { timers, unsaved: this.#workers.reduce((sum, worker) => sum + this.#board.unsavedOn(worker), 0) };
  }

  async #close({ timeoutMs, concurrency }: Required<CloseOptions>): Promise<void> {
    const deadline = realNow() + timeoutMs;
    this.#calls.refuseNew();
    this.#board.showClosing(concurrency);
    this.#courier.close();
    // It rejects if the time runs out first, since the group then closes under it.
    await resolvesWithin(
      this.#drain().catch(() => {}),
      timeoutMs,
    );
    this.#sortAll();
    this.#mailbox.dropAll();
    this.#calls.failAll();
    for (const worker of this.#workers) this.#restarts.noteEnd(worker);
    await this.#threads.close(Math.min(deadline - realNow(), CLOSE_TIMEOUT_MS));
    const dropped = this.#workers.reduce((sum, worker) => sum + this.#board.messagesOn(worker), 0);
    warnOfDropped(dropped, 'the time of close ran out before the listeners had taken them');
  }

  /** A thread that is ready only later runs no timer, so only a call could give it an instance. */
  async #drain(): Promise<void> {
    await this.#calls.allSettled();
    await internalsOfPort(this.#port).idle(undefined, false);
    await this.#mailbox.emptied();
  }

  /** Takes in all that the threads have sent. It calls no listener, and so is quick whatever the backlog. */
  #sortAll(): void {
    this.#mailbox.isPaused = true;
    this.#timers.process();
    this.#mailbox.resume();
  }

  readonly #sort = ({ flow, data }: FlowEvent): void => {
    const worker = flow as number;
    const message = this.#assembler.add(worker, data as Uint8Array);
    if (message === undefined) return;
    const decoder = new Decoder(message);
    const kind = decoder.integer();
    if (kind === protocol.RESULT || kind === protocol.FAILURE) {
      const call = this.#calls.takeAnswered(decoder.integer(), decoder.integer());
      if (call === undefined) return;
      if (this.#mailbox.has(call.key))
        this.#mailbox.addReply(call.key, () => this.#calls.settle(call, kind, decoder));
      else this.#calls.settle(call, kind, decoder);
    } else if (kind === protocol.READY) {
      this.#ready.add(worker);
      this.#calls.resend(worker);
      this.#restarts.noteReady(worker);
    } else if (kind === protocol.INTERRUPTED) {
      const key = decoder.value() as Key;
      const { method, id } = infoOf(decoder.value() as string, 0);
      this.#restarts.noteInterrupted(worker, { key, method, id });
    } else {
      this.#mailbox.add(decoder.value() as Key, worker, message);
    }
  };

  #onDeath(worker: number, cause: Error): void {
    const isHung = (cause as TimerError).code === 'ERR_HTIMER_WORKER_HUNG';
    const code = isHung ? 'ERR_HTIMER_WORKER_HUNG' : 'ERR_HTIMER_WORKER_GONE';
    // What it had sent still counts.
    this.#sortAll();
    this.#ready.delete(worker);
    this.#assembler.byFlow.delete(worker);
    this.#mailbox.recount(worker);
    this.#board.countUnsaved(worker, this.#board.instancesOn(worker));
    this.#board.showInstances(worker, 0);
    this.#calls.recover(worker, (call) =>
      Object.assign(
        new TimerError(code, `${call} was cut short, since its thread ${isHung ? 'hung' : 'died'}`),
        { cause },
      ),
    );
    this.#restarts.noteEnd(worker);
  }
}

/**
 * The scheduler's limits on events are out of reach. They count by buckets, so a key that awaits would hold up others,
 * where `maxPendingCalls` counts each key. What bounds the bytes on their way is the size of the channels.
 */
function schedulerFor(workers: readonly number[], hangMs: number, clock: ClockKind): Scheduler {
  const group = createUnfakedGroup({
    workers: workers.length + 1,
    ringSize: 2,
    maxDataBytes: 0,
    keepTimers: true,
    clock,
  });
  const schedule = 'pinned';
  return createSlimScheduler(group, {
    queues: {
      [protocol.CALLS]: { schedule, workers, timeoutMs: hangMs },
      [protocol.CONTROL]: { schedule, workers, priority: 0 },
      // Last, so that the calls which it is about have joined their flows.
      [protocol.SWEEP]: { schedule, workers, priority: 255 },
      [protocol.REPLIES]: { schedule, workers: [protocol.CALLER] },
    },
    maxEvents: 2 ** 20,
    maxFlowEvents: 2 ** 20,
    maxDataBytes: protocol.MAX_EVENT_BYTES,
  });
}
