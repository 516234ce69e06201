// One worker's count of the events in flight, kept so that it can be squared after a death at any step.
//
// An event is always either in a channel or held by one worker. For each queue, and for each bucket of
// flows, a worker counts two things:
//
//   load = the events that it has created, less those that it has finished or lost
//   net  = the events that it has put into channels, less those that it has taken out
//
// The sum of all loads is what is in flight. A worker's load less its net is what it holds, and so what is
// lost if it dies. Creating or finishing an event changes one number for each queue or bucket, so a death
// leaves each of them right. A move changes a net and a position together, so it notes first how to undo it.

import { gaugeView, tallyView } from '../../group/shared.js';
import * as at from './layout.js';
import type { OwnPost } from './posts.js';
import type { OpenScheduler } from './scheduler.js';

/** Room is shown to the other workers after at most this many events. */
const MAX_UNSHOWN = 64;

export const booksOf = ({ buffer, layout }: OpenScheduler, worker: number): Int32Array =>
  gaugeView(buffer, layout.booksByte(worker), layout.booksWords);

export const talliesOf = ({ buffer, layout }: OpenScheduler, worker: number): Float64Array =>
  tallyView(buffer, layout.talliesByte(worker), at.TALLIES);

/** How many of a queue's events a worker holds. */
export const heldIn = (tallies: Float64Array, books: Int32Array, queue: number): number =>
  (tallies[at.CREATED + queue] -
    tallies[at.FINISHED + queue] -
    tallies[at.LOST + queue] -
    books[at.QUEUE_NETS + queue]) |
  0;

export class Ledger {
  private readonly scheduler: OpenScheduler;
  private readonly layout: at.Layout;
  private readonly post: OwnPost;
  private readonly books: Int32Array;
  private readonly tallies: Float64Array;
  private readonly maxUnshown: number;
  private settled = 0;
  private unshown = 0;

  constructor(scheduler: OpenScheduler, post: OwnPost) {
    this.scheduler = scheduler;
    this.layout = scheduler.layout;
    this.post = post;
    this.books = booksOf(scheduler, post.worker);
    this.tallies = talliesOf(scheduler, post.worker);
    this.maxUnshown = Math.min(MAX_UNSHOWN, scheduler.maxEvents >> 3);
  }

  /** Writes off what an earlier manager held. If this thread dies in here, the next can do it again. */
  recover(): void {
    const { books, tallies, layout } = this;
    if (books[at.UNDO_WORD] !== 0 && books[books[at.UNDO_WORD]] === books[at.UNDO_POSITION]) {
      books[books[at.UNDO_QUEUE]] = books[at.UNDO_QUEUE_NET];
      books[books[at.UNDO_BUCKET]] = books[at.UNDO_BUCKET_NET];
    }
    books[at.UNDO_WORD] = 0;
    for (let bucket = layout.firstBucketWord; bucket < layout.booksWords; bucket += at.BUCKET_WORDS) {
      if (books[bucket + at.LOAD] !== books[bucket + at.NET])
        books[bucket + at.LOAD] = books[bucket + at.NET];
    }
    for (const { number } of this.scheduler.queues) {
      tallies[at.LOST + number] += heldIn(tallies, books, number);
      this.settled = (this.settled + tallies[at.FINISHED + number] + tallies[at.LOST + number]) | 0;
    }
    this.post.store(at.SETTLED, this.settled);
  }

  create(queue: number, hash: number): void {
    this.tallies[at.CREATED + queue]++;
    this.books[this.layout.bucketWord(hash) + at.LOAD]++;
  }

  /** Counts an event that this worker holds towards another flow. */
  reassign(fromHash: number, toHash: number): void {
    this.books[this.layout.bucketWord(toHash) + at.LOAD]++;
    this.books[this.layout.bucketWord(fromHash) + at.LOAD]--;
  }

  /** Takes back the expiry of a timer that was cleared while it waited. */
  withdraw(queue: number, hash: number): void {
    this.tallies[at.CREATED + queue]--;
    this.books[this.layout.bucketWord(hash) + at.LOAD]--;
    this.unshown++;
  }

  /** `how` is FINISHED or LOST. */
  settle(how: number, queue: number, hash: number): void {
    this.tallies[how + queue]++;
    this.books[this.layout.bucketWord(hash) + at.LOAD]--;
    this.settled = (this.settled + 1) | 0;
    if (++this.unshown >= this.maxUnshown) this.showRoom();
  }

  /** `what` is REFUSED or ERRORS. */
  count(what: number, queue: number, events: number): void {
    this.tallies[what + queue] += events;
  }

  /** Lets the others see the room that settled events have left. */
  showRoom(): void {
    if (this.unshown === 0) return;
    this.unshown = 0;
    this.post.store(at.SETTLED, this.settled);
    this.post.announceRoom();
  }

  position(word: number): number {
    return this.books[word];
  }

  /** Moves a position past a record that is no event. */
  setPosition(word: number, position: number): void {
    this.books[word] = position;
  }

  /**
   * Moves a position past an event, which thereby goes into a channel (1) or comes out of one (-1). The
   * note counts only while its position has not moved, so a note that is half written is never followed.
   */
  move(direction: number, queue: number, hash: number, word: number, position: number): void {
    const { books } = this;
    const queueWord = at.QUEUE_NETS + queue;
    const bucketWord = this.layout.bucketWord(hash) + at.NET;
    const queueNet = books[queueWord];
    const bucketNet = books[bucketWord];
    books[at.UNDO_QUEUE] = queueWord;
    books[at.UNDO_QUEUE_NET] = queueNet;
    books[at.UNDO_BUCKET] = bucketWord;
    books[at.UNDO_BUCKET_NET] = bucketNet;
    books[at.UNDO_POSITION] = books[word];
    books[at.UNDO_WORD] = word;
    books[queueWord] = queueNet + direction;
    books[bucketWord] = bucketNet + direction;
    books[word] = position;
  }
}
