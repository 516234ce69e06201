// Sends each new event to its worker, and says whether there is room for it.

import { copyOf } from '../../base/data.js';
import type { TimerData } from '../../base/types.js';
import { homeOf } from '../shared/flow.js';
import type { Gauges } from '../shared/gauges.js';
import * as at from '../shared/layout.js';
import type { Ledger } from '../shared/ledger.js';
import type { Outbound } from '../shared/outbound.js';
import { NONE, type OwnPost } from '../shared/posts.js';
import { sizeOf } from '../shared/records.js';
import type { OpenScheduler } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { Event } from './event.js';
import type { Stage } from './stage.js';

// What becomes of an offer.
export const TAKEN = 0;
/** This flow has no room, though others may. */
export const FLOW_IS_FULL = 1;
export const ALL_IS_FULL = 2;

/** A producer sums the gauges again after it has used this share of a limit, or less in a large group. */
const MIN_SHARES = 16;
/** A parallel event goes to the least busy of this many workers. */
const CANDIDATES = 8;

/** What the router needs from its own worker. */
export interface Home {
  arrive(event: Event): void;
  /** How many of its own events wait or run here. */
  busy(): number;
}

export class Router {
  private readonly scheduler: OpenScheduler;
  private readonly post: OwnPost;
  private readonly ledger: Ledger;
  private readonly outbound: Outbound;
  private readonly gauges: Gauges;
  private readonly home: Home;
  private readonly shares: number;
  /** How many more events may be taken, in all and for each bucket of flows, before the gauges are read again. */
  private allowance = 0;
  private readonly flowAllowances: Int32Array;
  private turn = 0;

  constructor(outbound: Outbound, gauges: Gauges, home: Home) {
    this.scheduler = outbound.scheduler;
    this.post = outbound.post;
    this.ledger = outbound.ledger;
    this.outbound = outbound;
    this.gauges = gauges;
    this.home = home;
    this.shares = Math.max(MIN_SHARES, 4 * this.scheduler.layout.workers);
    this.flowAllowances = new Int32Array(this.scheduler.layout.buckets);
  }

  /** For new work, which may be refused. What is taken never waits in private, so its producer need not poll. */
  offer(stage: Stage, hash: number, flow: Flow, data: TimerData): number {
    const bucket = hash >>> this.scheduler.layout.bucketShift;
    if (this.allowance === 0 && !this.renewAllowance()) return ALL_IS_FULL;
    if (this.flowAllowances[bucket] === 0 && !this.renewFlowAllowance(bucket, hash)) return FLOW_IS_FULL;
    const worker = this.workerFor(stage, hash);
    if (worker === this.post.worker) {
      this.ledger.create(stage.number, hash);
      this.home.arrive(new Event(stage, hash, flow, copyOf(data)));
    } else {
      const writer = this.outbound.writer(worker, at.EVENT_LANE);
      const size = sizeOf(flow, data);
      if (!this.outbound.makeRoom(writer, size)) return FLOW_IS_FULL;
      this.ledger.create(stage.number, hash);
      writer.writeEvent(size, stage.number, hash, flow, data);
    }
    this.allowance--;
    this.flowAllowances[bucket]--;
    return TAKEN;
  }

  /** For an event that the ledger has counted already. It is never refused. */
  pass(stage: Stage, hash: number, flow: Flow, data: TimerData): void {
    const worker = this.workerFor(stage, hash);
    if (worker === this.post.worker) this.home.arrive(new Event(stage, hash, flow, copyOf(data)));
    else this.outbound.sendEvent(worker, stage.number, hash, flow, data);
  }

  private renewAllowance(): boolean {
    this.allowance = this.allowanceUnder(this.scheduler.maxEvents, this.gauges.inFlight());
    return this.allowance > 0;
  }

  private renewFlowAllowance(bucket: number, hash: number): boolean {
    this.flowAllowances[bucket] = this.allowanceUnder(
      this.scheduler.maxFlowEvents,
      this.gauges.inFlightOf(hash),
    );
    return this.flowAllowances[bucket] > 0;
  }

  private allowanceUnder(limit: number, inFlight: number): number {
    return Math.max(Math.min(limit - inFlight, Math.ceil(limit / this.shares)), 0) | 0;
  }

  private workerFor({ schedule, workers }: Stage, hash: number): number {
    return schedule === 'parallel' && workers.length > 1 ? this.leastBusy(workers) : homeOf(workers, hash);
  }

  /** Among those that have a port. Equals take turns. If none has one, an attached worker is the best bet. */
  private leastBusy(workers: readonly number[]): number {
    const { post } = this;
    let best: number | undefined;
    let leastLoad = Infinity;
    let candidates = 0;
    const first = this.turn;
    for (let i = 1; i <= workers.length && candidates < CANDIDATES && leastLoad > 0; i++) {
      const place = (first + i) % workers.length;
      if (post.portOf(workers[place]) === NONE) continue;
      candidates++;
      const load = this.loadOf(workers[place]);
      if (load >= leastLoad) continue;
      leastLoad = load;
      best = workers[place];
      this.turn = place;
    }
    return best ?? workers.find((worker) => post.isAttached(worker)) ?? workers[0];
  }

  private loadOf(worker: number): number {
    if (worker === this.post.worker) return this.home.busy();
    return this.outbound.writer(worker, at.EVENT_LANE).backlog() + this.post.load(worker, at.BUSY);
  }
}
