// Sums of all the workers' ledgers. What a worker held when it went counts as lost, and takes no room.

import * as at from './layout.js';
import { booksOf, talliesOf } from './ledger.js';
import { GONE, NONE, type Posts } from './posts.js';
import type { OpenScheduler } from './scheduler.js';

export class Gauges {
  private readonly scheduler: OpenScheduler;
  private readonly posts: Posts;
  private readonly books: readonly Int32Array[];
  private readonly tallies: readonly Float64Array[];
  private readonly epochs: Int32Array;

  constructor(scheduler: OpenScheduler, posts: Posts) {
    const { workers } = scheduler.layout;
    this.scheduler = scheduler;
    this.posts = posts;
    this.books = Array.from({ length: workers }, (_, worker) => booksOf(scheduler, worker));
    this.tallies = Array.from({ length: workers }, (_, worker) => talliesOf(scheduler, worker));
    this.epochs = new Int32Array(workers);
  }

  /**
   * Never too few. An event is created before it is settled, and before the event that forwarded it is.
   * So what is settled is read first, and the counts of what was created can only be newer.
   */
  inFlight(): number {
    const { posts, epochs } = this;
    let sum = 0;
    for (let worker = 0; worker < epochs.length; worker++) {
      epochs[worker] = posts.epochOf(worker);
      if (epochs[worker] > NONE) sum -= posts.load(worker, at.SETTLED);
    }
    for (let worker = 0; worker < epochs.length; worker++) {
      if (epochs[worker] !== NONE) sum += this.createdBy(worker, epochs[worker] === GONE);
    }
    // A worker that has come meanwhile may have made events that another has settled already.
    for (let worker = 0; worker < epochs.length; worker++) {
      if (epochs[worker] <= NONE && posts.epochOf(worker) !== epochs[worker]) return this.inFlight();
    }
    return sum | 0;
  }

  /** The events in flight of one flow, and of the few others that share its bucket. */
  inFlightOf(hash: number): number {
    const bucket = this.scheduler.layout.bucketWord(hash);
    let sum = 0;
    for (let worker = 0; worker < this.books.length; worker++) {
      const epoch = this.posts.epochOf(worker);
      if (epoch === NONE) continue;
      // This load makes the plain read below at least as new as the room that the worker has shown.
      this.posts.load(worker, at.SETTLED);
      sum += this.books[worker][bucket + (epoch === GONE ? at.NET : at.LOAD)];
    }
    return sum | 0;
  }

  /** Whether nothing is in flight, and nothing waits for room. */
  isIdle(): boolean {
    for (let worker = 0; worker < this.books.length; worker++) {
      if (this.posts.epochOf(worker) > NONE && this.posts.load(worker, at.IS_WAITING) !== 0) return false;
    }
    return this.inFlight() <= 0;
  }

  private createdBy(worker: number, isGone: boolean): number {
    let sum = 0;
    for (let queue = 0; queue < this.scheduler.queues.length; queue++) {
      sum += isGone
        ? this.books[worker][at.QUEUE_NETS + queue]
        : this.tallies[worker][at.CREATED + queue] | 0;
    }
    return sum;
  }
}
