// The option `timers`: checks records of format 1, and leaves them in shared memory for threads that are yet to start.

import { types } from 'node:util';
import { hashOfFlow, homeOf, LeftTimers } from '../../../scheduler/internals.js';
import { badNumber, checkObject, wrongType } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import type { TimerData } from '../../../util/base/types.js';
import { nextTurn } from '../../../util/time/host.js';
import { Gauges } from '../shared/gauges.js';
import { CALLS, type Setup } from '../shared/protocol.js';
import { checkId, dataOf, nameOf, planOf, type RunPlan } from '../shared/timer-format.js';
import type { StoredTimer } from '../shared/types.js';
import { MAX_WALL_MS, RECORDS_PER_STEP } from './saving.js';

export class Restorer {
  private readonly setup: Setup;
  private readonly left: LeftTimers;
  private readonly wallOriginMs: number;
  /** Each thread's, if they are monitored. */
  private readonly gauges: Gauges[] | undefined;
  private count = 0;

  /** It fills `setup.restoredMethods`, since only a thread knows which methods there are. */
  constructor(setup: Setup, wallOriginMs: number) {
    this.setup = setup;
    this.left = new LeftTimers(setup.scheduler, CALLS);
    this.wallOriginMs = wallOriginMs;
    const { gauges, workers } = setup;
    this.gauges = gauges && workers.map((worker) => new Gauges(gauges, worker));
  }

  addAll(records: Iterable<StoredTimer>): void {
    for (const record of records) this.add(record);
    this.left.handOver();
  }

  async addInSteps(records: Iterable<StoredTimer> | AsyncIterable<StoredTimer>): Promise<void> {
    if (Symbol.asyncIterator in records) {
      for await (const record of records) if (this.add(record) % RECORDS_PER_STEP === 0) await nextTurn();
    } else {
      for (const record of records) if (this.add(record) % RECORDS_PER_STEP === 0) await nextTurn();
    }
    this.left.handOver();
  }

  /** Returns how many there have been. */
  private add(record: StoredTimer): number {
    try {
      this.put(record);
    } catch (error) {
      throw prefixed(`timers[${this.count}]: `, error as Error);
    }
    return ++this.count;
  }

  /** A database gives null for a field that is absent. */
  private put(record: StoredTimer): void {
    checkObject('the record', record);
    const { key, method } = record;
    const [id, args] = [record.id ?? undefined, record.args ?? []];
    const dueAt = types.isDate(record.dueAt) ? record.dueAt.getTime() : record.dueAt;
    const hash = hashOfFlow(key, 'key');
    if (typeof method !== 'string') throw wrongType('method', method, 'a string');
    checkId(id);
    if (!(typeof dueAt === 'number' && Math.abs(dueAt) <= MAX_WALL_MS))
      throw badNumber('dueAt', dueAt, 'a valid Date, or a wall time in milliseconds');
    const plan = planOf({
      periodMs: record.periodMs ?? undefined,
      missed: record.missed ?? undefined,
      retries: record.retries ?? undefined,
    });
    const { restoredMethods, workers } = this.setup;
    if (!restoredMethods.has(method)) restoredMethods.set(method, this.count);
    this.gauges?.[homeOf(workers, hash) - 1].countTimers(1);
    if (this.left.put(key, nameOf(method, id), dueAt - this.wallOriginMs, this.dataOf(method, plan, args)))
      return;
    throw new TimerError(
      'ERR_HTIMER_FULL',
      'its thread has no room to keep another timer. Give them smaller args, or use more threads',
    );
  }

  private dataOf(method: string, plan: RunPlan | undefined, args: readonly unknown[]): TimerData {
    if (!Array.isArray(args)) throw wrongType('args', args, 'an array');
    try {
      return dataOf(method, plan, args, this.setup.maxDataBytes);
    } catch (error) {
      throw prefixed('args cannot be kept: ', error as Error);
    }
  }
}

/** A getter may have thrown anything, and a `DOMException` has no message of its own to assign to. */
function prefixed(prefix: string, error: Error): Error {
  if (typeof error?.message !== 'string') return error;
  const { message, stack } = error;
  return Object.defineProperties(error, {
    message: { value: prefix + message, configurable: true, writable: true },
    stack: { value: stack?.replace(message, () => prefix + message), configurable: true, writable: true },
  });
}
