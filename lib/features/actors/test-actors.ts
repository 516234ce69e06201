// Actors on the test's own thread and on a manual clock. Only the threads are stood in for: each is a manager and a
// server here. Promise jobs drive them, so they neither need the event loop's timers nor keep a process alive.

import { closeGroup, markWorkerGone } from '../../core/group/lifecycle.js';
import { internalsOf } from '../../core/manager/internals.js';
import { TimerManager } from '../../core/manager/timer-manager.js';
import { badNumber, wrongType } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { emptyScope } from '../../util/runtime/scope.js';
import { realNow } from '../../util/time/fakes.js';
import { nextTurn } from '../../util/time/host.js';
import { resolvesWithin } from '../../util/time/waiting.js';
import { endlessError, stepThrough } from '../promises/advance.js';
import { Pool, type ThreadNews, type Threads } from './caller/pool.js';
import { Restorer } from './caller/restoring.js';
import { type ActorSettings, actorSettingsOf } from './shared/options.js';
import { SERVE_HERE, type Setup, type ThreadSetup } from './shared/protocol.js';
import type { ActorOptions, Actors, TestActors } from './shared/types.js';
import type { Server } from './thread/server.js';

/** The event loop gets a turn after this many rounds in a row. */
const ROUNDS_PER_TURN = 1000;
/** Work that goes on for this many such turns is taken for a loop that will never let time pass. */
const MAX_BUSY_TURNS = 200;
/** A step of time waits at most this long, in real time, for what an actor awaits. From then on only time can end it. */
const PATIENCE_MS = 1000;
/** It waits for this many turns of the loop before it begins to sleep. */
const QUICK_LOOKS = 20;

type ServeHere = (timers: TimerManager, setup: ThreadSetup, wake: () => void) => Server;

/**
 * Runs a class's actors on this thread, in a time that moves only in `advance`. It takes the options of `startActors`,
 * of which `threads` is 1 by default, and `now`, the wall time at which to begin.
 */
export function testActors<Instance extends { readonly data: unknown }>(
  Class: new () => Instance,
  options: ActorOptions<NoInfer<Instance['data']>> & { now?: number | Date } = {},
): TestActors<Instance> {
  const serve = (Class as unknown as Record<symbol, ServeHere> | undefined)?.[Symbol.for(SERVE_HERE)];
  if (typeof Class !== 'function' || serve === undefined)
    throw wrongType('Class', Class, 'a class that extends Actor');
  const { now, ...settings } = actorSettingsOf(options, { threads: 1, now: Date.now() as number | Date });
  const nowMs = Object.prototype.toString.call(now) === '[object Date]' ? Number(now) : (now as number);
  if (!Number.isFinite(nowMs)) throw badNumber('now', nowMs, 'a valid Date, or a wall time in milliseconds');
  let threads!: TestThreads;
  const pool = new Pool(settings, 'manual', (setup, caller, news) => {
    threads = new TestThreads(serve.bind(Class), settings, nowMs, setup, caller, news);
    return threads;
  });
  return Object.defineProperties(pool, {
    now: { get: () => nowMs + threads.caller.currentTime },
    advance: { value: (ms: number) => threads.advance(ms), writable: true, configurable: true },
    crash: { value: () => threads.crash(), writable: true, configurable: true },
  }) as Actors as TestActors<Instance>;
}

class TestThreads implements Threads {
  /** Those under way, for which time stands still. */
  private crashes = 0;
  private readonly servers = new Map<TimerManager, Server>();
  private running: Promise<void> | undefined = undefined;
  private readonly ready: Promise<void>;

  /** A bad record throws here if it can, and otherwise closes the actors. */
  constructor(
    private readonly serve: ServeHere,
    { timers: records = [] }: ActorSettings,
    private readonly startMs: number,
    private readonly setup: Setup,
    readonly caller: TimerManager,
    private readonly news: ThreadNews,
  ) {
    const restorer = new Restorer(setup, startMs);
    internalsOf(caller).context.agenda.subscribe(this.wakeHere, true);
    if (Symbol.iterator in records) {
      restorer.addAll(records);
      this.ready = Promise.resolve(this.launch());
    } else {
      this.ready = restorer.addInSteps(records).then(() => this.launch());
    }
    this.ready.then(news.onStarted, news.onFailedToStart);
  }

  readonly wakeHere = (): void => {
    // No method may see the async context of a call, as it could not on another thread.
    this.running ??= emptyScope.run(this.run, undefined, undefined) as Promise<void>;
  };

  wallOrigin(): number {
    return this.startMs;
  }

  async advance(ms: number): Promise<void> {
    await this.ready;
    this.checkOpen();
    return stepThrough(() => this.managers(), ms, this.newSettler());
  }

  crash(): Promise<void> {
    this.crashes++;
    return this.replaceAll().finally(() => this.crashes--);
  }

  private async replaceAll(): Promise<void> {
    const { news } = this;
    await this.ready;
    await this.rest();
    this.checkOpen();
    const cause = new TimerError('ERR_HTIMER_WORKER_GONE', 'a thread of actors was crashed by its test');
    const workers = [...this.servers.keys()].map(({ workerId }) => workerId);
    this.servers.clear();
    for (const worker of workers) markWorkerGone(this.setup.group, worker);
    for (const worker of workers) news.onDeath(worker, cause);
    this.launch();
    for (const worker of workers) news.onReplaced(worker, cause);
    await this.rest();
  }

  /** The timers of an iterable that is still being read must be there for `stop`. */
  async close(): Promise<void> {
    await this.ready.catch(() => {});
    closeGroup(this.setup.group);
    for (const timers of this.managers()) timers.close();
  }

  private launch(): void {
    const { setup } = this;
    for (const workerId of setup.workers) {
      const timers = new TimerManager({ group: setup.group, workerId });
      const ownSetup = { ...setup, data: structuredClone(setup.data), pipes: this.news.pipesOf(workerId) };
      timers.manageTime(this.caller.currentTime);
      this.servers.set(timers, this.serve(timers, ownSetup, this.wakeHere));
      internalsOf(timers).context.agenda.subscribe(this.wakeHere, true);
      this.wakeHere();
    }
  }

  private checkOpen(): void {
    if (this.caller.closed) throw new TimerError('ERR_HTIMER_CLOSED', 'the actors are closed');
  }

  /** The caller's is first. */
  private managers(): TimerManager[] {
    return [this.caller, ...this.servers.keys()];
  }

  /** Resolves once there is no work left, and no promise job that could make some. */
  private async rest(): Promise<void> {
    for (let turns = 0; turns < MAX_BUSY_TURNS; turns++) {
      await nextTurn();
      if (this.running === undefined) return;
    }
    throw endlessError(this.caller.currentTime);
  }

  /** Returns a function that waits as `rest` does, for the turns that have begun since its first call, and for any crash. */
  private newSettler(): () => Promise<void> {
    let passed: Set<object> | undefined;
    const settle = async (): Promise<void> => {
      await this.rest();
      passed ??= new Set(this.turns());
      const deadline = realNow() + Math.min(this.setup.hangMs, PATIENCE_MS);
      for (let looks = 0; this.turns().some((turn) => !passed?.has(turn)); looks++) {
        if (realNow() > deadline) passed = new Set(this.turns());
        else if (looks > QUICK_LOOKS) await resolvesWithin(new Promise(() => {}), 1);
        await this.rest();
      }
    };
    return async () => {
      do await settle();
      while (this.crashes > 0);
    };
  }

  private turns(): object[] {
    return [...this.servers.values()].flatMap((server) => server.turns.awaiting.toArray());
  }

  private readonly run = async (): Promise<void> => {
    try {
      await undefined;
      for (let rounds = 1; this.managers().reduce((work, timers) => work + timers.process(), 0) > 0; rounds++)
        await (rounds % ROUNDS_PER_TURN === 0 ? nextTurn() : undefined);
    } finally {
      this.running = undefined;
    }
  };
}
