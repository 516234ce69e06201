// The outcomes that no longer fit in their slots' tags. Only a manager with few timers needs these,
// since only its slots are used again soon enough.

import { LAPS_IN_TAG, lapIn, OUTCOME_BITS, OUTCOME_MASK, outcomeIn, REFUSED } from './tags.js';

/** A slot's outcomes lie in a circle, by their laps. */
const LAPS = 64;
const LAPS_PER_BYTE = 4;
const SLOT_BYTES = LAPS / LAPS_PER_BYTE;
const BLOCK_BITS = 8;
const BLOCK_SLOTS = 1 << BLOCK_BITS;

const byteOf = (slot: number, lap: number): number =>
  (slot & (BLOCK_SLOTS - 1)) * SLOT_BYTES + (((lap & (LAPS - 1)) / LAPS_PER_BYTE) | 0);
const shiftOf = (lap: number): number => (lap & (LAPS_PER_BYTE - 1)) * OUTCOME_BITS;

export class OldOutcomes {
  private readonly blocks: (Uint8Array | undefined)[] = [];

  /** Keeps the oldest outcome of a tag, which the end of its present lap is about to push out. */
  keep(slot: number, tag: number): void {
    const lap = lapIn(tag) - LAPS_IN_TAG;
    const outcome = outcomeIn(tag, LAPS_IN_TAG - 1);
    const block = this.blocks[slot >> BLOCK_BITS] ?? (outcome === REFUSED ? undefined : this.addBlock(slot));
    if (block === undefined) return;
    const byte = byteOf(slot, lap);
    block[byte] = (block[byte] & ~(OUTCOME_MASK << shiftOf(lap))) | (outcome << shiftOf(lap));
  }

  /** The outcome of a lap that ended before those in the tag, as `outcomeIn` counts. */
  outcomeOf(slot: number, tag: number, lapsSince: number): number {
    const block = this.blocks[slot >> BLOCK_BITS];
    if (block === undefined || lapsSince >= LAPS_IN_TAG + LAPS) return REFUSED;
    const lap = lapIn(tag) - 1 - lapsSince;
    return (block[byteOf(slot, lap)] >> shiftOf(lap)) & OUTCOME_MASK;
  }

  forget(firstSlot: number, slots: number): void {
    this.blocks.fill(undefined, firstSlot >> BLOCK_BITS, (firstSlot + slots) >> BLOCK_BITS);
  }

  private addBlock(slot: number): Uint8Array {
    while (this.blocks.length < slot >> BLOCK_BITS) this.blocks.push(undefined);
    const block = new Uint8Array(BLOCK_SLOTS * SLOT_BYTES);
    this.blocks[slot >> BLOCK_BITS] = block;
    return block;
  }
}
