// A worker's doorbell: one word, so that an idle poll is one load however large the group is.
//
// A peer sets its bit after it has changed anything that the worker should see: a request, a
// result, or its own membership. The worker clears the word before it looks. So a change is either
// seen by that look or leaves a bit for the next one.

import type { OpenGroup } from './group.js';
import { DOORBELL } from './layout.js';
import { atomics } from './shared.js';

/** Workers whose ids differ by this much share a bit. */
export const BELL_BITS = 30;

export const bitOf = (worker: number): number => 1 << (worker % BELL_BITS);

export class Doorbell {
  private readonly control: Int32Array;
  private readonly word: number;

  constructor(group: OpenGroup, owner: number) {
    this.control = group.control;
    this.word = group.layout.seatWord(owner) + DOORBELL;
  }

  ring(bit: number): void {
    atomics.or(this.control, this.word, bit);
  }

  hasRung(): boolean {
    return atomics.load(this.control, this.word) !== 0;
  }

  /** Returns the bits of those who rang, and clears them. */
  answer(): number {
    return atomics.exchange(this.control, this.word, 0);
  }
}
