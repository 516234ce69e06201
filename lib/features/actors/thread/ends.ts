// Limits how many `onEnd` hooks are under way at once during a close.

import type { Event, PinnedQueue } from '../../../scheduler/internals.js';
import { Queue } from '../../../util/containers/queue.js';
import { LAST } from './instances.js';
import { IDLE } from './methods.js';
import type { Turn } from './turn.js';

export class Ends {
  private readonly queue: PinnedQueue;
  private readonly underWay = new Set<Turn>();
  private readonly parked = new Queue<Event>();
  private concurrency = Infinity;

  constructor(queue: PinnedQueue) {
    this.queue = queue;
  }

  limit(concurrency: number): void {
    this.concurrency = concurrency;
    this.queue.parkIf((event) => {
      const isParked = (event.timer === IDLE || event.data === LAST) && this.underWay.size >= concurrency;
      if (isParked) this.parked.push(event);
      return isParked;
    });
  }

  /** For a turn whose hook is awaiting something. */
  add(turn: Turn): void {
    this.underWay.add(turn);
  }

  /** Any turn is over, or an event that might have ended an instance has needed none. */
  letNext(turn: Turn | undefined): void {
    if (turn !== undefined && !this.underWay.delete(turn)) return;
    if (this.parked.length > 0 && this.underWay.size < this.concurrency)
      this.queue.resume(this.parked.shift());
  }
}
