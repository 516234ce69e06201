// Actors on the test's own thread and on a manual clock. Only the threads are stood in for: each is a manager and a
// server here, and promise jobs drive them.

import { closeGroup, markWorkerGone } from '../../core/group/lifecycle.js';
import { TimerManager } from '../../core/manager/timer-manager.js';
import { badNumber, wrongType } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { stepThrough } from '../promises/advance.js';
import { Pool, type ThreadNews, type Threads } from './caller/pool.js';
import { Restorer } from './caller/restoring.js';
import { Pump } from './pump.js';
import { type ActorSettings, actorSettingsOf } from './shared/options.js';
import { type Pipes, SERVE_HERE, type Setup } from './shared/protocol.js';
import type { ActorOptions, TestActors } from './shared/types.js';
import type { Server } from './thread/server.js';

type ServeHere = (timers: TimerManager, setup: Setup, pipes: Pipes, wake: () => void) => Server;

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
  const threads = new TestThreads(serve.bind(Class), settings, nowMs);
  return new TestPool(settings, threads) as TestActors as TestActors<Instance>;
}

class TestPool extends Pool implements TestActors {
  readonly #threads: TestThreads;

  constructor(settings: ActorSettings, threads: TestThreads) {
    super(settings, threads);
    this.#threads = threads;
  }

  get now(): number {
    return this.#threads.wallOrigin() + this.#threads.timeMs();
  }

  async advance(ms: number): Promise<void> {
    return this.#threads.advance(ms);
  }

  crash(): Promise<void> {
    return this.#threads.crash();
  }
}

class TestThreads implements Threads {
  readonly clock = 'manual';
  /** Those under way, for which time stands still. */
  private crashes = 0;
  // `start` sets these.
  private setup!: Setup;
  private news!: ThreadNews;
  private caller!: TimerManager;
  private pump!: Pump;
  private ready!: Promise<void>;

  constructor(
    private readonly serve: ServeHere,
    private readonly settings: ActorSettings,
    private readonly startMs: number,
  ) {}

  /** A bad record throws here if it can, and otherwise closes the actors. */
  start(setup: Setup, caller: TimerManager, news: ThreadNews): void {
    const { timers: records = [], hangMs } = this.settings;
    const restorer = new Restorer(setup, this.startMs);
    this.setup = setup;
    this.news = news;
    this.caller = caller;
    this.pump = new Pump(caller, hangMs);
    if (Symbol.iterator in records) {
      restorer.addAll(records);
      this.launch();
      this.ready = Promise.resolve();
    } else {
      this.ready = restorer.addInSteps(records).then(() => this.launch());
    }
    this.ready.then(news.onStarted, news.onFailedToStart);
  }

  readonly wakeHere = (): void => this.pump.wake();

  wallOrigin(): number {
    return this.startMs;
  }

  timeMs(): number {
    return this.caller.currentTime;
  }

  async advance(ms: number): Promise<void> {
    const { pump } = this;
    await this.ready;
    this.checkOpen();
    const settle = pump.newSettler();
    return stepThrough(
      () => pump.managers(),
      ms,
      async () => {
        do await settle();
        while (this.crashes > 0);
      },
    );
  }

  crash(): Promise<void> {
    this.crashes++;
    return this.replaceAll().finally(() => this.crashes--);
  }

  private async replaceAll(): Promise<void> {
    const { pump, news } = this;
    await this.ready;
    await pump.rest();
    this.checkOpen();
    const cause = new TimerError('ERR_HTIMER_WORKER_GONE', 'a thread of actors was crashed by its test');
    const workers = pump.dropServers();
    for (const worker of workers) markWorkerGone(this.setup.group, worker);
    for (const worker of workers) news.onDeath(worker, cause);
    this.launch();
    for (const worker of workers) news.onReplaced(worker, cause);
    await pump.rest();
  }

  /** The timers of an iterable that is still being read must be there for `stop`. */
  async close(): Promise<void> {
    await this.ready.catch(() => {});
    closeGroup(this.setup.group);
    for (const timers of this.pump.managers()) timers.close();
  }

  private launch(): void {
    const { setup } = this;
    for (const workerId of setup.workers) {
      const timers = new TimerManager({ group: setup.group, workerId });
      timers.manageTime(this.timeMs());
      this.pump.add(
        timers,
        this.serve(
          timers,
          { ...setup, data: structuredClone(setup.data) },
          this.news.pipesOf(workerId),
          this.wakeHere,
        ),
      );
    }
  }

  private checkOpen(): void {
    if (this.caller.closed) throw new TimerError('ERR_HTIMER_CLOSED', 'the actors are closed');
  }
}
