// Says whether there is room for a new event, and if so sends it to its worker.
//
// There are three limits: on all events in flight, on those of one flow, and on those of one worker. A worker is
// sent more only while it has fewer than there is room left. So one that is hung stops at half of what is free,
// and the next at half of the rest. Credit that a producer drew while there was plenty could undo that, so a
// producer that finds a worker full makes all the others draw their credit again.
//
// A worker's events are those that it holds or has in its channels. A producer sums the counters again after at most
// a sixteenth of a limit.

import { stateWord } from '../../core/group/layout.js';
import { ABANDONED } from '../../core/group/membership.js';
import type { TimerData } from '../../util/base/types.js';
import { gaugeView } from '../../util/runtime/shared.js';
import { sizeOf } from '../channels/records.js';
import type { Home } from '../dispatch/home.js';
import * as at from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';

// What becomes of an offer.
export const TAKEN = 0;
export const FLOW_IS_FULL = 1;
export const WORKER_IS_FULL = 2;
export const ALL_IS_FULL = 3;

/** A producer sums the counters again after it has used this share of a limit, or less in a large group. */
const MIN_SHARES = 16;

/**
 * Room is shared so that whoever is stuck leaves some for the others: somebody gets more only while it holds less than
 * is free. What it gets also comes out of what is free, and so closes the gap twice as fast.
 */
export const roomFor = (held: number, free: number): number => (free - held) / 2;

export class Admission {
  readonly context = this.home.context;
  private readonly scheduler = this.context.scheduler;
  private readonly worker = this.context.member.worker;
  private readonly states = this.context.member.group.peeked;
  private readonly counters = this.context.counters;
  private readonly totals = this.context.totals;
  private readonly router = this.home.router;
  private readonly outbound = this.context.outbound;
  private readonly bucketShift = this.scheduler.layout.bucketShift;
  private readonly shares = Math.max(MIN_SHARES, 4 * this.scheduler.layout.workers);
  private readonly hasOneConsumer = this.scheduler.consumers.length === 1;
  /** How many more events may be taken before the counters are summed again: in all, by worker and by bucket. */
  private credit = 0;
  private readonly workerCredits = new Int32Array(this.scheduler.layout.workers);
  private readonly flowCredits = new Int32Array(this.scheduler.layout.buckets);
  /** The word SHORTAGES, and its value when the credit was drawn. A lagging read only lets a few more events in. */
  private readonly shortages = gaugeView(this.scheduler.buffer, 4 * at.SHORTAGES, 1);
  private seenShortages = 0;
  /** For each worker, whether it was full at the last look. */
  private readonly isKnownFull = new Uint8Array(this.scheduler.layout.workers);

  constructor(private readonly home: Home) {}

  /**
   * An event that is taken never waits in private, so its producer need only publish it.
   * @inline Outbound.writerWithRoom, OwnCounters.create, ChannelWriter.writeEvent when inlined
   */
  offer(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number): number {
    const { workerCredits, flowCredits } = this;
    const worker = this.router.workerFor(spec, hash);
    const bucket = hash >>> this.bucketShift;
    if (this.states[stateWord(worker)] < ABANDONED) return WORKER_IS_FULL;
    if (this.shortages[0] !== this.seenShortages) this.credit = 0;
    if (this.credit === 0 || workerCredits[worker] === 0 || flowCredits[bucket] === 0) {
      const outcome = this.renewCredits(worker, bucket);
      if (outcome !== TAKEN) return outcome;
    }
    const size = sizeOf(flow, data);
    const writer = worker === this.worker ? null : this.outbound.writerWithRoom(worker, at.EVENT_LANE, size);
    if (writer === undefined) return WORKER_IS_FULL;
    this.credit--;
    workerCredits[worker]--;
    flowCredits[bucket]--;
    this.counters.create(spec.number, hash);
    if (writer === null) this.home.arrive(spec, hash, flow, data, tag);
    else writer.writeEvent(size, spec.number, hash, flow, data, tag);
    return TAKEN;
  }

  /** Whether the flows of a bucket may have another event. */
  hasRoomIn(bucket: number): boolean {
    const limit = this.scheduler.maxFlowEvents;
    this.flowCredits[bucket] ||= this.creditFor(limit - this.totals.inFlightOf(bucket), limit);
    return this.flowCredits[bucket] > 0;
  }

  private renewCredits(worker: number, bucket: number): number {
    const { maxEvents } = this.scheduler;
    if (this.credit === 0 || this.workerCredits[worker] === 0) {
      if (this.credit === 0) this.seenShortages = this.shortages[0];
      const free = maxEvents - this.totals.inFlight();
      if (this.credit === 0) {
        // Several workers may draw on the free room, and must not use it up between them.
        this.credit = this.creditFor(this.hasOneConsumer ? free : free / 2, maxEvents);
        this.workerCredits.fill(0);
      }
      if (this.credit === 0) return ALL_IS_FULL;
      const room = this.hasOneConsumer ? this.credit : roomFor(this.totals.inFlightAt(worker), free);
      this.workerCredits[worker] = this.creditFor(room, maxEvents);
      const isFull = this.workerCredits[worker] === 0;
      if (isFull && this.isKnownFull[worker] === 0) this.shortages[0]++;
      this.isKnownFull[worker] = Number(isFull);
      if (isFull) return WORKER_IS_FULL;
    }
    return this.hasRoomIn(bucket) ? TAKEN : FLOW_IS_FULL;
  }

  private creditFor(room: number, limit: number): number {
    return Math.max(Math.ceil(Math.min(room, limit / this.shares)), 0) | 0;
  }
}
