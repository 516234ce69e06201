// The word in which a producer publishes its position, and in which its consumer says that it needs no doorbell.
//
// A position is even, and the lowest bit is WATCHED. So one atomic addition both publishes and tells whether to ring the doorbell:
//
//   the consumer                                      the producer
//   sets WATCHED, while its doorbell has the bit      adds to the position
//   clears the doorbell, then WATCHED, and reads      rings, unless the word had WATCHED
//
// The consumer looks at the word for as long as the producer's bit is in its doorbell. An addition that finds WATCHED
// comes before WATCHED is cleared, and so before the consumer's next read. Any later addition rings.

import { atomics } from '../../util/runtime/shared.js';

const WATCHED = 1;

export class Published {
  /** The consumer's copy of the bit, as of its last `look`. */
  private isWatched = false;

  constructor(
    private readonly control: Int32Array,
    private readonly word: number,
  ) {}

  load(): number {
    return this.loadWord() & ~WATCHED;
  }

  /** Loads the position with WATCHED in it. */
  loadWord(): number {
    return atomics.load(this.control, this.word);
  }

  /** The producer publishes more. Returns whether it must ring the doorbell. */
  moveBy(distance: number): boolean {
    return (atomics.add(this.control, this.word, distance) & WATCHED) === 0;
  }

  /** Publishes a position, for a producer that will ring in any case. Clearing WATCHED only makes it ring more often. */
  store(position: number): void {
    atomics.store(this.control, this.word, position);
  }

  /** As `load`, for the consumer. `willLookAgain` says that the producer's bit is still in its doorbell. */
  look(willLookAgain: boolean): number {
    const word = atomics.load(this.control, this.word);
    this.isWatched = (word & WATCHED) !== 0 && willLookAgain;
    return (word & WATCHED) === 0 || willLookAgain ? word & ~WATCHED : this.unwatch();
  }

  /** Sets WATCHED, for a consumer that has found a stream and will look again. A lone message would not repay the cost. */
  watch(): void {
    if (!this.isWatched) atomics.or(this.control, this.word, WATCHED);
    this.isWatched = true;
  }

  /** A consumer that is not watching publishes for a producer that is gone, unless a successor has published since. */
  replace(from: number, to: number): void {
    atomics.compareExchange(this.control, this.word, from, to);
  }

  private unwatch(): number {
    return atomics.and(this.control, this.word, ~WATCHED) & ~WATCHED;
  }
}
