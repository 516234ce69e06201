// The table of one worker's timer slots: which are in use, under which id, and how their earlier
// timers ended.
//
// Free slots are handed out in passes from the lowest up, so adds walk through memory in order, and the
// high pages drain and are given back. A pass takes each slot at most once, and lasts until enough timers
// have finished. That bounds how soon a slot's laps can follow each other, and with it how long an
// outcome is remembered and an id is unique. outcomes.ts says what a lap is.

import { assert } from '../../util/base/assert.js';
import type { Finished, TimerId } from '../../util/base/types.js';
import { lowestBit } from '../../util/containers/bits.js';
import { surplusPages } from '../../util/containers/surplus.js';
import type { Member } from '../member/member.js';
import {
  emptyTable,
  NO_STAMP,
  PAGE_BITS,
  PAGE_KEYS,
  PAGE_MASK,
  STAMP,
  TAG,
  TO_VALUE,
  wordOf,
} from '../wheel/keys.js';
import * as ids from './ids.js';
import type { Job, TimerCallback } from './jobs.js';
import * as outcomes from './outcomes.js';
import type { SavedTags } from './slot-page.js';
import { ARG, BIT_MASK, SlotPage, savedTagOf, WORD_SHIFT, WORD_SLOTS, withoutOutcomes } from './slot-page.js';

/** An outcome is remembered until at least this many other timers have finished. */
const REMEMBERED = 65_536;
/** With passes of this many finishes, 66 outcomes to a slot cover that, and 2^22 generations cover 2^32 adds. */
const SHORT_PASS = 1024;
/** An outcome stays in its tag for three whole passes, so it is enough that two of them have this many. */
const LONG_PASS = REMEMBERED / 2;
/** Old outcomes are dropped as this many long passes in a row have begun. */
const LONG_PASSES_TO_DROP = 3;
/** A pass has this many finishes for each slot in use, between those two lengths. */
const FINISHES_PER_SLOT = 4;
/** A pass also has at least one finish for this many slots in use, so that a free slot is never far to seek. */
const SLOTS_PER_FINISH = 64;
/** This many pages are never given back, so that a modest population never pays for memory twice. */
const KEPT_PAGES = 7;
const FINISHED: readonly Finished[] = ['stale', 'expired', 'already-canceled'];

export class Slots {
  readonly pages = emptyTable<SlotPage>();
  /** What this worker's ids have between their generation and their slot. */
  private readonly workerBits: number;
  /** The generation of each slot's lap 0. */
  private readonly firstGeneration: number;
  /** The tag of a slot that this manager has not used. No earlier manager's ids got that far. */
  private readonly firstTag: number;
  /** The slots below this one start out reserved, each for a record of an incoming ring. */
  private readonly firstUnreserved: number;
  /** For each page that was given back: what is left of it, and how many timers had finished by then. */
  private readonly savedTags = new Map<number, { tags: SavedTags; finishes: number }>();
  private highestPage = 0;
  private oldOutcomes: outcomes.OldOutcomes | undefined = new outcomes.OldOutcomes();

  /** The pass is at the word of free bits that begins with this slot, and `bits` has those that are left. */
  private wordSlot = -WORD_SLOTS;
  private bits = 0;
  private passFinishes = 0;
  private passLength = SHORT_PASS;
  /** How many timers had finished when this pass began. */
  private earlierFinishes = 0;
  private longPassesInRow = 0;
  private beforePass: (() => void) | undefined = undefined;

  constructor(private readonly member: Member) {
    this.workerBits = member.worker << ids.SLOT_BITS;
    this.firstGeneration = member.lineage;
    this.firstTag = this.tagFor(member.epoch);
    this.firstUnreserved = ids.FIRST_SLOT + member.group.layout.workers * member.group.layout.ringSize;
  }

  pageOf(slot: number): SlotPage {
    DEV: assert(this.pages[slot >> PAGE_BITS] !== undefined, 'a slot in use has a page');
    return this.pages[slot >> PAGE_BITS] as SlotPage;
  }

  idOf(slot: number): TimerId {
    return this.idIn(slot, this.pageOf(slot).tag(slot));
  }

  jobIn(slot: number): Job {
    return this.pageOf(slot).refs[wordOf(slot) >> TO_VALUE] as Job;
  }

  argIn(slot: number): unknown {
    return this.pageOf(slot).refs[(wordOf(slot) >> TO_VALUE) | ARG];
  }

  setArg(slot: number, arg: unknown): void {
    this.pageOf(slot).refs[(wordOf(slot) >> TO_VALUE) | ARG] = arg;
  }

  /** Changes what a timer with no plan does. */
  redirect(slot: number, callback: TimerCallback, arg: unknown): void {
    this.pageOf(slot).refs[wordOf(slot) >> TO_VALUE] = callback;
    this.setArg(slot, arg);
  }

  /** Whether any number is the id of a pending timer. `page` is that of its slot. @inline Slots.idIn when inlined */
  isPending(id: number, { words, end }: SlotPage): boolean {
    const at = wordOf(id);
    return (
      at < end && words[at | STAMP] !== NO_STAMP && this.idIn(id & ids.SLOT_MASK, words[at | TAG]) === id
    );
  }

  idIn(slot: number, tag: number): TimerId {
    const generation = (this.firstGeneration + (tag >>> outcomes.LAP_SHIFT)) & ids.GENERATION_MASK;
    return (generation * ids.GENERATION_UNIT + (this.workerBits | slot)) as TimerId;
  }

  /** How the timer of one of this worker's ids ended. */
  outcomeOf(id: number): Finished {
    const slot = ids.slotOf(id);
    const tag = this.anyTag(slot);
    const lapsSince =
      (this.firstGeneration + outcomes.lapIn(tag) - ids.generationOf(id) - 1) & ids.GENERATION_MASK;
    if (lapsSince < outcomes.LAPS_IN_TAG) return FINISHED[outcomes.outcomeIn(tag, lapsSince)];
    return FINISHED[this.oldOutcomes?.outcomeOf(slot, tag, lapsSince) ?? 0];
  }

  /** Returns a free slot, which is in use from then until `release`. */
  take(): number {
    if (this.bits === 0) this.takeWord();
    const { bits } = this;
    this.bits = bits & (bits - 1);
    return this.wordSlot | lowestBit(bits);
  }

  /**
   * Sets a slot aside for the next add in one record of the incoming rings, and returns its id. A reserved
   * slot has no deadline, so that field holds the complement of the record's number, which no tick can be taken for.
   * @inline Slots.take, Slots.idIn when inlined
   */
  reserve(record: number): TimerId {
    const slot = this.take();
    const { values, words } = this.pageOf(slot);
    const at = wordOf(slot);
    values[at >> TO_VALUE] = ~record;
    return this.idIn(slot, words[at | TAG]);
  }

  /** The number of the incoming record for which an id may be reserved. Only the record itself can confirm that. */
  recordOfReserved(id: number): number | undefined {
    const slot = ids.slotOf(id);
    const tag = this.anyTag(slot);
    if (this.idIn(slot, tag) !== id) return undefined;
    // In its first lap a reserved slot is still all zeros, and its record follows from its number.
    if (tag === 0 && slot >= ids.FIRST_SLOT && slot < this.firstUnreserved) return slot - ids.FIRST_SLOT;
    const complement = this.pages[slot >> PAGE_BITS]?.values[wordOf(slot) >> TO_VALUE] ?? 0;
    return complement < 0 ? ~complement : undefined;
  }

  /** The page of a reserved slot. The slots of a ring that was never used have none until now. */
  pageOfReserved(slot: number): SlotPage {
    return this.pages[slot >> PAGE_BITS] ?? this.addPage(slot >> PAGE_BITS);
  }

  /** Spends a reserved slot on an add that is refused. */
  refuse(slot: number, page: SlotPage): void {
    page.values[wordOf(slot) >> TO_VALUE] = 0;
    this.release(slot, page, wordOf(slot), outcomes.REFUSED);
  }

  /** Ends the lap of a slot. `at` is `wordOf(slot)`. */
  release(slot: number, page: SlotPage, at: number, outcome: number): void {
    const { words, refs } = page;
    DEV: assert(words[at | STAMP] === NO_STAMP, 'a slot that is released is not scheduled');
    const tag = words[at | TAG];
    words[at | TAG] = outcomes.finishedTag(tag, outcome);
    refs[at >> TO_VALUE] = undefined;
    refs[(at >> TO_VALUE) | ARG] = undefined;
    page.freeBits[(slot & PAGE_MASK) >> WORD_SHIFT] |= 1 << (slot & BIT_MASK);
    this.passFinishes = (this.passFinishes + 1) | 0;
    const used = (page.used - 1) | 0;
    page.used = used;
    if ((tag & outcomes.SAVE_MASK) === outcomes.SAVE_LAP) this.oldOutcomes?.save(slot, tag);
    if (used === 0) this.shrink();
  }

  // For a manager that takes over kept timers.

  /** Frees a slot that was reserved for a record's first add. */
  unreserve(slot: number): void {
    this.pageOfReserved(slot).assign(slot, this.firstTag, true);
  }

  /** Takes a slot that is free, under a generation that an earlier manager has given it. */
  occupy(slot: number, generation: number): SlotPage {
    const page = this.pageOfReserved(slot);
    page.assign(slot, this.tagFor(generation), false);
    return page;
  }

  reserveAgain(id: number, record: number): void {
    this.occupy(ids.slotOf(id), ids.generationOf(id)).values[wordOf(id) >> TO_VALUE] = ~record;
  }

  /** Hands out no slot below `end` without calling `beforePass` first. With 0, the lowest come first again. */
  keepClearOf(end: number, beforePass: (() => void) | undefined): void {
    if (end > 0) this.wordSlot = end - WORD_SLOTS;
    else if (this.beforePass !== undefined) this.endPass();
    this.beforePass = beforePass;
  }

  private endPass(): void {
    if (this.bits !== 0) this.pageOf(this.wordSlot).returnWord(this.wordSlot, this.bits);
    this.bits = 0;
    this.passLength = 0;
  }

  private tagFor(generation: number): number {
    return outcomes.tagOfLap((generation - this.firstGeneration) & ids.GENERATION_MASK);
  }

  private anyTag(slot: number): number {
    const page = this.pages[slot >> PAGE_BITS];
    if (page === undefined) return savedTagOf(this.savedTags.get(slot >> PAGE_BITS)?.tags ?? 0, slot);
    return wordOf(slot) < page.end ? page.tag(slot) : 0;
  }

  /** Moves the pass on to the next word that has free slots, and takes all of those for `take` to hand out. */
  private takeWord(): void {
    let slot = this.wordSlot + WORD_SLOTS;
    const isPassOver = this.passFinishes >= this.passLength;
    if (isPassOver || !this.pages[slot >> PAGE_BITS]?.hasFreeIn(slot))
      slot = this.findFree(isPassOver ? ids.SLOTS : slot);
    this.wordSlot = slot;
    this.bits = this.pageOf(slot).takeWord(slot);
  }

  /** The first slot of the next word that has free ones, from a slot on. */
  private findFree(from: number): number {
    for (let slot = from; ; slot = (slot | PAGE_MASK) + 1) {
      // There are 250,000 more slots than timers and reserves, so a pass that gets this far has been a long one.
      if (slot === ids.SLOTS) slot = this.beginPass();
      const isAllReserved = (slot | PAGE_MASK) < this.firstUnreserved;
      const page = isAllReserved ? this.pages[slot >> PAGE_BITS] : this.pageOfReserved(slot);
      if (page === undefined || page.used === PAGE_KEYS) continue;
      for (let first = slot; first <= (slot | PAGE_MASK); first += WORD_SLOTS) {
        if (page.hasFreeIn(first)) return first;
      }
    }
  }

  /** Begins a pass, and returns its first slot. */
  private beginPass(): number {
    this.beforePass?.();
    this.earlierFinishes += this.passFinishes;
    this.passFinishes = 0;
    // A slot goes through at most one lap in a pass, so no id is ahead of the generation that this notes.
    this.member.membership.useNextGeneration();

    let used = -this.firstUnreserved;
    for (let number = 0; number <= this.highestPage; number++) used += this.pages[number]?.used ?? 0;
    const wanted = Math.max(Math.min(used * FINISHES_PER_SLOT, LONG_PASS), used / SLOTS_PER_FINISH);
    this.passLength = Math.max(wanted, SHORT_PASS) | 0;
    this.longPassesInRow = wanted < LONG_PASS ? 0 : Math.min(this.longPassesInRow + 1, LONG_PASSES_TO_DROP);
    if (this.longPassesInRow === LONG_PASSES_TO_DROP) {
      this.oldOutcomes = undefined;
    } else if (this.oldOutcomes === undefined) {
      // Tags hold outcomes whose turn to be saved has gone by, and those need one more long pass.
      this.passLength = LONG_PASS;
      this.oldOutcomes = new outcomes.OldOutcomes();
    }
    this.shrinkSavedTags(this.earlierFinishes);
    return 0;
  }

  private addPage(number: number): SlotPage {
    const firstSlot = number << PAGE_BITS;
    const savedTags = this.savedTags.get(number)?.tags;
    const reserved =
      savedTags === undefined ? Math.min(Math.max(this.firstUnreserved - firstSlot, 0), PAGE_KEYS) : 0;
    const page = new SlotPage(firstSlot, reserved, savedTags ?? 0);
    if (savedTags === undefined && this.firstTag !== 0) page.beginAt(reserved, this.firstTag);
    this.savedTags.delete(number);
    this.pages[number] = page;
    this.highestPage = Math.max(this.highestPage, number);
    return page;
  }

  private shrink(): void {
    const finishes = this.earlierFinishes + this.passFinishes;
    const kept = KEPT_PAGES + (this.firstUnreserved >> PAGE_BITS);
    for (const number of surplusPages(this.pages, this.highestPage + 1, kept)) {
      this.savedTags.set(number, { tags: this.pageOf(number << PAGE_BITS).savedTags(), finishes });
      this.pages[number] = undefined;
    }
  }

  /** Forgets the outcomes of one page that was given back, if they are old enough. */
  private shrinkSavedTags(finishes: number): void {
    for (const [number, savedTags] of this.savedTags) {
      if (typeof savedTags.tags === 'number' || finishes - savedTags.finishes < REMEMBERED) continue;
      savedTags.tags = withoutOutcomes(savedTags.tags);
      savedTags.finishes = Infinity;
      this.oldOutcomes?.forget(number << PAGE_BITS, PAGE_KEYS);
      return;
    }
  }
}
