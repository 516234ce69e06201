// How each slot's last timers ended. The latest are in the slot's tag, a word that lies beside its deadline:
//
//   lap (22) | the outcomes of the last five laps (10)
//
// A lap is one use of the slot. It ends with its timer, and the next timer there gets a new id.

// How a timer ended. A lap that is not remembered looks like one that was refused.
export const REFUSED = 0;
export const EXPIRED = 1;
export const CANCELED = 2;

const OUTCOME_BITS = 2;
const OUTCOME_MASK = 3;
export const LAPS_IN_TAG = 5;
export const LAP_SHIFT = LAPS_IN_TAG * OUTCOME_BITS;
const ONE_LAP = 1 << LAP_SHIFT;
const OUTCOMES_MASK = ONE_LAP - 1;

export const lapIn = (tag: number): number => tag >>> LAP_SHIFT;

/** The tag of a free slot that remembers nothing. */
export const tagOfLap = (lap: number): number => lap << LAP_SHIFT;

/** The outcome of the last lap for 0, of the one before it for 1, and so on. */
export const outcomeIn = (tag: number, lapsSince: number): number =>
  (tag >>> (lapsSince * OUTCOME_BITS)) & OUTCOME_MASK;

/** The tag of a slot whose timer has just ended. */
export const finishedTag = (tag: number, outcome: number): number =>
  ((tag | OUTCOMES_MASK) + 1) | ((tag << OUTCOME_BITS) & OUTCOMES_MASK) | outcome;

const LAPS_PER_BYTE = 4;
const BYTE_SHIFT = 2;
const SLOT_BYTES = 16;
/** A byte is overwritten once this many laps have ended since the last of its four. */
const KEPT_LAPS = SLOT_BYTES * LAPS_PER_BYTE + 2;
const BLOCK_BITS = 8;
const BLOCK_SLOTS = 1 << BLOCK_BITS;

/** A tag is due to be saved if `tag & SAVE_MASK` is `SAVE_LAP`, which holds in one lap of four. */
export const SAVE_MASK = (LAPS_PER_BYTE - 1) * ONE_LAP;
export const SAVE_LAP = (LAPS_IN_TAG - LAPS_PER_BYTE) * ONE_LAP;

const byteOf = (slot: number, lap: number): number =>
  (slot & (BLOCK_SLOTS - 1)) * SLOT_BYTES + ((lap >> BYTE_SHIFT) & (SLOT_BYTES - 1));

/**
 * The outcomes that no longer fit in their slots' tags. Only a manager with few timers needs them, since only its slots
 * are used again soon enough. A slot's outcomes lie in a circle of bytes, four to each. A byte is saved whole, just before
 * the first of its four leaves the tag.
 */
export class OldOutcomes {
  private readonly blocks: (Uint8Array | undefined)[] = [];

  /** Keeps the four oldest outcomes of a tag that is due to be saved. */
  save(slot: number, tag: number): void {
    const outcomes = (tag >> OUTCOME_BITS) & 0xff;
    const number = slot >> BLOCK_BITS;
    const known = number < this.blocks.length ? this.blocks[number] : undefined;
    if (known === undefined && outcomes === REFUSED) return;
    (known ?? this.addBlock(number))[byteOf(slot, lapIn(tag) - LAPS_IN_TAG)] = outcomes;
  }

  /** The outcome of a lap that ended before those in the tag, as `outcomeIn` counts. */
  outcomeOf(slot: number, tag: number, lapsSince: number): number {
    const block = this.blocks[slot >> BLOCK_BITS];
    if (block === undefined || lapsSince >= KEPT_LAPS) return REFUSED;
    const lap = lapIn(tag) - 1 - lapsSince;
    return (block[byteOf(slot, lap)] >> ((~lap & (LAPS_PER_BYTE - 1)) * OUTCOME_BITS)) & OUTCOME_MASK;
  }

  forget(firstSlot: number, slots: number): void {
    this.blocks.fill(undefined, firstSlot >> BLOCK_BITS, (firstSlot + slots) >> BLOCK_BITS);
  }

  private addBlock(number: number): Uint8Array {
    while (this.blocks.length < number) this.blocks.push(undefined);
    const block = new Uint8Array(BLOCK_SLOTS * SLOT_BYTES);
    this.blocks[number] = block;
    return block;
  }
}
