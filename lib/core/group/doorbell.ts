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
//
// A worker that *dozes* has an alarm of its own, after which it looks. It then adds DOZING to the flag, and a peer whose
// message can wait for that alarm only sets its bit. Any other peer clears DOZING before it notifies, so a bit that is
// set without DOZING still means that the worker is being woken.

import { atomics, tallyView } from '../../util/runtime/shared.js';
import type { OpenGroup } from './group.js';
import { DOORBELL, DOZE_END_MS } from './layout.js';

/** Workers whose ids differ by this much share a bit. */
export const BELL_BITS = 27;
const ASLEEP = 1 << BELL_BITS;
const DOZING = ASLEEP << 1;
const IS_LONG = ASLEEP << 2;
const PEERS = ASLEEP - 1;

// The ways to sleep.
export const DEEP_SLEEP = ASLEEP;
export const BRIEF_DOZE = ASLEEP | DOZING;
export const LONG_DOZE = BRIEF_DOZE | IS_LONG;

// How long a message can wait. Each is the flag of the dozes that are too long for it.
export const NO_PATIENCE = DOZING;
export const BRIEF_PATIENCE = IS_LONG;
export const LONG_PATIENCE = 0;

export const bitOf = (worker: number): number => 1 << (worker % BELL_BITS);

export class Doorbell {
  /** Whether those whom the owner has last found ringing have let it doze on. */
  wasDozing = false;
  private readonly control: Int32Array;
  private readonly word: number;
  private readonly dozeEndMs: Float64Array;
  /** ASLEEP in a group so large that workers share bits, and otherwise 0. There a set bit does not prove that the sleeper was notified. */
  private readonly sharedBitFlag: number;
  private sleep = DEEP_SLEEP;

  /** A worker that rings its own bell is not blocked, and wakes its driver by `wakeHere`. */
  constructor(
    group: OpenGroup,
    owner: number,
    private readonly wakeHere?: () => void,
  ) {
    const membership = group.layout.membershipWord(owner);
    this.control = group.control;
    this.word = membership + DOORBELL;
    this.dozeEndMs = tallyView(group.buffer, 4 * (membership + DOZE_END_MS), 1);
    this.sharedBitFlag = group.layout.workers > BELL_BITS ? ASLEEP : 0;
  }

  /**
   * Sets a peer's bit, for a message that must be seen within its patience and before `timeMs`. Each peer that finds the
   * flag for sleep notifies, since an earlier peer may have died before it could.
   */
  ring(bit: number, patience?: number, timeMs?: number): void {
    // A driver that is not asleep must hear of this too, since it may be about to let the thread end.
    this.wakeHere?.();
    // A load leaves the cache line shared, and while the worker is busy the bit is mostly set already.
    const word = atomics.load(this.control, this.word);
    if ((word & (bit | DOZING | this.sharedBitFlag)) !== bit) this.rouse(word, bit, patience, timeMs);
  }

  private rouse(seen: number, bit: number, patience = NO_PATIENCE, timeMs = Infinity): void {
    const word = (seen & bit) === 0 ? atomics.or(this.control, this.word, bit) : seen;
    if ((word & ASLEEP) === 0) return;
    if ((word & DOZING) !== 0) {
      // The doze's end is read once the bit is set, since no later doze can begin before the worker has looked.
      if ((word & patience) === 0 && timeMs > this.dozeEndMs[0]) return;
      atomics.and(this.control, this.word, ~DOZING);
    }
    this.wake();
  }

  wake(): void {
    if (this.wakeHere === undefined) atomics.notify(this.control, this.word);
  }

  /** The bits of those who have rung since the last `takeCallers`. */
  callers(): number {
    return this.callersIn(atomics.load(this.control, this.word));
  }

  /** Returns the bits of those who rang, and clears them and the flags. */
  takeCallers(): number {
    return this.callersIn(atomics.exchange(this.control, this.word, 0));
  }

  /** Asks peers to notify, unless they can wait for a doze that is over by `endMs`. Returns false if one has rung already. */
  announceSleep(sleep: number, endMs: number): boolean {
    this.sleep = sleep;
    if (sleep !== DEEP_SLEEP) this.dozeEndMs[0] = endMs;
    const word = atomics.compareExchange(this.control, this.word, 0, sleep);
    if (word === 0 || word === sleep) return true;
    return (word & PEERS) === 0 && atomics.compareExchange(this.control, this.word, word, sleep) === word;
  }

  /** Call it after `announceSleep`. It blocks until the bell rings, or for `timeoutMs`. */
  block(timeoutMs: number): void {
    atomics.wait(this.control, this.word, this.sleep, timeoutMs);
  }

  /** Call it after `announceSleep`. Returns a promise that resolves when the bell rings, or undefined if it has rung. */
  whenRung(): Promise<unknown> | undefined {
    const waiting = atomics.waitAsync(this.control, this.word, this.sleep);
    return waiting.async ? waiting.value : undefined;
  }

  private callersIn(word: number): number {
    this.wasDozing = (word & DOZING) !== 0;
    return word & PEERS;
  }
}
