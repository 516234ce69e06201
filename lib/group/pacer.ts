// Spaces a worker's looks out while a stream of messages flows in from another thread.
//
// A consumer that keeps up with each message takes the ring's cache lines from the producer every time, and
// both then wait for the memory. If it lets a few microseconds pass, the lines cross once for many messages,
// and it does not go to sleep between two of them. A look is only ever put off, and never left out.

import { realNow } from '../base/fakes.js';

const PACE_MS = 0.008;
/** A paced look that finds fewer messages than this was not worth the wait. */
const WORTHWHILE = 16;
/** After one of those, it takes this many looks in a row with messages, or one with this many, to try again. */
const PATIENCE = 32;

export class Pacer {
  isPacing = false;
  private found = 0;
  private streak = 0;
  private nextLookMs = 0;

  /** Messages from another thread. */
  count(messages: number): void {
    this.found += messages;
  }

  waitForTurn(): void {
    while (realNow() < this.nextLookMs);
  }

  endLook(): void {
    const { found } = this;
    this.found = 0;
    this.streak = found === 0 || this.isPacing ? 0 : this.streak + 1;
    this.isPacing = this.isPacing ? found >= WORTHWHILE : found >= PATIENCE || this.streak >= PATIENCE;
    if (this.isPacing) this.nextLookMs = realNow() + PACE_MS;
  }
}
