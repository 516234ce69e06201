// Keys that were scheduled in the past. The wheel has no buckets behind its cursor, so they wait here,
// and come out in the order of their deadlines.
//
//   ARRIVED ──the next advance──▶ RELEASED ──the end of the round──▶ SORTED ──▶ the wheel
//
// They nearly always arrive in order. If they did not, a radix sort orders them, one entry to a step.
// Those steps count towards a call's limit, as cascading does.

import { assert } from '../../util/base/assert.js';
import type { Buckets } from './buckets.js';
import { ENTRY_WORDS, KEY, KEY_STAMP } from './chunks.js';
import { deadlineOf, type KeyTable, stampOf } from './keys.js';
import { WHEEL_BUCKETS } from './levels.js';

const ARRIVED = WHEEL_BUCKETS;
const RELEASED = ARRIVED + 1;
export const SORTED = RELEASED + 1;
const FIRST_DIGIT = SORTED + 1;
const RADIX = 64;
/** The wheel's own buckets, and those of this file. */
export const ALL_BUCKETS = FIRST_DIGIT + RADIX;

/** What is known about the ticks of one queue. */
class Span {
  earliest = Infinity;
  latest = -Infinity;
  isInOrder = true;

  include(earliest: number, latest: number, isInOrder: boolean): void {
    if (!isInOrder || earliest < this.latest) this.isInOrder = false;
    if (earliest < this.earliest) this.earliest = earliest;
    if (latest > this.latest) this.latest = latest;
  }

  moveTo(other: Span): void {
    other.include(this.earliest, this.latest, this.isInOrder);
    this.clear();
  }

  clear(): void {
    this.earliest = Infinity;
    this.latest = -Infinity;
    this.isInOrder = true;
  }
}

export class Overdue {
  private readonly arrived = new Span();
  private readonly released = new Span();
  private readonly sorting = new Span();
  /** What the digit of the present pass is worth in ticks; Infinity when no pass is left. */
  private unit = Infinity;

  constructor(
    private readonly buckets: Buckets,
    private readonly table: KeyTable,
  ) {}

  /** Returns the bucket for a key that is scheduled at a tick in the past. */
  admit(tick: number): number {
    this.arrived.include(tick, tick, true);
    return ARRIVED;
  }

  /** The earliest tick among the keys that wait for an advance, or Infinity. */
  earliestArrived(): number {
    return this.arrived.earliest;
  }

  release(): void {
    if (this.arrived.earliest === Infinity) return;
    this.buckets.append(ARRIVED, RELEASED);
    this.arrived.moveTo(this.released);
  }

  hasReleased(): boolean {
    return this.released.earliest !== Infinity;
  }

  /** Begins to sort the keys that were released. */
  beginSort(): void {
    DEV: assert(this.buckets.isEmpty(SORTED), 'the last sort has been filed');
    const { sorting } = this;
    this.buckets.append(RELEASED, SORTED);
    sorting.clear();
    this.released.moveTo(sorting);
    this.unit = sorting.isInOrder ? Infinity : 1;
  }

  /** Does one step of the sort. Returns false if there was none left, so that SORTED is in order. */
  sortOn(): boolean {
    if (this.unit === Infinity) return false;
    if (this.buckets.isEmpty(SORTED)) this.endPass();
    else this.moveToDigit();
    return true;
  }

  private moveToDigit(): void {
    const head = this.buckets.head(SORTED);
    const key = head.words[head.start + KEY];
    const stamp = head.words[head.start + KEY_STAMP];
    this.buckets.removeBefore(SORTED, head, head.start + ENTRY_WORDS);
    // A key that was canceled or moved later meanwhile may land anywhere: it will not run in this round.
    const ticks =
      stampOf(this.table, key) === stamp ? deadlineOf(this.table, key) - this.sorting.earliest : 0;
    this.buckets.push(FIRST_DIGIT + (Math.floor(ticks / this.unit) % RADIX), key, stamp, 0);
  }

  private endPass(): void {
    for (let digit = 0; digit < RADIX; digit++) this.buckets.append(FIRST_DIGIT + digit, SORTED);
    this.unit *= RADIX;
    if (this.unit > this.sorting.latest - this.sorting.earliest) this.unit = Infinity;
  }
}
