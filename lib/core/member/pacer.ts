// Spaces a worker's looks out while a stream of messages flows in from another thread.
//
// A consumer that keeps up with each message takes the ring's cache lines from the producer every time, and
// both then wait for the memory. If it lets a few microseconds pass, the lines cross once for many messages,
// and it does not go to sleep between two of them. A look is only ever put off, and never left out.

import { realNow } from '../../util/time/fakes.js';

const PACE_MS = 0.008;
/** Messages are a stream if this many come in PACE_MS. */
const WORTHWHILE = 16;
/** While the worker is not pacing, it measures the rate over a sample of messages, which grows each time that pacing gains nothing. */
const LEAST_SAMPLE = 32;
const MOST_SAMPLE = 1024;

export class Pacer {
  isPacing = false;
  private hasWaited = false;
  private sample = LEAST_SAMPLE;
  /** How many messages have been found since `sinceMs`. */
  private found = 0;
  private sinceMs = 0;

  /** Counts messages that have come from another thread. */
  count(messages: number): void {
    this.found = Math.min(this.found + messages, 2 * MOST_SAMPLE);
  }

  waitForTurn(): void {
    while (realNow() < this.sinceMs + PACE_MS);
    this.hasWaited = true;
  }

  endLook(): void {
    // A worker that has other work looks without waiting, and what it finds then says nothing about the stream.
    if (this.isPacing ? this.hasWaited : this.found >= this.sample) this.decide();
  }

  private decide(): void {
    const { found, isPacing } = this;
    const nowMs = realNow();
    // Many messages in one look are a stream too, since their sender may have been waiting for this worker to wake.
    const isStream =
      found >= ((nowMs - this.sinceMs) / PACE_MS) * WORTHWHILE || found >= this.sample + 8 * WORTHWHILE;
    this.isPacing = isPacing ? found >= WORTHWHILE : isStream;
    if (isPacing) this.sample = this.isPacing ? LEAST_SAMPLE : Math.min(2 * this.sample, MOST_SAMPLE);
    this.hasWaited = false;
    this.found = 0;
    this.sinceMs = nowMs;
  }
}
