// A worker's doorbell: one word, so that an idle poll is one load however large the group is.
//
// A peer sets its bit after it has changed anything that the worker should see: a request, a
// result, or its own membership. The worker looks again after each time that it clears the word. So a
// change is either seen by that look, or leaves a bit for the next one.
//
// The flag for sleep lies in the same word, which puts both halves of a wake-up in one order:
//
//   the worker                          a peer
//   word = ASLEEP, if it is 0           word |= its bit
//   wait, if word is still ASLEEP       notify, if the word had ASLEEP
//
// A peer that comes before either step stops the worker from waiting. A later one sees the flag.

import { atomics } from '../../util/runtime/shared.js';
import type { OpenGroup } from './group.js';
import { DOORBELL } from './layout.js';

/** Workers whose ids differ by this much share a bit. */
export const BELL_BITS = 30;
const ASLEEP = 1 << BELL_BITS;
const PEERS = ASLEEP - 1;

export const bitOf = (worker: number): number => 1 << (worker % BELL_BITS);

export class Doorbell {
  private readonly control: Int32Array;
  private readonly word: number;
  /** ASLEEP in a group so large that workers share bits, and otherwise 0. There a set bit does not prove that the sleeper was notified. */
  private readonly sharedBitFlag: number;
  private readonly wakeHere: (() => void) | undefined;

  /** A worker that rings its own bell is not blocked, and wakes its driver by `wakeHere`. */
  constructor(group: OpenGroup, owner: number, wakeHere?: () => void) {
    this.control = group.control;
    this.word = group.layout.membershipWord(owner) + DOORBELL;
    this.wakeHere = wakeHere;
    this.sharedBitFlag = group.layout.workers > BELL_BITS ? ASLEEP : 0;
  }

  /** Sets a peer's bit. Each peer that finds the flag for sleep notifies, since an earlier peer may have died before it could. */
  ring(bit: number): void {
    // A driver that is not asleep must hear of this too, since it may be about to let the thread end.
    this.wakeHere?.();
    // A load leaves the cache line shared, and while the worker is busy the bit is mostly set already.
    if ((atomics.load(this.control, this.word) & (bit | this.sharedBitFlag)) === bit) return;
    if ((atomics.or(this.control, this.word, bit) & ASLEEP) !== 0) this.wake();
  }

  wake(): void {
    if (this.wakeHere === undefined) atomics.notify(this.control, this.word);
  }

  /** The bits of those who have rung since the last `takeCallers`. */
  callers(): number {
    return atomics.load(this.control, this.word) & PEERS;
  }

  /** Returns the bits of those who rang, and clears them and the flag. */
  takeCallers(): number {
    return atomics.exchange(this.control, this.word, 0) & PEERS;
  }

  /** Asks peers to notify. Returns false if one has rung already. */
  announceSleep(): boolean {
    return (atomics.compareExchange(this.control, this.word, 0, ASLEEP) & PEERS) === 0;
  }

  /** Blocks until the bell rings, or for `timeoutMs`. */
  sleep(timeoutMs: number): void {
    if (this.announceSleep()) atomics.wait(this.control, this.word, ASLEEP, timeoutMs);
  }

  /** Call it after `announceSleep`. Returns a promise that resolves when the bell rings, or undefined if it has rung. */
  whenRung(): Promise<unknown> | undefined {
    const waiting = atomics.waitAsync(this.control, this.word, ASLEEP);
    return waiting.async ? waiting.value : undefined;
  }
}
