// Where everything lies in a scheduler's buffer. docs/design.md says who writes each word.
//
//   header | each worker's status | positions of each channel | each pair's loans | each worker's area
//
//   a worker's area:   statistics | counters | arena
//
// All zeros is the right first state of everything but the header, so unused pages are never touched.

import { LINE_BYTES, LINE_WORDS, wholeLines } from '../../core/group/layout.js';
import { MAX_WORKERS } from '../../core/group/options.js';
import { MAX_FLOW_BYTES } from './flow.js';

export const MAX_QUEUES = 64;

// The header, in Int32 words.
export const MAGIC = 0;
/** A hash of the scheduler's settings and of its group's identity. */
export const SETTINGS_HASH = 1;
/** A random number, which tells the schedulers of one group apart. */
export const IDENTITY = 2;
/** A doorbell bit for each worker that waits for room, or for the scheduler to be idle. */
export const WAITERS = LINE_WORDS;
/** How many ranges of flow numbers have been handed out. */
export const FLOW_RANGES = 2 * LINE_WORDS;
/** A count that changes whenever a producer finds a worker full. It shares a cache line that is seldom written. */
export const SHORTAGES = 2 * LINE_WORDS + 1;
/** A count that changes whenever a worker notes a hole. */
export const HOLES = 2 * LINE_WORDS + 2;
export const HEADER_WORDS = 3 * LINE_WORDS;

// A worker's status, in Int32 words. The first line seldom changes.
/** The epoch of the last manager that has had a port here. */
export const EPOCH = 0;
/** The serial number of the worker's port. The number is negative once the port has closed. */
export const PORT = 1;
/** The negated EPOCH, until a source of streams finds the manager gone and swaps in the era of that moment. */
export const GONE_BY = 2;
/** How many events the worker has finished or lost. */
export const SETTLED = LINE_WORDS;
/** How many of the worker's own events are ready or under way. */
export const BUSY = LINE_WORDS + 1;
/** Whether the worker has events that wait for room. */
export const IS_WAITING = LINE_WORDS + 2;
/** How many entries the worker has written to its log of freed room. */
export const FREED = LINE_WORDS + 3;
/** For each shared queue: UNLINKED, or else LINKED plus how many more handlers it could start. */
export const LINKS = 2 * LINE_WORDS;
export const UNLINKED = 0;
export const LINKED = 1;
const STATUS_WORDS = LINKS + MAX_QUEUES;

// There are two channels from each worker to each other one.
export const EVENT_LANE = 0;
export const MESSAGE_LANE = 1;
export const LANES = 2;
export const PUBLISHED = 0;
export const CONSUMED = LINE_WORDS;
const POSITIONS_WORDS = 2 * LINE_WORDS;

// The loans from one worker to another, in Int32 words. balance/loan-claims.ts explains them.
export const LAST_LOAN = 0;
export const CLAIMS = 256;
export const FIRST_CLAIM = LINE_WORDS;
export const FIRST_FLOW_KEY = FIRST_CLAIM + CLAIMS;
const LOANS_WORDS = FIRST_FLOW_KEY + CLAIMS;

// A worker's statistics, in Float64 values: a run of each kind, with one value for each queue.
export const CREATED = 0;
export const FINISHED = MAX_QUEUES;
export const LOST = 2 * MAX_QUEUES;
export const REFUSED = 3 * MAX_QUEUES;
export const ERRORS = 4 * MAX_QUEUES;
export const STATISTICS = 5 * MAX_QUEUES;

// A worker's counters, in Int32 words. counters.ts explains them. Word 0 is never a position.
export const UNDO_CHANNEL = 1;
export const UNDO_POSITION = 2;
export const UNDO_EVENTS = 3;
export const UNDO_QUEUE = 4;
export const UNDO_QUEUE_NET = 5;
export const UNDO_BUCKET = 6;
export const UNDO_BUCKET_NET = 7;
export const QUEUE_NETS = LINE_WORDS;
// The worker's side of a channel has a position, and then the number of events that have passed that position.
export const EVENTS = 1;
const SIDE_WORDS = 2;
const WRITTEN = QUEUE_NETS + MAX_QUEUES;
const READ = WRITTEN + MAX_WORKERS * LANES * SIDE_WORDS;
/** A ring of the buckets in which the worker has last freed room. */
export const FREED_LOG = READ + MAX_WORKERS * LANES * SIDE_WORDS;
export const FREED_LOG_WORDS = 8192;
// A bucket counts the flows whose hashes begin alike.
export const FIRST_BUCKET = FREED_LOG + FREED_LOG_WORDS;
export const OPEN = 0;
export const NET = 1;
export const BUCKET_WORDS = 2;
/** Stands for all buckets, or for one that is not known, in `statesWord` and `holeWord`. */
export const ANY_BUCKET = -1;
const MIN_BUCKETS = 4096;
/** There are this many buckets for each flow that it takes to fill the scheduler, if that is more. */
const BUCKETS_PER_FULL_FLOW = 4;

// A record in an arena: two Int32 words, two Float64 values, two more words, and then any text and bytes.
export const HEAD = 0;
export const HASH = 1;
export const FLOW_VALUE = 1;
export const DATA_VALUE = 2;
export const TAG = 6;
/** A loan's epoch, or the origin of a stream's forward. */
export const EXTRA = 7;
export const RECORD_WORDS = 8;
/** The record that ends a block has only a head, and the start of the next block. */
export const NEXT_BLOCK = 1;
export const LINK_WORDS = 2;

const MIN_BLOCK_WORDS = 4096;
/** Each channel has this many blocks of its own, so that it can always make progress. All other blocks are shared. */
export const OWN_BLOCKS = 2;
/** The shared blocks of all arenas take at most this many addresses, unless small events need more. */
const SHARED_BUDGET_BYTES = 2 ** 30;

/** Text and bytes take a whole number of Float64 values. */
export const wordsFor = (bytes: number): number => ((bytes + 7) >> 3) << 1;

/** These give the words, in a worker's counters, of a bucket and of the worker's side of a channel. */
export const bucketWord = (bucket: number): number => (FIRST_BUCKET + bucket * BUCKET_WORDS) | 0;
export const writtenWord = (consumer: number, lane: number): number =>
  WRITTEN + (consumer * LANES + lane) * SIDE_WORDS;
export const readWord = (producer: number, lane: number): number =>
  READ + (producer * LANES + lane) * SIDE_WORDS;

export interface Limits {
  readonly maxEvents: number;
  readonly maxFlowEvents: number;
  readonly maxDataBytes: number;
}

export class SchedulerLayout {
  readonly buckets: number;
  /** A hash that is shifted right by this much is its bucket. */
  readonly bucketShift: number;
  readonly countersWords: number;
  readonly blockWords: number;
  readonly firstSharedBlock: number;
  readonly blocks: number;
  /** The size of the header, the statuses, the positions and the loans, which one view covers. */
  readonly controlWords: number;
  readonly byteLength: number;
  private readonly areaBytes: number;

  constructor(
    readonly workers: number,
    { maxEvents, maxFlowEvents, maxDataBytes }: Limits,
  ) {
    const leastBuckets = Math.max(MIN_BUCKETS, (BUCKETS_PER_FULL_FLOW * maxEvents) / maxFlowEvents);
    const bucketBits = Math.ceil(Math.log2(leastBuckets));
    this.buckets = 1 << bucketBits;
    this.bucketShift = (32 - bucketBits) | 0;
    this.countersWords = this.holeWord(this.buckets);

    // Text takes two bytes for each code unit, and has at most as many units as its UTF-8 has bytes.
    const largest = RECORD_WORDS + wordsFor(2 * MAX_FLOW_BYTES) + wordsFor(2 * maxDataBytes);
    this.blockWords = Math.max(MIN_BLOCK_WORDS, largest + LINK_WORDS) | 0;
    const blocksFor = (words: number): number =>
      Math.ceil(maxEvents / 2 / Math.floor((this.blockWords - LINK_WORDS) / words));
    const affordable = Math.floor(SHARED_BUDGET_BYTES / workers / (4 * this.blockWords));
    this.firstSharedBlock = workers * LANES * OWN_BLOCKS;
    this.blocks =
      this.firstSharedBlock + Math.max(Math.min(blocksFor(largest), affordable), blocksFor(RECORD_WORDS));

    this.controlWords = this.loansWord(workers, 0);
    const arenaBytes = wholeLines(4 * this.blocks * this.blockWords);
    this.areaBytes = 8 * STATISTICS + wholeLines(4 * this.countersWords) + arenaBytes + LINE_BYTES;
    this.byteLength = this.statisticsByte(workers);
  }

  /** The word in a worker's counters that says how many flows of a bucket have state that a death would take. */
  statesWord(bucket: number): number {
    return bucketWord(this.buckets) + 1 + bucket;
  }

  /** The word in a worker's counters that holds the era of the worker's latest hole in a bucket. */
  holeWord(bucket: number): number {
    return this.statesWord(this.buckets) + 1 + bucket;
  }

  statusWord(worker: number): number {
    return HEADER_WORDS + worker * STATUS_WORDS;
  }

  positionsWord(producer: number, consumer: number, lane: number): number {
    const channel = (producer * this.workers + consumer) * LANES + lane;
    return this.statusWord(this.workers) + channel * POSITIONS_WORDS;
  }

  loansWord(lender: number, borrower: number): number {
    return this.positionsWord(this.workers, 0, 0) + (lender * this.workers + borrower) * LOANS_WORDS;
  }

  statisticsByte(worker: number): number {
    return wholeLines(4 * this.controlWords) + worker * this.areaBytes;
  }

  countersByte(worker: number): number {
    return this.statisticsByte(worker) + 8 * STATISTICS;
  }

  arenaByte(worker: number): number {
    return this.countersByte(worker) + wholeLines(4 * this.countersWords);
  }

  /** Where a channel begins in its producer's arena. Positions count from there, so that they start at 0. */
  firstWord(consumer: number, lane: number): number {
    return (consumer * LANES + lane) * OWN_BLOCKS * this.blockWords;
  }
}
