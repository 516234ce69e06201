// Finds a queue by its name, and the worker for each of its events.

import { badChoice } from '../../util/base/check.js';
import type { ChannelContext } from '../channels/context.js';
import { homeOf } from '../shared/flow.js';
import * as at from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';

/** A parallel event goes to the least busy of this many workers. */
const CANDIDATES = 8;

export const hasHomes = ({ isShared, schedule }: QueueSpec): boolean => !isShared || schedule !== 'parallel';

export class Router {
  private readonly byName: ReadonlyMap<string, QueueSpec>;
  /** Events come in runs for one queue, and need not all look it up. */
  private lastQueue: QueueSpec;
  private turn = 0;

  constructor(
    private readonly context: ChannelContext,
    private readonly busyHere: () => number,
  ) {
    const { queues } = context.scheduler;
    this.byName = new Map(queues.map((spec) => [spec.name, spec]));
    this.lastQueue = queues[0];
  }

  /** Checks a queue's name. */
  specOf(queue: string): QueueSpec {
    return queue === this.lastQueue.name ? this.lastQueue : this.lookUp(queue);
  }

  workerFor(spec: QueueSpec, hash: number): number {
    return hasHomes(spec) ? homeOf(spec.workers, hash) : this.leastBusy(spec);
  }

  /** Whether the only workers that could take an event have been abandoned. */
  isAbandoned(spec: QueueSpec, hash: number): boolean {
    const { status } = this.context;
    if (hasHomes(spec)) return status.isAbandoned(homeOf(spec.workers, hash));
    return spec.workers.every((worker) => status.isAbandoned(worker));
  }

  /** The worker that the last call of `workerFor` chose. */
  lastWorkerFor(spec: QueueSpec, hash: number): number {
    return hasHomes(spec) ? homeOf(spec.workers, hash) : spec.workers[this.turn];
  }

  private lookUp(queue: string): QueueSpec {
    const spec = this.byName.get(queue);
    if (spec === undefined) throw badChoice('queue', queue, [...this.byName.keys()]);
    this.lastQueue = spec;
    return spec;
  }

  /** Chooses among the linked workers. If none is linked, the attached workers are the best bet. */
  private leastBusy({ workers, number }: QueueSpec): number {
    const { status } = this.context;
    return (
      this.leastBusyOf(workers, (worker) => status.isLinked(worker, number)) ??
      this.leastBusyOf(workers, (worker) => status.isAttached(worker)) ??
      this.leastBusyOf(workers, (worker) => !status.isAbandoned(worker)) ??
      (this.leastBusyOf(workers, () => true) as number)
    );
  }

  /** Workers with equal loads take turns. */
  private leastBusyOf(
    workers: readonly number[],
    isCandidate: (worker: number) => boolean,
  ): number | undefined {
    const first = this.turn;
    let best: number | undefined;
    let leastLoad = Infinity;
    for (let i = 1, candidates = 0; i <= workers.length && candidates < CANDIDATES && leastLoad > 0; i++) {
      const index = (first + i) % workers.length;
      if (!isCandidate(workers[index])) continue;
      candidates++;
      const load = this.loadOf(workers[index]);
      if (load >= leastLoad) continue;
      leastLoad = load;
      best = workers[index];
      this.turn = index;
    }
    return best;
  }

  private loadOf(worker: number): number {
    const { status, outbound } = this.context;
    if (worker === status.worker) return this.busyHere();
    return outbound.backlog(worker, at.EVENT_LANE) + status.load(worker, at.BUSY);
  }
}
