// The table of one worker's timer slots: which are in use, under which id, and how their earlier
// timers ended.
//
//   FREE ──▶ RESERVED (for a remote add) ──▶ PENDING ◀──▶ RUNNING
//    ▲ └──────────(a local add)──────────────▶  │            │
//    └──────────────────────────────────────────┴────────────┘  a new lap, and so a new id

import type { Seat } from '../group/membership.js';
import { capacityFor, copyInto } from '../growth.js';
import type { Finished, TimerId } from '../types.js';
import { FIRST_SLOT, GENERATION_MASK, generationOf, makeId, slotOf } from './ids.js';

/** Zero, so that the slots of an unused ring are reserved without a write. */
export const RESERVED = 0;
const FREE = 1;
export const PENDING = 2;
export const RUNNING = 3;

// How a timer ended, as two bits of history.
export const REFUSED = 0;
export const EXPIRED = 1;
export const CANCELED = 2;

// A slot is two words. The tag is its lap, then its state.
const TAG = 0;
const HISTORY = 1;
const SLOT_WORDS = 2;
const STATE_BITS = 2;
const STATE_MASK = 3;
const OUTCOME_BITS = 2;
const OUTCOME_MASK = 3;
const REMEMBERED_LAPS = 16;

/**
 * A finished slot rests until this many others have finished. So its 16 outcomes span 65,536
 * timers, and its 2^22 generations span 2^34.
 */
const RESTING_SLOTS = 4096;
const FINISHED: readonly Finished[] = ['stale', 'expired', 'already-canceled'];

export class Slots {
  private words: Int32Array;
  /** Slots from here up have never been used. */
  private end: number;
  /** A circular queue of the free slots, oldest first. */
  private free: Int32Array;
  private freeHead = 0;
  private freeCount = 0;
  /** The tag of a free slot in the first lap that no slot has reached. */
  private unreachedTag = (1 << STATE_BITS) | FREE;
  private readonly seat: Seat;
  private readonly worker: number;
  private readonly term: number;

  constructor(seat: Seat, term: number, reservedSlots: number) {
    this.seat = seat;
    this.worker = seat.worker;
    this.term = term;
    this.end = FIRST_SLOT + reservedSlots;
    this.free = new Int32Array(capacityFor(this.end));
    this.words = new Int32Array(this.free.length * SLOT_WORDS);
    this.words[TAG] = FREE;
  }

  idOf(slot: number): TimerId {
    return makeId(this.term + (this.words[slot * SLOT_WORDS + TAG] >>> STATE_BITS), this.worker, slot);
  }

  /** The state of the timer that an id names; FREE for any number that names none. */
  stateOf(id: number): number {
    const slot = slotOf(id);
    return slot < this.end && this.idOf(slot) === id ? this.state(slot) : FREE;
  }

  state(slot: number): number {
    return this.words[slot * SLOT_WORDS + TAG] & STATE_MASK;
  }

  setState(slot: number, state: number): void {
    const word = slot * SLOT_WORDS + TAG;
    this.words[word] = (this.words[word] & ~STATE_MASK) | state;
  }

  /** How the timer of one of this worker's ids ended. */
  outcomeOf(id: number): Finished {
    const slot = slotOf(id);
    if (slot >= this.end) return 'stale';
    const lapsSince = (generationOf(this.idOf(slot)) - generationOf(id) - 1) & GENERATION_MASK;
    if (lapsSince >= REMEMBERED_LAPS) return 'stale';
    const history = this.words[slot * SLOT_WORDS + HISTORY];
    return FINISHED[(history >>> (lapsSince * OUTCOME_BITS)) & OUTCOME_MASK];
  }

  /** Returns a slot, whose state the caller sets. */
  take(): number {
    if (this.freeCount <= RESTING_SLOTS) return this.takeUnused();
    const slot = this.free[this.freeHead];
    this.freeHead = this.freeHead + 1 === this.free.length ? 0 : this.freeHead + 1;
    this.freeCount--;
    return slot;
  }

  release(slot: number, outcome: number): void {
    const { words, free } = this;
    const word = slot * SLOT_WORDS;
    const tag = ((words[word + TAG] | STATE_MASK) + 1) | FREE;
    if (tag === this.unreachedTag) this.reachNextLap();
    words[word + TAG] = tag;
    words[word + HISTORY] = (words[word + HISTORY] << OUTCOME_BITS) | outcome;

    const tail = this.freeHead + this.freeCount++;
    free[tail < free.length ? tail : tail - free.length] = slot;
  }

  private reachNextLap(): void {
    this.unreachedTag = (this.unreachedTag + (1 << STATE_BITS)) | 0;
    this.seat.useNextGeneration();
  }

  private takeUnused(): number {
    if (this.end === this.free.length) this.grow();
    return this.end++;
  }

  private grow(): void {
    const old = this.free;
    const free = new Int32Array(capacityFor(old.length + 1));
    for (let i = 0; i < this.freeCount; i++) free[i] = old[(this.freeHead + i) % old.length];
    this.words = copyInto(new Int32Array(free.length * SLOT_WORDS), this.words);
    this.free = free;
    this.freeHead = 0;
  }
}
