// Gets each event to its worker: finds the queue by its name, chooses the worker, and sends on the events that are
// never refused.

import { badChoice } from '../../util/base/check.js';
import { copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import type { ChannelContext } from '../channels/context.js';
import { FORWARDED } from '../channels/records.js';
import { hashOfFlow, homeOf } from '../shared/flow.js';
import * as at from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import type { Event } from './event.js';
import type { Place } from './flow-record.js';

/** A parallel event goes to the least busy of this many workers. */
const CANDIDATES = 8;

export const hasHomes = ({ isShared, schedule }: QueueSpec): boolean => !isShared || schedule !== 'parallel';

/** Gives the tag of a forward that has waited, or undefined to drop the forward. */
type Retag = () => number | undefined;

/** What a router needs from its worker. */
interface RouterHome {
  readonly context: ChannelContext;
  busy(): number;
  arrive(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number, origin: number): void;
  drop(spec: QueueSpec, hash: number, flow: Flow, data: TimerData): void;
}

export class Router {
  private readonly context = this.home.context;
  private readonly byName = new Map(this.context.scheduler.queues.map((spec) => [spec.name, spec]));
  /** Events come in runs for one queue, and need not all look it up. */
  private lastQueue = this.context.scheduler.queues[0];
  private turn = 0;

  constructor(private readonly home: RouterHome) {}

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

  /** In an ordered flow, a forward waits until the earlier events have ended. */
  forward(
    tag: number,
    from: Event,
    spec: QueueSpec,
    hash: number,
    flow: Flow,
    data: TimerData,
    origin = 0,
    retag?: Retag,
  ): void {
    if (from.place?.previous === undefined) {
      this.context.counters.create(spec.number, hash);
      this.pass(spec, hash, flow, data, tag, origin);
    } else {
      this.holdBack(from, spec, flow, copyOf(data), origin, retag);
    }
  }

  /** While the forward waits, it counts towards the flow that holds it up. */
  private holdBack(
    from: Event,
    spec: QueueSpec,
    flow: Flow,
    data: TimerData,
    origin: number,
    retag?: Retag,
  ): void {
    const { counters } = this.context;
    const place = from.place as Place;
    const fromHash = from.hash;
    counters.create(spec.number, fromHash);
    place.held ??= [];
    place.held.push(() => {
      const hash = hashOfFlow(flow);
      const tag = retag === undefined ? FORWARDED : retag();
      counters.reassign(fromHash, hash);
      if (tag === undefined) counters.settle(at.LOST, spec.number, hash);
      else this.pass(spec, hash, flow, data, tag, origin);
    });
  }

  /** Hands an event that has been counted to its worker. */
  private pass(
    spec: QueueSpec,
    hash: number,
    flow: Flow,
    data: TimerData,
    tag: number,
    origin: number,
  ): void {
    const { context } = this;
    const worker = this.workerFor(spec, hash);
    if (worker === context.member.worker) this.home.arrive(spec, hash, flow, data, tag, origin);
    else if (context.status.isAbandoned(worker)) this.home.drop(spec, hash, flow, data);
    else context.outbound.forward(worker, spec.number, hash, flow, data, tag, origin);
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
  private leastBusyOf(workers: readonly number[], mayTake: (worker: number) => boolean): number | undefined {
    const first = this.turn;
    let best: number | undefined;
    let leastLoad = Infinity;
    for (let i = 1, candidates = 0; i <= workers.length && candidates < CANDIDATES && leastLoad > 0; i++) {
      const index = (first + i) % workers.length;
      if (!mayTake(workers[index])) continue;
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
    if (worker === status.worker) return this.home.busy();
    return outbound.backlog(worker, at.EVENT_LANE) + status.load(worker, at.BUSY);
  }
}
