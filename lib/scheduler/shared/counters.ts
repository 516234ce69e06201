// One worker's count of the events in flight, kept so that it comes out right after a death at any step.
//
// An event is always either in a channel or held by one worker. For each queue, and for each bucket of
// flows, a worker counts two things:
//
//   open = the events that it has created, less those that it has finished or lost
//   net  = the events that it has put into channels, less those that it has taken out
//
// The sum of all that are open is what is in flight. A worker's open less its net is what it holds, and so what
// is lost if it dies. Creating or finishing an event changes one number for each queue or bucket, so a death
// leaves each of them right. A move changes the nets and a position together, so it notes first how to undo it.

import { gaugeView, tallyView } from '../../util/runtime/shared.js';
import { hashOfFlow } from './flow.js';
import * as at from './layout.js';
import type { OpenScheduler } from './scheduler.js';
import type { OwnStatus } from './status.js';
import type { Flow } from './types.js';

/** Room is shown to the other workers after at most this many events. */
export const MAX_UNSHOWN = 64;

/** Records begin at even words, so no channel ever has this position. */
const NO_POSITION = 1;

/** A view of one worker's counters, which any thread may read. */
export class Counters {
  readonly words: Int32Array;
  readonly statistics: Float64Array;

  constructor({ buffer, layout }: OpenScheduler, worker: number) {
    this.words = gaugeView(buffer, layout.countersByte(worker), layout.countersWords);
    this.statistics = tallyView(buffer, layout.statisticsByte(worker), at.STATISTICS);
  }

  /** A counter of a worker that is gone, without the move that it may have died in. */
  finalValue(word: number): number {
    const { words } = this;
    const channel = words[at.UNDO_CHANNEL];
    if (channel === 0 || words[channel] !== words[at.UNDO_POSITION]) return words[word];
    if (word === channel + at.EVENTS) return words[at.UNDO_EVENTS];
    if (word === words[at.UNDO_QUEUE]) return words[at.UNDO_QUEUE_NET];
    return word === words[at.UNDO_BUCKET] ? words[at.UNDO_BUCKET_NET] : words[word];
  }

  /** How many of a queue's events a worker held when it went. */
  lostAtEnd(queue: number): number {
    const { statistics } = this;
    const open =
      statistics[at.CREATED + queue] - statistics[at.FINISHED + queue] - statistics[at.LOST + queue];
    return (open - this.finalValue(at.QUEUE_NETS + queue)) | 0;
  }
}

/** The counters as their own worker sees them. Only that worker writes them. */
export class OwnCounters extends Counters {
  private readonly bucketShift = this.scheduler.layout.bucketShift;
  private readonly maxUnshown = Math.min(MAX_UNSHOWN, this.scheduler.maxEvents >> 3);
  private settled = 0;
  /** How many entries the log of freed room has had, and how many of them the others have been shown. */
  private freed = 0;
  private shownFreed = 0;

  constructor(
    private readonly scheduler: OpenScheduler,
    private readonly status: OwnStatus,
  ) {
    super(scheduler, status.worker);
  }

  /** Writes off what an earlier manager held. If this thread dies in here, its successor can repeat the work. */
  recover(): void {
    const { words, statistics } = this;
    const moved = [words[at.UNDO_CHANNEL] + at.EVENTS, words[at.UNDO_QUEUE], words[at.UNDO_BUCKET]];
    if (words[at.UNDO_CHANNEL] !== 0) for (const word of moved) words[word] = this.finalValue(word);
    words[at.UNDO_CHANNEL] = 0;
    const { layout } = this.scheduler;
    for (let word = layout.statesWord(at.ANY_BUCKET); word < layout.statesWord(layout.buckets); word++)
      if (words[word] !== 0) words[word] = 0;
    const end = at.bucketWord(layout.buckets);
    for (let word = at.FIRST_BUCKET; word < end; word += at.BUCKET_WORDS) {
      if (words[word + at.OPEN] !== words[word + at.NET]) words[word + at.OPEN] = words[word + at.NET];
    }
    for (const { number } of this.scheduler.queues) {
      statistics[at.LOST + number] += this.lostAtEnd(number);
      this.settled = (this.settled + statistics[at.FINISHED + number] + statistics[at.LOST + number]) | 0;
    }
    this.freed = this.status.load(this.status.worker, at.FREED);
    this.shownFreed = this.freed;
    this.status.store(at.SETTLED, this.settled);
  }

  create(queue: number, hash: number): void {
    this.statistics[at.CREATED + queue]++;
    this.words[at.bucketWord(hash >>> this.bucketShift) + at.OPEN]++;
  }

  /** Counts an event that this worker holds towards another flow. */
  reassign(fromHash: number, toHash: number): void {
    this.words[at.bucketWord(toHash >>> this.bucketShift) + at.OPEN]++;
    this.free(fromHash);
  }

  /** Takes back the expiry of a timer that was cleared while it waited. */
  withdraw(queue: number, hash: number): void {
    this.statistics[at.CREATED + queue]--;
    this.free(hash);
  }

  /** `how` is FINISHED or LOST. */
  settle(how: number, queue: number, hash: number): void {
    this.statistics[how + queue]++;
    this.settled = (this.settled + 1) | 0;
    this.free(hash);
  }

  /** Counts a flow that has got state (1) or lost it (-1). Text is not hashed, since only numbers name streams. */
  countState(flow: Flow, change: number): void {
    const bucket = typeof flow === 'number' ? hashOfFlow(flow) >>> this.bucketShift : at.ANY_BUCKET;
    this.words[this.scheduler.layout.statesWord(bucket)] += change;
  }

  /** `what` is REFUSED or ERRORS. */
  count(what: number, queue: number, events: number): void {
    this.statistics[what + queue] += events;
  }

  /** Lets the others see the room that has been freed. */
  showRoom(): void {
    if (this.freed === this.shownFreed) return;
    this.shownFreed = this.freed;
    this.status.store(at.SETTLED, this.settled);
    this.status.store(at.FREED, this.freed);
    this.status.announceRoom();
  }

  /** Moves this worker's side of a channel past a record that is no event. */
  skip(channel: number, position: number): void {
    this.words[channel] = position;
  }

  /**
   * Moves this worker's side of a channel past an event, which thereby goes in (1) or comes out (-1). The note
   * counts only from its last write until the position has moved.
   */
  move(direction: number, queue: number, hash: number, channel: number, position: number): void {
    const { words } = this;
    const queueWord = at.QUEUE_NETS + queue;
    const bucketWord = (at.bucketWord(hash >>> this.bucketShift) + at.NET) | 0;
    const eventsWord = (channel + at.EVENTS) | 0;
    const queueNet = words[queueWord];
    const bucketNet = words[bucketWord];
    const events = words[eventsWord];
    words[at.UNDO_POSITION] = NO_POSITION;
    words[at.UNDO_CHANNEL] = channel;
    words[at.UNDO_EVENTS] = events;
    words[at.UNDO_QUEUE] = queueWord;
    words[at.UNDO_QUEUE_NET] = queueNet;
    words[at.UNDO_BUCKET] = bucketWord;
    words[at.UNDO_BUCKET_NET] = bucketNet;
    words[at.UNDO_POSITION] = words[channel];
    words[queueWord] = queueNet + direction;
    words[bucketWord] = bucketNet + direction;
    words[eventsWord] = events + 1;
    words[channel] = position;
  }

  private free(hash: number): void {
    const { words, freed } = this;
    const bucket = hash >>> this.bucketShift;
    words[at.bucketWord(bucket) + at.OPEN]--;
    words[at.FREED_LOG + (freed & (at.FREED_LOG_WORDS - 1))] = bucket;
    this.freed = (freed + 1) | 0;
    if (((this.freed - this.shownFreed) | 0) >= this.maxUnshown) this.showRoom();
  }
}
