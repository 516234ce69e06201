// Follows every worker's log of the buckets in which it has freed room. So a flow that waits for room of its own is
// looked at only when some has come back.
//
// If a log has been overwritten, or a worker has come or gone, all parked flows are tried.

import { distance } from '../../util/containers/bits.js';
import { atomics } from '../../util/runtime/shared.js';
import type { EventContext } from '../shared/context.js';
import { MAX_UNSHOWN } from '../shared/counters.js';
import * as at from '../shared/layout.js';
import { NONE } from '../shared/status.js';

/** A worker may have written this far past what it has shown. */
const SAFE_ENTRIES = at.FREED_LOG_WORDS - MAX_UNSHOWN - 1;

interface Cursor {
  readonly worker: number;
  readonly epoch: number;
  position: number;
}

export class FreedRoom {
  private readonly status = this.context.status;
  private readonly cursors = this.context.scheduler.workerIds.map((worker) => ({
    worker,
    epoch: this.status.signedEpochOf(worker),
    position: this.status.load(worker, at.FREED),
  }));

  /** Only the room that is freed from now on is reported. */
  constructor(private readonly context: EventContext) {}

  /**
   * Passes on the buckets that have been logged since the last call. Returns false if it has lost track, because a
   * worker has come or gone or has overwritten its log. Any bucket may have room then, and this object is spent.
   */
  read(onFreed: (bucket: number) => void): boolean {
    return this.cursors.every((cursor) => this.readFrom(cursor, onFreed));
  }

  private readFrom(cursor: Cursor, onFreed: (bucket: number) => void): boolean {
    const { worker, epoch, position } = cursor;
    const log = this.context.totals.counters[worker].words;
    if (this.status.signedEpochOf(worker) !== epoch) return false;
    if (epoch <= NONE) return true;
    cursor.position = this.status.load(worker, at.FREED);
    const entries = distance(position, cursor.position);
    if (entries === 0) return true;
    if (entries >>> 0 > SAFE_ENTRIES) return false;
    // Atomic loads, since a CPU could move plain ones past the second look below.
    for (let i = 0; i < entries; i++)
      onFreed(atomics.load(log, at.FREED_LOG + ((position + i) & (at.FREED_LOG_WORDS - 1))));
    return distance(position, this.status.load(worker, at.FREED)) <= SAFE_ENTRIES;
  }
}
