// The contenders of htimer compare, each behind the same calls.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import type { Contender, Timers } from '../contender.js';
import dropIn from '../contenders/drop-in.js';
import node from '../contenders/node.js';
import { started } from '../contenders/timer-manager.js';
import type { Way } from '../drive.js';
import { type Ledger, noteRun, now } from './ledger.js';
import { ADD, CANCEL, PRESET, RESET } from './plan.js';

export interface Service {
  /** Returns false if there is no room just now. */
  call(kind: number, key: number, delayMs: number): boolean;
  /** Resolves once all calls have been served. With `counts` it gives how many timers are pending, which Node is slow to tell. */
  settle(counts?: boolean): Promise<number>;
}

type Open = (ledger: Ledger, workers: number) => Service;

export function local(contender: Contender, ledger: Ledger): Service {
  function onExpire(key: number): void {
    noteRun(ledger, key);
    timers.release?.(key);
  }
  const timers = contender.timers?.({
    keys: ledger.runs.length,
    tickMs: 1,
    changes: true,
    onExpire,
  }) as Timers;
  return {
    call(kind, key, delayMs) {
      if (ledger.runs[key] > 0) return true;
      if (kind === PRESET) ledger.deadlines[key] = now() + delayMs;
      if (kind === ADD || kind === PRESET) timers.add(key, delayMs);
      else if (kind === RESET) timers.reset?.(key, delayMs);
      else timers.cancel?.(key);
      if (kind === CANCEL) timers.release?.(key);
      return true;
    },
    settle: async (counts) => (counts && timers.pending?.()) || 0,
  };
}

const startTargets = (workers: number, data: object): Worker[] =>
  Array.from(
    { length: workers - 1 },
    (_, i) =>
      new Worker(new URL('./target.js', import.meta.url), { workerData: { ...data, workerId: i + 1 } }),
  );

async function sumOfAnswers(targets: Worker[]): Promise<number> {
  const answers = await Promise.all(targets.map((target) => once(target, 'message')));
  return answers.reduce((sum, [pending]) => sum + pending, 0);
}

function byRings(way: Way, ledger: Ledger, workers: number): Service {
  const group = createGroup({ workers, handlers: ['expire', 'count'] });
  const timers = new TimerManager({ group, workerId: 0 }).start();
  const targets = startTargets(workers, { group, way, ledger });
  const ids = new Float64Array(ledger.runs.length);
  return {
    call(kind, key, delayMs) {
      if (kind === RESET) return timers.asyncReset(ids[key] as TimerId, delayMs);
      if (kind === CANCEL) return timers.asyncCancel(ids[key] as TimerId);
      ids[key] = timers.asyncAdd(1 + (key % targets.length), delayMs, 'expire', key) ?? 0;
      return ids[key] !== 0;
    },
    async settle() {
      const answers = sumOfAnswers(targets);
      for (let worker = 1; worker < workers; worker++)
        while (timers.asyncAdd(worker, 0, 'count', 0) === null) await new Promise(setImmediate);
      return answers;
    },
  };
}

/** A message is triples of a kind, a key and a delay. A boolean asks the target to settle. */
function byMessages(isBatched: boolean, ledger: Ledger, workers: number): Service {
  const targets = startTargets(workers, { ledger });
  const batches = targets.map((): number[] => []);
  function flush(target: number): void {
    if (batches[target].length > 0) targets[target].postMessage(batches[target]);
    batches[target] = [];
  }
  return {
    call(kind, key, delayMs) {
      const target = key % targets.length;
      if (!isBatched) targets[target].postMessage([kind, key, delayMs]);
      else if (batches[target].push(kind, key, delayMs) === 3) setImmediate(flush, target);
      return true;
    },
    settle(counts = false) {
      for (const [i, target] of targets.entries()) {
        flush(i);
        target.postMessage(counts);
      }
      return sumOfAnswers(targets);
    },
  };
}

export function servicesFor(workers: number): Record<string, Open> {
  if (workers === 1)
    return {
      TimerManager: (ledger) => local(started, ledger),
      'htimer/timers': (ledger) => local(dropIn, ledger),
      "Node's timers": (ledger) => local(node, ledger),
    };
  return {
    'htimer (started)': (...args) => byRings('start()', ...args),
    'htimer (polling)': (...args) => byRings('manage()', ...args),
    postMessage: (...args) => byMessages(false, ...args),
    'postMessage (batched)': (...args) => byMessages(true, ...args),
  };
}
