// Actors on real threads, which a supervisor replaces however often they die.

import { internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { REAL_ORIGIN_MS, realNow } from '../../util/time/fakes.js';
import { threadSettingsOf } from '../workers/options.js';
import { alwaysRestart } from '../workers/policy.js';
import { Supervisor } from '../workers/workers.js';
import { bootstrapUrl } from './bootstrap.js';
import { Pool, type StartThreads, type ThreadNews } from './caller/pool.js';
import { Restorer } from './caller/restoring.js';
import { type ActorSettings, actorSettingsOf, urlOf } from './shared/options.js';
import type { Setup } from './shared/protocol.js';
import type { ActorOptions, Actors, Unstated } from './shared/types.js';

/** Threads that have nothing left to do get at least this long to end by themselves. */
const EXIT_MS = 250;

/**
 * Starts threads for the actors of one class, which is the default export of `filename`, a path or a URL. Resolves
 * once every thread can take calls. If one fails first, this rejects with its error, and leaves no thread behind.
 */
export async function startActors<Instance extends { readonly data: unknown } = Unstated>(
  filename: string | URL,
  options: ActorOptions<NoInfer<Instance['data']>> = {},
): Promise<Actors<Instance>> {
  const url = urlOf(filename);
  const settings = actorSettingsOf(options);
  let ready: Promise<void> | undefined;
  const pool = poolOf(settings, (setup, timers, news) => {
    const wallOrigin = realWallOrigin(timers);
    const supervisor = supervisorOf(url, settings, setup, news);
    async function launch(): Promise<void> {
      if (settings.timers !== undefined) await new Restorer(setup, wallOrigin()).addInSteps(settings.timers);
      await supervisor.start();
      internalsOf(timers).allowSpinning();
      timers.start();
    }
    ready = launch().then(news.onStarted, (error) => {
      timers.close();
      throw error;
    });
    return {
      wallOrigin,
      close: (timeoutMs) => supervisor.close({ timeoutMs: Math.max(timeoutMs, EXIT_MS) }),
    };
  });
  await ready;
  return pool as Actors as Actors<Instance>;
}

function poolOf(settings: ActorSettings, startThreads: StartThreads): Pool {
  try {
    return new Pool(settings, 'monotonic', startThreads);
  } catch (error) {
    // The options have been checked, so this is about memory. Its own advice is about groups.
    if (!(error instanceof RangeError)) throw error;
    throw new RangeError(
      `the host refused the memory or the addresses for these actors. Lower threads (${settings.threads}) or maxPendingCalls (${settings.maxPendingCalls}), or raise the limits of the process`,
      { cause: error.cause ?? error },
    );
  }
}

function supervisorOf(url: string, settings: ActorSettings, setup: Setup, news: ThreadNews): Supervisor {
  const { hangMs, joinTimeoutMs, workerOptions } = settings;
  const threads = threadSettingsOf(setup.group, bootstrapUrl(), { hangMs, joinTimeoutMs, workerOptions });
  const dataOf = (worker: number): unknown => ({ ...setup, url, pipes: news.pipesOf(worker) });
  const policy = alwaysRestart((worker, cause) => news.onDeath(worker, cause as Error));
  const supervisor = new Supervisor(
    { ...threads, dataOf, label: 'a thread of actors', loads: url, isDrained: true },
    policy,
  );
  return supervisor.on('restart', news.onReplaced).on('error', news.onError);
}

/**
 * Returns a function that gives the wall time at which the group's clock read 0.
 * `Date.now()` has only whole milliseconds, so this goes by the process's own origin for as long as the two agree.
 * A timer that is restored and saved again then keeps its `dueAt`.
 */
function realWallOrigin(timers: TimerManager): () => number {
  let originMs = REAL_ORIGIN_MS + realNow() - timers.now();
  return () => {
    // The thread may lose its core between two readings, which must not pass for a change of the wall clock.
    const [beforeMs, wallMs, afterMs] = [timers.now(), Date.now() + 0.5, timers.now()];
    const coarseMs = wallMs - (beforeMs + afterMs) / 2;
    if (Math.abs(coarseMs - originMs) > 1 + (afterMs - beforeMs) / 2) originMs = coarseMs;
    return originMs;
  };
}
