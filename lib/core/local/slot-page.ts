// One page of a worker's slots: their fields in the wheel, their callbacks and arguments, and which of them are free.

import { assert } from '../../util/base/assert.js';
import { countBits } from '../../util/containers/bits.js';
import { KeyPage, PAGE_KEYS, PAGE_MASK, STAMP, TAG, TO_VALUE, wordOf } from '../wheel/keys.js';
import { lapIn, tagOfLap } from './outcomes.js';

export const WORD_SHIFT = 5;
export const WORD_SLOTS = 1 << WORD_SHIFT;
const PAGE_WORDS = PAGE_KEYS >> WORD_SHIFT;
export const BIT_MASK = WORD_SLOTS - 1;

/** A slot has two items in `refs`: its job at the index of its deadline, and then its argument. */
export const ARG = 1;

/** Laps that differ by this much may lie on both sides of a wrap, so that the highest is not the latest. */
const MAX_LAP_SPREAD = 65_536;

/** What is left of a page that was given back: each slot's tag, or the one tag that they all have. */
export type SavedTags = Int32Array | number;

export const savedTagOf = (savedTags: SavedTags, slot: number): number =>
  typeof savedTags === 'number' ? savedTags : savedTags[slot & PAGE_MASK];

/** Forgets the outcomes. Every slot goes on from the highest lap, so no old id comes back. */
export function withoutOutcomes(savedTags: Int32Array): SavedTags {
  const highest = savedTags.reduce((most, tag) => Math.max(most, lapIn(tag)), 0);
  return savedTags.every((tag) => highest - lapIn(tag) < MAX_LAP_SPREAD) ? tagOfLap(highest) : savedTags;
}

export class SlotPage extends KeyPage {
  /** How many of the page's slots are in use. */
  used = 0;
  /** A bit for each free slot. */
  readonly freeBits = new Int32Array(PAGE_WORDS).fill(-1);
  refs: unknown[] = [];

  /** The first `taken` slots start out in use. */
  constructor(firstSlot: number, taken: number, savedTags: SavedTags) {
    super();
    this.growFor(firstSlot + Math.min(taken, PAGE_MASK));
    this.used = taken;
    this.freeBits.fill(0, 0, taken >> WORD_SHIFT);
    if (taken < PAGE_KEYS) this.freeBits[taken >> WORD_SHIFT] = -1 << (taken & BIT_MASK);
    if (savedTags !== 0)
      for (let slot = 0; slot < PAGE_KEYS; slot++)
        this.words[wordOf(slot) | TAG] = savedTagOf(savedTags, slot);
  }

  override growFor(slot: number): void {
    super.growFor(slot);
    const old = this.refs;
    this.refs = new Array<unknown>(this.end >> TO_VALUE).fill(undefined);
    for (let index = 0; index < old.length; index++) this.refs[index] = old[index];
  }

  override prefetch(at: number): number {
    return this.words[at | STAMP] ^ +(this.refs[at >> TO_VALUE] === undefined);
  }

  /** Whether any of the slots that share a word of free bits with this one is free. */
  hasFreeIn(slot: number): boolean {
    return this.freeBits[(slot & PAGE_MASK) >> WORD_SHIFT] !== 0;
  }

  /** Takes all the free slots of the word that begins with this slot, and returns their bits. */
  takeWord(slot: number): number {
    const word = (slot & PAGE_MASK) >> WORD_SHIFT;
    const bits = this.freeBits[word];
    this.freeBits[word] = 0;
    this.used += countBits(bits);
    if (wordOf(slot) >= this.end) this.growFor(slot);
    return bits;
  }

  /** Undoes `takeWord` for the slots that were not handed out. */
  returnWord(slot: number, bits: number): void {
    this.freeBits[(slot & PAGE_MASK) >> WORD_SHIFT] |= bits;
    this.used -= countBits(bits);
  }

  /** For a manager that takes over: sets a slot's tag, and whether it is free. */
  assign(slot: number, tag: number, isFree: boolean): void {
    const word = (slot & PAGE_MASK) >> WORD_SHIFT;
    const bit = 1 << (slot & BIT_MASK);
    this.words[wordOf(slot) | TAG] = tag;
    this.freeBits[word] = isFree ? this.freeBits[word] | bit : this.freeBits[word] & ~bit;
    this.used += isFree ? -1 : 1;
  }

  /** Makes the page whole, and gives a tag to each slot from `firstSlot` on. */
  beginAt(firstSlot: number, tag: number): void {
    if (this.end < wordOf(PAGE_MASK)) this.growFor(PAGE_MASK);
    for (let slot = firstSlot; slot < PAGE_KEYS; slot++) this.words[wordOf(slot) | TAG] = tag;
  }

  tag(slot: number): number {
    return this.words[wordOf(slot) | TAG];
  }

  savedTags(): SavedTags {
    DEV: assert(
      this.used === 0 && this.end > wordOf(PAGE_MASK),
      'a page that is given back is whole and free',
    );
    let alike = 1;
    while (alike < PAGE_KEYS && this.tag(alike) === this.tag(0)) alike++;
    if (alike === PAGE_KEYS) return this.tag(0);
    const tags = new Int32Array(PAGE_KEYS);
    for (let slot = 0; slot < PAGE_KEYS; slot++) tags[slot] = this.tag(slot);
    return tags;
  }
}
