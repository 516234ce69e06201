// Holds back the keys that send messages faster than the caller's listeners take them.

import { type Board, bucketOf, CROWDED_BYTES } from '../shared/board.js';
import type { Resident } from './resident.js';

export class Throttle {
  /** While it is false, the thread is not crowded. Whoever sends a message sets it. */
  mayBeCrowded = true;
  /** By their buckets. The caller rings when one is no longer heavy. */
  private readonly parked = new Map<number, Set<Resident>>();

  constructor(
    private readonly board: Board,
    private readonly worker: number,
  ) {}

  /** Returns whether the key must begin no turn. It is then parked until `release` gives it back. */
  parks(owner: Resident): boolean {
    if (!this.mayBeCrowded) return false;
    const bucket = bucketOf(owner.key);
    if (!this.holds(bucket)) return false;
    this.parked.set(bucket, (this.parked.get(bucket) ?? new Set<Resident>()).add(owner));
    return true;
  }

  release(resume: (owner: Resident) => void): void {
    if (this.parked.size === 0) return;
    for (const [bucket, owners] of this.parked)
      if (!this.holds(bucket) && this.parked.delete(bucket)) owners.forEach(resume);
  }

  /** During a close, an instance's `onEnd` matters more. */
  private holds(bucket: number): boolean {
    const { board, worker } = this;
    this.mayBeCrowded = board.weightOn(worker) > CROWDED_BYTES;
    return this.mayBeCrowded && board.isHeavy(worker, bucket) && !board.isClosing();
  }
}
