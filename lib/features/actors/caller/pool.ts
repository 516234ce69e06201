// The caller's side of one class's actors: a group that keeps its timers, the pipes to its threads, and what comes back on them.

import { EventEmitter } from 'node:events';
import { createUnfakedGroup } from '../../../core/group/create.js';
import { createWorkerLocal } from '../../../core/group/worker-local.js';
import { internalsOf, Timings } from '../../../core/manager/internals.js';
import { TimerManager } from '../../../core/manager/timer-manager.js';
import { TimerError } from '../../../util/base/errors.js';
import type { ClockKind } from '../../../util/base/types.js';
import { realNow } from '../../../util/time/fakes.js';
import { nextTurn, safely, throwLater } from '../../../util/time/host.js';
import { resolvesWithin } from '../../../util/time/waiting.js';
import { Decoder } from '../codec/decoder.js';
import { Board, INSTANCES, MESSAGES } from '../shared/board.js';
import { type ActorSettings, CLOSE_TIMEOUT_MS, closeSettingsOf } from '../shared/options.js';
import * as protocol from '../shared/protocol.js';
import type { Actors, CallOptions, CloseOptions, Key, Stopped, TimerInfo } from '../shared/types.js';
import { Calls } from './calls.js';
import { Link, Links } from './links.js';
import { Audience, Restarts, report, timerIn, warnOfDropped } from './listeners.js';
import { Mailbox } from './mailbox.js';
import { saveTimers } from './saving.js';

/** What a pool's threads ask and tell it. */
export interface ThreadNews {
  /** For the worker's next thread. */
  pipesOf(worker: number): protocol.Pipes;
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
  /** Threads that are stood in for on this one hear of each ring of a doorbell by this. */
  wakeHere?(): void;
  /** The wall time at which the group's clock read 0. */
  wallOrigin(): number;
  /** Closes the group, and ends the threads within about this time. */
  close(timeoutMs: number): Promise<unknown>;
}

/** It must also have the caller's manager driven. */
export type StartThreads = (setup: protocol.Setup, timers: TimerManager, news: ThreadNews) => Threads;

export class Pool extends EventEmitter implements Actors {
  readonly #setup: protocol.Setup;
  readonly #timers: TimerManager;
  readonly #board: Board;
  readonly #links: Links;
  readonly #calls: Calls;
  readonly #mailbox: Mailbox;
  readonly #threads: Threads;
  readonly #audience = new Audience(this);
  /** By worker id. */
  readonly #restarts: readonly Restarts[];
  #closing: Promise<void> | undefined;
  #stopping: Promise<Stopped> | undefined;
  /** Set during a close. */
  #onDrained: (() => void) | undefined;

  constructor(settings: ActorSettings, clock: ClockKind, startThreads: StartThreads) {
    super();
    const setup = setupOf(settings, clock);
    const { group, workers } = setup;
    const wakeHere = clock === 'manual' ? () => this.#threads.wakeHere?.() : undefined;
    const links = workers.map(
      (worker) => new Link(worker, protocol.ringerOf(group, protocol.CALLER, worker, wakeHere), true),
    );
    this.#setup = setup;
    this.#restarts = Array.from({ length: group.workers }, () => new Restarts(this));
    this.#timers = new TimerManager({ group, workerId: protocol.CALLER, onError: throwLater });
    const manager = internalsOf(this.#timers);
    this.#board = new Board(setup.board, workers.length);
    this.#links = new Links(manager, links, this.#sort);
    this.#calls = new Calls(manager, this.#board, this.#links, workers, settings, this.#checkDrained);
    this.#mailbox = new Mailbox(
      manager,
      this.#board,
      this.#links,
      this.#audience.deliver,
      this.#checkDrained,
    );
    this.#board.showHeld(settings.timers !== undefined);
    this.#threads = startThreads(setup, this.#timers, {
      pipesOf: (worker) => this.#links.to(worker).pipes,
      onStarted: () => void (this.#board.isHeld() && nextTurn().then(() => this.#release())),
      onFailedToStart: (error) => {
        report(this, error);
        void this.close({ timeoutMs: 0 });
      },
      onDeath: (worker, cause) => this.#onDeath(worker, cause),
      onReplaced: (worker, cause) => this.#restarts[worker].noteReplaced(cause),
      onError: (error) => report(this, error),
    });
  }

  get(key: Key, options?: CallOptions): ReturnType<Actors['get']> {
    return this.#calls.refTo(key, options);
  }

  stats(): ReturnType<Actors['stats']> {
    const actors = this.#timers.closed ? 0 : this.#sumOf((worker) => this.#board.load(worker, INSTANCES));
    const restarts = this.#sumOf((worker) => this.#restarts[worker].count);
    return { actors, pendingCalls: this.#calls.unsettled.length, restarts };
  }

  timingStats(): ReturnType<Actors['timingStats']> {
    const { gauges, workers } = this.#setup;
    if (gauges === undefined)
      throw new TypeError('timingStats needs the option monitor: true, of startActors or testActors');
    const waiting = this.#calls.countWaiting();
    const { closed } = this.#timers;
    return workers.map((workerId) => ({
      workerId,
      ...new Timings(gauges[workerId]).read(),
      queuedRequests: waiting[workerId],
      timers: closed ? 0 : gauges[workerId][protocol.TIMER_COUNT],
      queuedMessages: closed ? 0 : this.#board.load(workerId, MESSAGES),
    }));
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
    for (const link of this.#links.all) link.ring();
  }

  async #save(): Promise<Stopped> {
    const { timers, interrupted } = await saveTimers(
      this.#setup,
      this.#threads.wallOrigin(),
      this.#timers.now(),
    );
    const error = new TimerError(
      'ERR_HTIMER_CLOSED',
      "a timer's run had not finished when the actors stopped",
    );
    for (const { key, ...timer } of interrupted) safely(() => report(this, error, key, timer));
    return { timers, interrupted, unsaved: this.#sumOf((worker) => this.#board.unsavedOn(worker)) };
  }

  #sumOf(countOn: (worker: number) => number): number {
    return this.#setup.workers.reduce((sum, worker) => sum + countOn(worker), 0);
  }

  /** The word to close comes behind a thread's last call. So a thread that is stuck keeps no other from its `onEnd`. */
  async #close({ timeoutMs, concurrency }: Required<CloseOptions>): Promise<void> {
    const deadline = realNow() + timeoutMs;
    this.#calls.isClosed = true;
    this.#board.showClosing(concurrency);
    for (const { worker, writer } of this.#links.all) {
      writer.send(protocol.CLOSE, 0, protocol.NO_BYTES);
      // A replacement that has begun any turn has said READY by now.
      this.#links.read(worker);
    }
    const drained = new Promise<void>((resolve) => (this.#onDrained = resolve));
    this.#checkDrained();
    await resolvesWithin(drained, timeoutMs);
    for (const { worker } of this.#links.all) this.#links.read(worker);
    this.#mailbox.dropAll();
    this.#calls.failAll();
    for (const restarts of this.#restarts) restarts.noteAllHeard(false);
    this.#audience.close();
    await this.#threads.close(Math.min(deadline - realNow(), CLOSE_TIMEOUT_MS));
    const dropped = this.#sumOf((worker) => this.#board.load(worker, MESSAGES));
    warnOfDropped(dropped, 'the time of close ran out before the listeners had taken them');
  }

  /** A thread that is ready only later runs no timer, so only a call could give it something to do. */
  readonly #checkDrained = (): void => {
    if (this.#onDrained === undefined || !this.#mailbox.isEmpty()) return;
    const isDone = ({ isClosed, isAlive, worker }: Link): boolean =>
      isClosed || (!isAlive && this.#calls.heldByWorker[worker] === 0);
    if (this.#links.all.every(isDone)) this.#onDrained();
  };

  readonly #sort = (link: Link): void => {
    const { worker, reader } = link;
    const kind = protocol.kindIn(reader.tag);
    const decoder = new Decoder(reader.memory.bytes, reader.start);
    if (kind === protocol.RESULT || kind === protocol.FAILURE) {
      const call = this.#calls.takeAnswered(protocol.slotIn(reader.tag), reader.ticket);
      if (call === undefined) return;
      if (!this.#mailbox.has(call.key)) return void this.#calls.settle(call, kind, decoder);
      const later = new Decoder(reader.take());
      this.#mailbox.addReply(call.key, () => this.#calls.settle(call, kind, later));
    } else if (kind === protocol.READY) {
      link.isAlive = true;
      this.#restarts[worker].noteAllHeard(true);
    } else if (kind === protocol.CLOSE) {
      link.isClosed = true;
      this.#checkDrained();
    } else if (kind === protocol.INTERRUPTED) {
      const key = decoder.value() as Key;
      this.#restarts[worker].interrupted.push({ key, ...(timerIn(decoder) as TimerInfo) });
    } else {
      this.#mailbox.add(decoder.value() as Key, { kind, worker, bytes: reader.take() });
    }
  };

  #onDeath(worker: number, cause: Error): void {
    const isHung = (cause as TimerError).code === 'ERR_HTIMER_WORKER_HUNG';
    const code = isHung ? 'ERR_HTIMER_WORKER_HUNG' : 'ERR_HTIMER_WORKER_GONE';
    const why = `was cut short, since its thread ${isHung ? 'hung' : 'died'}`;
    const errorOf = (call: string): Error => Object.assign(new TimerError(code, `${call} ${why}`), { cause });
    // What it had sent still counts.
    this.#links.read(worker);
    this.#mailbox.recount(worker);
    this.#board.countUnsaved(worker, this.#board.load(worker, INSTANCES));
    this.#board.showInstances(worker, 0);
    if (this.#links.renew(worker)) {
      this.#calls.recover(worker, errorOf);
      if (this.#closing !== undefined)
        this.#links.to(worker).writer.send(protocol.CLOSE, 0, protocol.NO_BYTES);
    }
    this.#restarts[worker].noteAllHeard(false);
    this.#checkDrained();
  }
}

function setupOf(settings: ActorSettings, clock: ClockKind): protocol.Setup {
  const { threads, data, hangMs, idleMs, maxPendingCalls, maxDataBytes } = settings;
  const workers = Array.from({ length: threads }, (_, i) => i + 1);
  const group = createUnfakedGroup({ workers: threads + 1, ringSize: 2, maxDataBytes: 0, clock });
  const board = new SharedArrayBuffer(Board.bytesFor(threads, maxPendingCalls));
  const gauges = settings.monitor
    ? createWorkerLocal(group, Float64Array, protocol.TIMER_COUNT + 1)
    : undefined;
  const hasContext = settings.context !== undefined;
  return {
    group,
    board,
    gauges,
    workers,
    data,
    hangMs,
    idleMs,
    maxDataBytes,
    hasContext,
    restoredMethods: new Map(),
  };
}
