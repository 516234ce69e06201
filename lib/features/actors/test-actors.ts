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
import type { ActorOptions, Actors, TestActors } from './shared/types.js';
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
  private readonly pump: Pump;
  private readonly ready: Promise<void>;

  /** A bad record throws here if it can, and otherwise closes the actors. */
  constructor(
    private readonly serve: ServeHere,
    { timers: records = [], hangMs }: ActorSettings,
    private readonly startMs: number,
    private readonly setup: Setup,
    readonly caller: TimerManager,
    private readonly news: ThreadNews,
  ) {
    const restorer = new Restorer(setup, startMs);
    this.pump = new Pump(caller, hangMs);
    if (Symbol.iterator in records) {
      restorer.addAll(records);
      this.ready = Promise.resolve(this.launch());
    } else {
      this.ready = restorer.addInSteps(records).then(() => this.launch());
    }
    this.ready.then(news.onStarted, news.onFailedToStart);
  }

  readonly wakeHere = (): void => this.pump.wake();

  wallOrigin(): number {
    return this.startMs;
  }

  async advance(ms: number): Promise<void> {
    const { pump } = this;
    await this.ready;
    this.checkOpen();
    const settle = pump.newSettler();
    const settleAll = async (): Promise<void> => {
      do await settle();
      while (this.crashes > 0);
    };
    return stepThrough(() => pump.managers(), ms, settleAll);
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
      const ownSetup = { ...setup, data: structuredClone(setup.data) };
      timers.manageTime(this.caller.currentTime);
      this.pump.add(timers, this.serve(timers, ownSetup, this.news.pipesOf(workerId), this.wakeHere));
    }
  }

  private checkOpen(): void {
    if (this.caller.closed) throw new TimerError('ERR_HTIMER_CLOSED', 'the actors are closed');
  }
}
