// Notices when a worker that handles some queue has lost events or state.
//
// The watch reads the eras of the holes, or the dead worker's counters if there is no successor yet. It leaves the
// era of that moment for the successor, so that streams which begin in between are spared.

import { ANY_BUCKET } from '../shared/layout.js';
import { NONE } from '../shared/status.js';
import type { Holes } from './holes.js';
import { isBeyondHole } from './marks.js';

/** What one worker has lost. */
export interface Gap {
  readonly worker: number;
  /** Whether the worker's manager has changed since the last look, and so may have lost events unannounced. */
  readonly hasChanged: boolean;
  /** Whether the stream with this mark and hash has a hole at the worker. */
  cuts(mark: number, hash: number): boolean;
}

const NO_GAPS: readonly Gap[] = [];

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
      cuts: (mark, hash) => isBeyondHole(mark, latestIn(holes.bucketOf(hash)), latestIn(ANY_BUCKET)),
    };
  }
}
