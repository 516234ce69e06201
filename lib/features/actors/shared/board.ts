// The words that the caller's thread shares with the threads of its actors.
//
// Each pending call has a claim, in the slot that its message names. An actor begins the call by that claim, and the
// caller withdraws it by the same, so a call that is said not to have begun never will.
//
// Each thread also has the weight of its messages that wait for the caller's listeners: in all, and by buckets of keys.

import { LINE_WORDS } from '../../../core/group/layout.js';
import { Claims, hashOfFlow } from '../../../scheduler/internals.js';
import { atomics, int32View } from '../../../util/runtime/shared.js';
import type { Key } from './types.js';

const MAX_TICKET = 2 ** 30 - 1;
const UNLIMITED = 2 ** 30;

// The caller has the first area, and each thread the area of its worker id. The claims come after those.
/** 0 until the close, and then how many `onEnd` hooks may be under way on a thread. */
const CLOSING = 0;
const IS_HELD = 1;
export const INSTANCES = 0;
const UNSAVED = 1;
export const MESSAGES = LINE_WORDS;
export const WEIGHT = LINE_WORDS + 1;
const FIRST_BUCKET = 2 * LINE_WORDS;
const BUCKETS = 4096;
const AREA_WORDS = FIRST_BUCKET + BUCKETS;

/** With more than this waiting on a thread, the keys of its heavy buckets begin no turn. */
export const CROWDED_BYTES = 32 * 2 ** 20;
/** On a crowded thread at least one bucket is over this limit, since the limit is below their average. */
export const HEAVY_BYTES = CROWDED_BYTES / BUCKETS;
/** About what a message takes in memory beside its bytes. */
const OVERHEAD_BYTES = 128;

export const weightOf = ({ length }: { length: number }): number => length + OVERHEAD_BYTES;

/** A hash's highest bits choose the thread. */
export const bucketOf = (key: Key | undefined): number => (hashOfFlow(key ?? 0) >>> 12) % BUCKETS;

/** Names one offer of a claim. */
export interface Ticket {
  readonly slot: number;
  readonly ticket: number;
}

export class Board {
  private readonly words: Int32Array;
  private readonly claims: Claims;
  private lastTicket = 0;

  static bytesFor(threads: number, slots: number): number {
    return 4 * ((threads + 1) * AREA_WORDS + slots);
  }

  constructor(buffer: SharedArrayBuffer, threads: number) {
    this.words = int32View(buffer, 0, buffer.byteLength / 4);
    this.claims = new Claims(this.words, (threads + 1) * AREA_WORDS);
  }

  /** Returns a new ticket, so that a copy of an earlier offer which is still in a pipe cannot begin. */
  offer(slot: number): number {
    this.lastTicket = (this.lastTicket % MAX_TICKET) + 1;
    this.claims.offer(slot, this.lastTicket);
    return this.lastTicket;
  }

  isOffered({ slot, ticket }: Ticket): boolean {
    return this.claims.state(slot) === ticket;
  }

  /** Returns false if it has begun. */
  withdraw({ slot, ticket }: Ticket): boolean {
    return this.claims.recall(slot, ticket);
  }

  /** Returns false if it was withdrawn. */
  begin({ slot, ticket }: Ticket): boolean {
    return this.claims.begin(slot, ticket, ticket);
  }

  /** While it is held, the threads begin no turn. */
  showHeld(isHeld: boolean): void {
    atomics.store(this.words, IS_HELD, Number(isHeld));
  }

  isHeld(): boolean {
    return atomics.load(this.words, IS_HELD) !== 0;
  }

  showClosing(concurrency: number): void {
    atomics.store(this.words, CLOSING, Math.min(concurrency, UNLIMITED));
  }

  isClosing(): boolean {
    return atomics.load(this.words, CLOSING) !== 0;
  }

  concurrency(): number {
    const concurrency = atomics.load(this.words, CLOSING);
    return concurrency === UNLIMITED ? Infinity : concurrency;
  }

  /** Reads one of a thread's counts, such as INSTANCES, MESSAGES or WEIGHT. */
  load(worker: number, word: number): number {
    return atomics.load(this.words, worker * AREA_WORDS + word);
  }

  /** Counts instances that were dropped during the close, with no `onEnd` that went well. */
  countUnsaved(worker: number, instances: number): void {
    if (this.isClosing()) atomics.add(this.words, worker * AREA_WORDS + UNSAVED, instances);
  }

  /** Those, and the ones that are left. */
  unsavedOn(worker: number): number {
    return this.load(worker, UNSAVED) + this.load(worker, INSTANCES);
  }

  /** For the thread itself, or for the caller once that has died. */
  showInstances(worker: number, count: number): void {
    atomics.store(this.words, worker * AREA_WORDS + INSTANCES, count);
  }

  /** Counts messages that are sent, or with negative numbers, taken. Returns what their bucket weighs then. */
  weigh(worker: number, bucket: number, messages: number, weight: number): number {
    const area = worker * AREA_WORDS;
    atomics.add(this.words, area + MESSAGES, messages);
    atomics.add(this.words, area + WEIGHT, weight);
    return atomics.add(this.words, area + FIRST_BUCKET + bucket, weight) + weight;
  }

  isHeavy(worker: number, bucket: number): boolean {
    return this.load(worker, FIRST_BUCKET + bucket) > HEAVY_BYTES;
  }

  /** For the caller, while the worker has no thread. */
  clearWeights(worker: number): void {
    for (let word = MESSAGES; word < AREA_WORDS; word++)
      atomics.store(this.words, worker * AREA_WORDS + word, 0);
  }
}
