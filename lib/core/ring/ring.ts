// The ring from one worker to another. The sender of the requests is its only producer, and their
// target is its only consumer.
//
//            reaped             served            published
//   ───────────┼──────────────────┼──────────────────┼───────────▶ positions
//      free    │ results, for the │ requests, for    │    free
//              │ sender to read   │ the target       │
//
// The target writes a result into the request's own record, so a reply never finds a ring full.
// A record belongs to one side at a time and is read and written plainly. The sender hands it over
// by moving `published` on, and the target hands it back by storing `served`. `reaped` is private.
//
// A position is a counter that wraps at 32 bits. Its index is what is left of it modulo the ring's size.
// The word for `published` holds twice the position, which frees its lowest bit for group/published.ts. The highest
// bit of the position is lost, and follows from `served`, which is never far away.

import { distance } from '../../util/containers/bits.js';
import { atomics, float64View, int32View } from '../../util/runtime/shared.js';
import type { OpenGroup } from '../group/group.js';
import * as at from '../group/layout.js';
import { Published } from '../group/published.js';

/** Where a field of the record at an index lies among the ring's words, or among its values. */
export const word = (index: number, field: number): number => (index * at.RECORD_WORDS + field) | 0;
export const value = (index: number, field: number): number => (index * at.RECORD_VALUES + field) | 0;

/** The result of a request that has none yet. */
export const UNSERVED = 0;

const positionNear = (near: number, doubled: number): number => (near + ((doubled - (near << 1)) >> 1)) | 0;

/** The atomic words of a ring, which any thread may read. */
export class Positions {
  readonly published: Published;
  private readonly control: Int32Array;
  private readonly positions: number;

  constructor({ control, layout }: OpenGroup, sender: number, target: number) {
    this.control = control;
    this.positions = layout.positionsWord(sender, target);
    this.published = new Published(control, this.positions + at.PUBLISHED);
  }

  /** Loads the sender's position. `near` must be a position that is less than 2^30 away from it. */
  loadPublished(near: number): number {
    return positionNear(near, this.published.load());
  }

  /** As `loadPublished`, when the target has found the sender's bit in its doorbell. */
  lookAtPublished(near: number, willLookAgain: boolean): number {
    return positionNear(near, this.published.look(willLookAgain));
  }

  /** Hands records to the target. Returns whether the target's doorbell must be rung. */
  publish(records: number): boolean {
    return this.published.moveBy(records << 1);
  }

  loadServed(): number {
    return atomics.load(this.control, this.positions + at.SERVED);
  }

  storeServed(position: number): void {
    atomics.store(this.control, this.positions + at.SERVED, position);
  }

  isSenderWaiting(): boolean {
    return atomics.load(this.control, this.positions + at.IS_SENDER_WAITING) === 1;
  }

  /** Whether the ring holds requests, is watched, or has a sender that waits. */
  needsLook(): boolean {
    return this.isSenderWaiting() || this.published.loadWord() !== this.loadServed() << 1;
  }

  storeSenderWaiting(isWaiting: boolean): void {
    atomics.store(this.control, this.positions + at.IS_SENDER_WAITING, Number(isWaiting));
  }
}

export class Ring extends Positions {
  readonly size: number;
  /** Two views of the records. */
  readonly words: Int32Array;
  readonly values: Float64Array;

  constructor(group: OpenGroup, sender: number, target: number) {
    super(group, sender, target);
    const buffer = group.ringMemory();
    const records = group.layout.recordsByte(sender, target);
    this.size = group.layout.ringSize;
    this.words = int32View(buffer, records, this.size * at.RECORD_WORDS);
    this.values = float64View(buffer, records, this.size * at.RECORD_VALUES);
  }

  indexOf(position: number): number {
    return position & (this.size - 1);
  }
}

/** How many requests wait in a worker's rings, from any thread. */
export function queuedRequests(group: OpenGroup, target: number): number {
  let count = 0;
  for (let sender = 0; sender < group.layout.workers; sender++) {
    const positions = new Positions(group, sender, target);
    // In this order, the difference can only be too large.
    const served = positions.loadServed();
    count += Math.min(distance(served, positions.loadPublished(served)), group.layout.ringSize);
  }
  return count;
}
