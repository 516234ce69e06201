// The table of one worker's timer slots: which are in use, under which id, and how their earlier
// timers ended.
//
// Free slots are handed out in passes from the lowest up, so adds walk through memory in order, and the
// high pages drain and are given back. A pass takes each slot at most once, and lasts until enough timers
// have finished. That bounds how soon a slot's laps can follow each other, and with it how long an
// outcome is remembered and an id is unique.

import type { Finished, TimerId } from '../base/types.js';
import { countBits, lowestBit } from '../containers/bits.js';
import { surplusPages } from '../containers/surplus.js';
import type { Member } from '../group/member.js';
import { noRecords, PAGE_BITS, PAGE_KEYS, PAGE_MASK } from '../wheel/records.js';
import { FIRST_SLOT, GENERATION_MASK, generationOf, makeId, SLOTS, slotOf } from './ids.js';
import { OldOutcomes } from './old-outcomes.js';
import {
  PAGE_WORDS,
  type Remains,
  SlotPage,
  tagInRemains,
  WORD_SHIFT,
  WORD_SLOTS,
  withoutOutcomes,
} from './slot-page.js';
import { finishedTag, isLive, LAPS_IN_TAG, lapIn, outcomeIn, RESERVED, stateIn, withState } from './tags.js';

/** An outcome is remembered until at least this many other timers have finished. */
const REMEMBERED = 65_536;
/** With passes of this many finishes, 68 outcomes to a slot cover that, and 2^22 generations cover 2^32 adds. */
const SHORT_PASS = 1024;
/** With passes of this many, the outcomes in a tag cover it. */
const LONG_PASS = REMEMBERED / (LAPS_IN_TAG - 2);
/** A pass has this many finishes for each slot in use, between those two lengths. */
const FINISHES_PER_SLOT = 4;
/** It also has at least one for this many slots in use, so that a free slot is never far to seek. */
const SLOTS_PER_FINISH = 64;
/** These pages are kept, so that a modest population never pays for memory twice. */
const KEPT_PAGES = 7;
const FINISHED: readonly Finished[] = ['stale', 'expired', 'already-canceled'];

export class Slots<Job> {
  readonly pages = noRecords<SlotPage<Job>>();
  private readonly member: Member;
  private readonly worker: number;
  private readonly epoch: number;
  /** The slots below this one start out reserved, each for a record of an incoming ring. */
  private readonly firstUnreserved: number;
  /** For each page that was given back: what is left of it, and how many timers had finished by then. */
  private readonly remains = new Map<number, { tags: Remains; finishes: number }>();
  private highestPage = 0;
  private oldOutcomes: OldOutcomes | undefined = new OldOutcomes();

  /** The pass is at the word of free bits that begins with this slot, and has these of its bits left. */
  private wordSlot = -WORD_SLOTS;
  private bits = 0;
  private passFinishes = 0;
  private passLength = SHORT_PASS;
  /** How many timers had finished when each of the last three passes began, latest first. */
  private readonly passStarts = [0, 0, 0];

  constructor(member: Member) {
    this.member = member;
    this.worker = member.worker;
    this.epoch = member.epoch;
    this.firstUnreserved = FIRST_SLOT + member.group.layout.workers * member.group.layout.ringSize;
  }

  /** The slot must be in use. */
  pageOf(slot: number): SlotPage<Job> {
    return this.pages[slot >> PAGE_BITS] as SlotPage<Job>;
  }

  idOf(slot: number): TimerId {
    return this.idIn(slot, this.pageOf(slot).tag(slot));
  }

  idIn(slot: number, tag: number): TimerId {
    return makeId(this.epoch + lapIn(tag), this.worker, slot);
  }

  /** The page of the timer that an id names, if that is pending or running. */
  livePage(id: number): SlotPage<Job> | undefined {
    const slot = slotOf(id);
    const page = this.pages[slot >> PAGE_BITS];
    if (page === undefined || !page.holds(slot)) return undefined;
    const tag = page.tag(slot);
    return isLive(tag) && this.idIn(slot, tag) === id ? page : undefined;
  }

  /** How the timer of one of this worker's ids ended. */
  outcomeOf(id: number): Finished {
    const slot = slotOf(id);
    const tag = this.anyTag(slot);
    const lapsSince = (this.epoch + lapIn(tag) - generationOf(id) - 1) & GENERATION_MASK;
    if (lapsSince < LAPS_IN_TAG) return FINISHED[outcomeIn(tag, lapsSince)];
    return FINISHED[this.oldOutcomes?.outcomeOf(slot, tag, lapsSince) ?? 0];
  }

  /** Returns a slot, whose state the caller sets. */
  take(): number {
    if (this.bits === 0) this.findFree();
    const { bits } = this;
    this.bits = bits & (bits - 1);
    return this.wordSlot | lowestBit(bits);
  }

  /**
   * Sets a slot aside for the next add at one place in the incoming rings, and returns its id. A reserved
   * slot has no deadline, so that field holds the place instead.
   */
  reserve(ringPlace: number): TimerId {
    const slot = this.take();
    const page = this.pageOf(slot);
    const tag = withState(page.tag(slot), RESERVED);
    page.setTag(slot, tag);
    page.setDeadline(slot, ringPlace);
    return this.idIn(slot, tag);
  }

  /** The place in the incoming rings for which an id is reserved; undefined if it is not. */
  ringPlaceOf(id: number): number | undefined {
    const slot = slotOf(id);
    const tag = this.anyTag(slot);
    if (this.idIn(slot, tag) !== id) return undefined;
    if (stateIn(tag) === RESERVED) return this.pageOf(slot).deadline(slot);
    // In its first lap a reserved slot is still all zeros, and its place follows from its number.
    return tag === 0 && slot >= FIRST_SLOT && slot < this.firstUnreserved ? slot - FIRST_SLOT : undefined;
  }

  /** The page of a reserved slot. The slots of a ring that was never used have none until now. */
  pageOfReserved(slot: number): SlotPage<Job> {
    return this.pages[slot >> PAGE_BITS] ?? this.addPage(slot >> PAGE_BITS);
  }

  release(page: SlotPage<Job>, slot: number, outcome: number): void {
    const tag = page.tag(slot);
    if (this.oldOutcomes !== undefined) this.oldOutcomes.keep(slot, tag);
    page.setTag(slot, finishedTag(tag, outcome));
    page.setCells(slot, undefined, undefined);
    page.markFree(slot);
    this.passFinishes++;
    if (--page.used === 0) this.shrink();
  }

  private anyTag(slot: number): number {
    const page = this.pages[slot >> PAGE_BITS];
    if (page === undefined) return tagInRemains(this.remains.get(slot >> PAGE_BITS)?.tags ?? 0, slot);
    return page.holds(slot) ? page.tag(slot) : 0;
  }

  /** Moves the pass on to the next word that has free slots, and takes all of those for `take` to hand out. */
  private findFree(): void {
    let slot = this.passFinishes >= this.passLength ? this.beginPass() : this.wordSlot + WORD_SLOTS;
    for (; ; slot = (slot | PAGE_MASK) + 1) {
      // There are 250,000 more slots than timers and reserves, so a pass that gets this far has been a long one.
      if (slot === SLOTS) slot = this.beginPass();
      const isAllReserved = (slot | PAGE_MASK) < this.firstUnreserved;
      const page = isAllReserved ? this.pages[slot >> PAGE_BITS] : this.pageOfReserved(slot);
      if (page === undefined || page.used === PAGE_KEYS) continue;
      let word = (slot & PAGE_MASK) >> WORD_SHIFT;
      while (word < PAGE_WORDS && page.freeBits[word] === 0) word++;
      if (word === PAGE_WORDS) continue;

      this.wordSlot = (slot & ~PAGE_MASK) | (word << WORD_SHIFT);
      this.bits = page.freeBits[word];
      page.freeBits[word] = 0;
      page.used += countBits(this.bits);
      if (!page.holds(this.wordSlot)) page.growFor(this.wordSlot);
      return;
    }
  }

  /** Returns the slot at which it begins. */
  private beginPass(): number {
    const { passStarts } = this;
    const finishes = passStarts[0] + this.passFinishes;
    passStarts.unshift(finishes);
    passStarts.pop();
    this.passFinishes = 0;
    // A slot goes through at most one lap in a pass, so no id is ahead of the generation that this notes.
    this.member.membership.useNextGeneration();

    let used = -this.firstUnreserved;
    for (let number = 0; number <= this.highestPage; number++) used += this.pages[number]?.used ?? 0;
    const wanted = Math.max(Math.min(used * FINISHES_PER_SLOT, LONG_PASS), used / SLOTS_PER_FINISH);
    this.passLength = Math.max(wanted, SHORT_PASS) | 0;
    // An outcome that leaves its tag in this pass, or has left it, is from before the last two passes.
    if (finishes - passStarts[2] >= REMEMBERED) this.oldOutcomes = undefined;
    else this.oldOutcomes ??= new OldOutcomes();
    this.shrinkRemains(finishes);
    return 0;
  }

  private addPage(number: number): SlotPage<Job> {
    const firstSlot = number << PAGE_BITS;
    const remains = this.remains.get(number)?.tags;
    const reserved =
      remains === undefined ? Math.min(Math.max(this.firstUnreserved - firstSlot, 0), PAGE_KEYS) : 0;
    const page = new SlotPage<Job>(firstSlot, reserved, remains ?? 0);
    this.remains.delete(number);
    this.pages[number] = page;
    this.highestPage = Math.max(this.highestPage, number);
    return page;
  }

  private shrink(): void {
    const finishes = this.passStarts[0] + this.passFinishes;
    const kept = KEPT_PAGES + (this.firstUnreserved >> PAGE_BITS);
    for (const number of surplusPages(this.pages, this.highestPage + 1, kept)) {
      this.remains.set(number, { tags: this.pageOf(number << PAGE_BITS).remains(), finishes });
      this.pages[number] = undefined;
    }
  }

  /** Forgets the outcomes of one page that was given back, if they are old enough. */
  private shrinkRemains(finishes: number): void {
    for (const [number, remains] of this.remains) {
      if (typeof remains.tags === 'number' || finishes - remains.finishes < REMEMBERED) continue;
      remains.tags = withoutOutcomes(remains.tags);
      remains.finishes = Infinity;
      this.oldOutcomes?.forget(number << PAGE_BITS, PAGE_KEYS);
      return;
    }
  }
}
