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

/** What one worker has lost. */
export interface Gap {
  readonly worker: number;
  /** Whether the worker's manager has changed since the last look, and so may have lost events unannounced. */
  readonly hasChanged: boolean;
  /** Whether the stream with this mark and hash has a hole at the worker. */
  cuts(mark: number, hash: number): boolean;
}

const NO_GAPS: readonly Gap[] = [];

/**
 * Notices when a worker that handles some queue has lost events or state. It reads the eras of the holes, or the dead
 * worker's counters if there is no successor yet. It leaves the era of that moment for the successor, so that streams
 * which begin in between are spared.
 */
export class GapWatch {
  /** The era at the last look. */
  era = 0;
  private readonly workers = this.holes.context.scheduler.consumers;
  /** The signed epoch of each of those workers, and the version of the holes, as last seen. */
  private epochs: readonly number[] = [];
  private version = 0;

  constructor(private readonly holes: Holes) {
    this.look();
  }

  /** A quick test, which turns true before anything from beyond a new hole can arrive. */
  hasNewHole(): boolean {
    return this.holes.version() !== this.version;
  }

  /** Returns a gap for each worker, or none if nothing has happened since the last look. */
  look(): readonly Gap[] {
    const { holes } = this;
    const { status } = holes.context;
    const [version, era] = [holes.version(), holes.era()];
    const epochs = this.workers.map((worker) => status.signedEpochOf(worker));
    const changes = epochs.map((epoch, i) => epoch !== this.epochs[i]);
    const isNews = version !== this.version || changes.includes(true);
    const gaps = isNews
      ? this.workers.map((worker, i) => this.gapAt(worker, era, changes[i] && epochs[i]))
      : NO_GAPS;
    // The counters of a worker that was gone may be a successor's by now.
    if (era !== holes.era() || this.workers.some((worker, i) => status.signedEpochOf(worker) !== epochs[i]))
      return this.look();
    for (const [i, worker] of this.workers.entries())
      if (changes[i] && epochs[i] < NONE) holes.dateEnd(worker, epochs[i], era);
    [this.version, this.era, this.epochs] = [version, era, epochs];
    return gaps;
  }

  /** A worker that is gone has noted nothing, so this works out what its successor will note. */
  private gapAt(worker: number, now: number, newEpoch: number | false): Gap {
    const { holes } = this;
    const left = newEpoch !== false && newEpoch < NONE ? holes.leftBy(worker) : undefined;
    const latestIn = (bucket: number): number => (left?.has(bucket) ? now : holes.latestAt(worker, bucket));
    return {
      worker,
      hasChanged: newEpoch !== false,
      cuts: (mark, hash) => isBeyondHole(mark, latestIn(holes.bucketOf(hash)), latestIn(at.ANY_BUCKET)),
    };
  }
}
