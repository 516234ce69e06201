// Where events or pinned state have been lost, so that a stream is never taken for whole after that.
//
// The era counts the ports that have ended, so it moves at the very instant of a loss. (An epoch would not do, since
// a port can close and its manager live on.) A stream notes the era of its first event.
// A worker that loses something stores the era of the loss for the flow's bucket, and a successor does so
// for all that its predecessor had. A stream from an earlier era may then have a hole at that worker.
//
// A successor finds what its predecessor had in the counters, before it wipes them: each bucket with an event or a
// flow's record. When a marked event's turn comes, its home drops it if the bucket has a later era than the mark.
// Without `keepsFlow`, any bucket counts.
//
// An event of `onConnection` may be lost just before a connection's first bytes, and the hole be noted just after, in
// the same era. So such a connection's marks also heed a hole of their own era in their own bucket.

import { atomics, gaugeView } from '../../util/runtime/shared.js';
import type { EventContext } from '../shared/context.js';
import * as at from '../shared/layout.js';
import { NONE } from '../shared/status.js';
import { isBeyondHole, LAST_ERA } from './marks.js';

export class Holes {
  private readonly scheduler = this.context.scheduler;
  private readonly status = this.context.status;
  private readonly counters = this.context.totals.counters;
  private readonly news = gaugeView(this.scheduler.buffer, 4 * at.HOLES, 1);

  constructor(readonly context: EventContext) {}

  era(): number {
    let era = 1;
    for (let worker = 0; worker < this.counters.length; worker++) era += this.endedPortsOf(worker);
    return Math.min(era, LAST_ERA);
  }

  bucketOf(hash: number): number {
    return hash >>> this.scheduler.layout.bucketShift;
  }

  /** The era of the latest hole that a worker has noted, or 0. */
  latestAt(worker: number, bucket: number): number {
    return atomics.load(this.counters[worker].words, this.scheduler.layout.holeWord(bucket));
  }

  /** Whether an event with this mark and hash comes from beyond a hole on this worker. */
  cutsHere(mark: number, hash: number): boolean {
    if (this.version() === 0) return false;
    const { worker } = this.status;
    const ofFlow = this.latestAt(worker, this.bucketOf(hash));
    return isBeyondHole(mark, ofFlow, this.latestAt(worker, at.ANY_BUCKET));
  }

  /** Returns a number that no other call gets, on any thread. From the first call on, holes are watched. */
  takeFlowRange(): number {
    return atomics.add(this.scheduler.control, at.FLOW_RANGES, 1) >>> 0;
  }

  /** A number that changes with each new hole, before anything from beyond that hole can arrive. */
  version(): number {
    return this.news[0];
  }

  /** Whether a loss can matter. No loss does until somebody makes streams. */
  areWatched(): boolean {
    return atomics.load(this.scheduler.control, at.FLOW_RANGES) !== 0;
  }

  /** The buckets in which a gone worker has left holes. If its port was open, they include ANY_BUCKET. */
  leftBy(worker: number): Set<number> {
    const { layout } = this.scheduler;
    const counters = this.counters[worker];
    const buckets = new Set<number>();
    for (let bucket = 0; bucket < layout.buckets; bucket++) {
      const word = at.bucketWord(bucket);
      const hadEvents = counters.words[word + at.OPEN] !== counters.finalValue(word + at.NET);
      if (hadEvents || counters.words[layout.statesWord(bucket)] !== 0) buckets.add(bucket);
    }
    const hadMore =
      counters.words[layout.statesWord(at.ANY_BUCKET)] !== 0 || this.status.load(worker, at.PORT) > NONE;
    if (buckets.size > 0 || hadMore) buckets.add(at.ANY_BUCKET);
    return buckets;
  }

  /**
   * Records the era in which a source found a manager gone. The successor dates the holes to that era, and not to its
   * own arrival, which spares the streams that begin in between however many other ports end.
   */
  dateEnd(worker: number, signedEpoch: number, era: number): void {
    const { control, layout } = this.scheduler;
    atomics.compareExchange(control, layout.statusWord(worker) + at.GONE_BY, signedEpoch, era);
  }

  /** Notes this worker's own losses. */
  note(buckets: Iterable<number>, era = this.era()): void {
    const { control, layout } = this.scheduler;
    const { words } = this.counters[this.status.worker];
    for (const bucket of [...buckets, at.ANY_BUCKET]) atomics.store(words, layout.holeWord(bucket), era);
    atomics.add(control, at.HOLES, 1);
    this.status.ringAll();
  }

  /** This must be a manager's first step, since the later steps wipe what this reads of an earlier manager. */
  takeOver(epoch: number): void {
    const { status } = this;
    const { worker } = status;
    const buckets = status.epochOf(worker) !== NONE && this.areWatched() ? this.leftBy(worker) : undefined;
    if (buckets?.size) {
      const goneBy = status.load(worker, at.GONE_BY);
      this.note(buckets, goneBy > 0 ? goneBy : this.era());
    }
    status.store(at.GONE_BY, -epoch);
  }

  /** How many ports of a worker have closed, or have gone with their managers. */
  private endedPortsOf(worker: number): number {
    // The serial is read first, so that a port which opens meanwhile is not taken for one that has ended.
    const serial = this.status.load(worker, at.PORT);
    return serial > NONE && this.status.epochOf(worker) > NONE ? serial - 1 : Math.abs(serial);
  }
}
