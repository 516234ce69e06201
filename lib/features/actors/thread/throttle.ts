// Holds back the keys that send messages faster than the caller's listeners take them.

import type { Event, PinnedQueue } from '../../../scheduler/internals.js';
import { type Board, bucketOf, CROWDED_BYTES } from '../shared/board.js';
import { FIRST_PIECE } from '../shared/protocol.js';

export class Throttle {
  private readonly queue: PinnedQueue;
  private readonly board: Board;
  private readonly worker: number;
  /** By their buckets. The caller says when one is no longer heavy. */
  private readonly parked = new Map<number, Event[]>();
  private isOn = false;

  constructor(queue: PinnedQueue, board: Board, worker: number) {
    this.queue = queue;
    this.board = board;
    this.worker = worker;
    this.hearWeight(board.weightOn(worker));
  }

  /** It looks at no turn until the thread has been crowded once. */
  readonly hearWeight = (weight: number): void => {
    if (this.isOn || weight <= CROWDED_BYTES) return;
    this.isOn = true;
    this.queue.parkIf((event) => this.parks(event));
  };

  resume(bucket: number): void {
    for (const event of this.parked.get(bucket)?.reverse() ?? []) this.queue.resume(event);
    this.parked.delete(bucket);
  }

  resumeAll(): void {
    for (const bucket of this.parked.keys()) this.resume(bucket);
  }

  /** During a close, an instance's `onEnd` matters more. */
  private parks(event: Event): boolean {
    const { board, worker } = this;
    const bucket = bucketOf(event.hash);
    if (board.weightOn(worker) <= CROWDED_BYTES || !board.isHeavy(worker, bucket) || board.isClosing())
      return false;
    // A long call waits at a later piece, since a sweep drops the pieces whose first it cannot find.
    if (event.timer === undefined && (event.data as Uint8Array)[0] === FIRST_PIECE) return false;
    const events = this.parked.get(bucket) ?? [];
    events.push(event);
    this.parked.set(bucket, events);
    return true;
  }
}
