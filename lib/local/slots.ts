// The table of one worker's timer slots: which are in use, under which id, and how their earlier
// timers ended.
//
//   FREE ──▶ RESERVED (for a remote add) ──▶ PENDING ◀──▶ RUNNING
//    ▲ └──────────(a local add)──────────────▶  │            │
//    └──────────────────────────────────────────┴────────────┘  a new lap, and so a new id

import type { Finished, TimerId } from '../base/types.js';
import type { Member } from '../group/member.js';
import type { Membership } from '../group/membership.js';
import { Records, TAGGED } from '../wheel/records.js';
import { FIRST_SLOT, GENERATION_MASK, generationOf, makeId, slotOf } from './ids.js';

/** Zero, so that the slots of an unused ring are reserved without a write. */
export const RESERVED = 0;
export const FREE = 1;
export const PENDING = 2;
export const RUNNING = 3;

// How a timer ended, as two bits of history.
export const REFUSED = 0;
export const EXPIRED = 1;
export const CANCELED = 2;

// A slot is the tag in its key's record:   lap (22) | the last four outcomes (8) | state (2)
const STATE_BITS = 2;
const STATE_MASK = 3;
const OUTCOME_BITS = 2;
const OUTCOME_MASK = 3;
const REMEMBERED_LAPS = 4;
const HISTORY_MASK = 0xff << STATE_BITS;
const LAP_SHIFT = 10;
const ONE_LAP = 1 << LAP_SHIFT;

/**
 * A finished slot rests until this many others have finished. So its four outcomes span 65,536
 * timers, and its 2^22 generations span 2^36.
 */
const RESTING_SLOTS = 16_384;
const FINISHED: readonly Finished[] = ['stale', 'expired', 'already-canceled'];

export class Slots {
  readonly records: Records;
  /** Slots from here up have never been used. */
  private end: number;
  /** A circular queue of the free slots, oldest first. */
  private free: Int32Array;
  private freeHead = 0;
  private freeCount = 0;
  /** The first lap that no slot has reached. */
  private unreachedLap = 1;
  private readonly membership: Membership;
  private readonly worker: number;
  private readonly epoch: number;

  constructor({ membership, epoch, group }: Member) {
    this.membership = membership;
    this.worker = membership.worker;
    this.epoch = epoch;
    this.end = FIRST_SLOT + group.layout.workers * group.layout.ringSize;
    this.records = new Records(TAGGED, this.end);
    this.free = new Int32Array(this.records.capacity);
    this.records.setTag(0, FREE);
  }

  idOf(slot: number): TimerId {
    return this.idIn(slot, this.records.tag(slot));
  }

  /** The state of the timer that an id names; FREE for any number that names none. */
  stateOf(id: number): number {
    const slot = slotOf(id);
    if (slot >= this.end) return FREE;
    const tag = this.records.tag(slot);
    return this.idIn(slot, tag) === id ? tag & STATE_MASK : FREE;
  }

  state(slot: number): number {
    return this.records.tag(slot) & STATE_MASK;
  }

  setState(slot: number, state: number): void {
    this.records.setTag(slot, (this.records.tag(slot) & ~STATE_MASK) | state);
  }

  /** How the timer of one of this worker's ids ended. */
  outcomeOf(id: number): Finished {
    const slot = slotOf(id);
    if (slot >= this.end) return 'stale';
    const lapsSince = (generationOf(this.idOf(slot)) - generationOf(id) - 1) & GENERATION_MASK;
    if (lapsSince >= REMEMBERED_LAPS) return 'stale';
    const history = this.records.tag(slot) >>> STATE_BITS;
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

  /**
   * Sets a slot aside for the next add at one place in the incoming rings, and returns it. A reserved slot has
   * no deadline, so that field holds the place instead. It is stored plus one, since 0 marks a first lap.
   */
  reserve(ringPlace: number): number {
    const slot = this.take();
    this.setState(slot, RESERVED);
    this.records.setDeadline(slot, FIRST_SLOT + ringPlace);
    return slot;
  }

  /** The place for which a slot is reserved. */
  ringPlaceOf(slot: number): number {
    return (this.records.deadline(slot) || slot) - FIRST_SLOT;
  }

  release(slot: number, outcome: number): void {
    const { records, free } = this;
    const tag = records.tag(slot);
    const history = (((tag & HISTORY_MASK) << OUTCOME_BITS) | (outcome << STATE_BITS)) & HISTORY_MASK;
    const next = ((tag & -ONE_LAP) + ONE_LAP) | history | FREE;
    if (next >>> LAP_SHIFT === this.unreachedLap) this.reachNextLap();
    records.setTag(slot, next);

    const tail = this.freeHead + this.freeCount++;
    free[tail < free.length ? tail : tail - free.length] = slot;
  }

  private idIn(slot: number, tag: number): TimerId {
    return makeId(this.epoch + (tag >>> LAP_SHIFT), this.worker, slot);
  }

  private reachNextLap(): void {
    this.unreachedLap = (this.unreachedLap + 1) & GENERATION_MASK;
    this.membership.useNextGeneration();
  }

  private takeUnused(): number {
    if (this.end === this.free.length) this.grow();
    return this.end++;
  }

  private grow(): void {
    const old = this.free;
    this.records.growFor(old.length);
    const free = new Int32Array(this.records.capacity);
    for (let i = 0; i < this.freeCount; i++) free[i] = old[(this.freeHead + i) % old.length];
    this.free = free;
    this.freeHead = 0;
  }
}
