// Who holds each worker id.
//
// Each manager that holds an id does so for one epoch. The STATE word of the id's membership is
//
//   0 (nobody yet) ──attach──▶ +epoch ──leave or evict──▶ -epoch ─────────────attach──▶ +a later epoch …
//                                                            └──abandon──▶ ABANDONED - epoch ──┘
//
// A *lineage* is a run of managers that share their timers, and it is named by the epoch of the first. Without
// `keepTimers` each manager is a lineage of its own. With it, a lineage goes on through deaths until a manager closes,
// and the LINEAGE word holds its name, or ENDED. A request names the lineage that it is for, and no other serves it.
//
// To *abandon* an id is to stop waiting for a successor, which ends the lineage too. That and `attach` each swap STATE
// from -epoch, so either the successor inherits everything, or it begins a new lineage.
//
// An epoch is also the first generation of its manager's ids. It starts above every generation
// that was used before, so an old id never names a new timer.
//
// A thread can die between any two steps here. It takes HOLDER first and frees it last, so `evict` can
// always tell that a dead thread has left steps undone.
//
// Deno reports the exit of a terminated thread while it still runs. There `evict` leaves the negative of
// the epoch in HOLDER. The old manager clears that when it finds itself closed, and a successor waits for it.

import { IS_DENO } from '../../util/runtime/runtime.js';
import { atomics } from '../../util/runtime/shared.js';
import { bitOf, Doorbell } from './doorbell.js';
import type { OpenGroup } from './group.js';
import * as at from './layout.js';
import { mayBeSameThread, THIS_THREAD } from './thread.js';

/** The lineage of a worker that is gone. */
export const NO_LINEAGE = 0;
const LAST_EPOCH = 0x4000_0000;
/** The states below this one are those of an abandoned id. */
export const ABANDONED = -LAST_EPOCH;
const VACANT = 0;
const ENDED = -1;
const NO_HOLDER = 0;
const WORD_BITS = 32;
/** An evicted thread that has not answered by then has stopped, or is busy with code that touches no ring. */
const HANDOVER_MS = 500;

const after = (epoch: number): number => (epoch % LAST_EPOCH) + 1;

export const membershipsOf = (group: OpenGroup): Membership[] =>
  Array.from({ length: group.layout.workers }, (_, worker) => new Membership(group, worker));

export const isClosed = (group: OpenGroup): boolean => atomics.load(group.control, at.CLOSED) !== 0;

/** Ends every epoch. A manager that attaches meanwhile is either ended here, or sees the flag. */
export function endAllEpochs(group: OpenGroup): void {
  atomics.store(group.control, at.CLOSED, 1);
  for (const membership of membershipsOf(group)) membership.endEpoch();
  tellEveryone(group, 0);
}

function tellEveryone(group: OpenGroup, about: number): void {
  for (let peer = 0; peer < group.layout.workers; peer++) {
    const bell = new Doorbell(group, peer);
    bell.ring(bitOf(about));
    bell.wake();
  }
}

export class Membership {
  private readonly control: Int32Array;
  private readonly peeked: Int32Array;
  private readonly word: number;

  constructor(
    private readonly group: OpenGroup,
    readonly worker: number,
  ) {
    this.control = group.control;
    this.peeked = group.peeked;
    this.word = group.layout.membershipWord(worker);
  }

  state(): number {
    return atomics.load(this.control, this.word + at.STATE);
  }

  /** The state, by a plain read that may lag. A sender uses it to decide whether to call `state`. */
  relaxedState(): number {
    return this.control[this.word + at.STATE];
  }

  /** The state, by a plain read that may lag until the doorbell is read. Nothing is ordered by it. */
  peekState(): number {
    return this.peeked[this.word + at.STATE];
  }

  /** The lineage that a request should be addressed to. Requests wait until a manager of that lineage attaches. */
  lineageOf(state: number): number {
    if (state < ABANDONED) return NO_LINEAGE;
    const lineage =
      this.group.keptBuffers === undefined ? state : atomics.load(this.control, this.word + at.LINEAGE);
    return lineage === VACANT ? this.group.firstEpoch : Math.max(lineage, NO_LINEAGE);
  }

  /** The tag of the thread that holds the id. */
  holder(): number {
    return atomics.load(this.control, this.word + at.HOLDER);
  }

  /** The holder, by a plain read that may lag. Only the pacing depends on it. */
  relaxedHolder(): number {
    return this.control[this.word + at.HOLDER];
  }

  isAttached(): boolean {
    return this.state() > VACANT;
  }

  /** Whether the id was marked gone in this state, with no supervisor to bring a successor. */
  isUnattended(state: number): boolean {
    return state < VACANT && atomics.load(this.control, this.word + at.UNATTENDED) === state;
  }

  serves(handler: number): boolean {
    const bits = atomics.load(this.control, this.word + at.SERVES + Math.floor(handler / WORD_BITS));
    return (bits & (1 << (handler % WORD_BITS))) !== 0;
  }

  /** Takes the id for this thread, or returns false if it has a holder. After true, the caller must `attach`. */
  acquire(): boolean {
    const holder = atomics.compareExchange(this.control, this.word + at.HOLDER, NO_HOLDER, THIS_THREAD);
    if (holder >= NO_HOLDER) return holder === NO_HOLDER;
    atomics.wait(this.control, this.word + at.HOLDER, holder, HANDOVER_MS);
    this.handOver(-holder);
    return this.acquire();
  }

  /** Says that the evicted manager of an epoch will touch no ring again. */
  handOver(epoch: number): void {
    if (!IS_DENO) return;
    atomics.compareExchange(this.control, this.word + at.HOLDER, -epoch, NO_HOLDER);
    atomics.notify(this.control, this.word + at.HOLDER);
  }

  /** Begins an epoch, and returns it. `hasHandler` has a flag for each of the group's handlers. */
  attach(hasHandler: readonly boolean[]): number {
    const { control, word } = this;
    const bits = new Int32Array(at.SERVES_WORDS);
    for (const [handler, isServed] of hasHandler.entries()) {
      if (isServed) bits[Math.floor(handler / WORD_BITS)] |= 1 << (handler % WORD_BITS);
    }
    for (let i = 0; i * WORD_BITS < hasHandler.length; i++)
      atomics.store(control, word + at.SERVES + i, bits[i]);

    const { firstEpoch } = this.group;
    // LAST_GENERATION starts at 0, which stands for the first epoch.
    if (this.swapState(VACANT, firstEpoch)) return firstEpoch;
    const epoch = this.useNextGeneration();
    for (;;) {
      const state = this.state();
      if (this.group.keptBuffers !== undefined && this.lineageOf(state) === NO_LINEAGE)
        atomics.store(control, word + at.LINEAGE, epoch);
      if (this.swapState(state, epoch)) return epoch;
    }
  }

  /** Lets peers know of a new holder, since adds for `'any'` may be waiting for room. */
  announce(): void {
    for (let peer = 0; peer < this.group.layout.workers; peer++) {
      if (peer !== this.worker) new Doorbell(this.group, peer).ring(bitOf(this.worker));
    }
  }

  /** The holder calls this before it hands out the first id of a new generation. */
  useNextGeneration(): number {
    const word = this.word + at.LAST_GENERATION;
    const last = atomics.load(this.control, word) || this.group.firstEpoch;
    return atomics.store(this.control, word, after(last));
  }

  /** Ends the lineage and the epoch, frees the membership and tells everyone. */
  leave(): void {
    if (this.group.keptBuffers !== undefined) atomics.store(this.control, this.word + at.LINEAGE, ENDED);
    this.endEpoch();
    atomics.store(this.control, this.word + at.HOLDER, NO_HOLDER);
    tellEveryone(this.group, this.worker);
  }

  /** Ends a dead thread's epoch and frees its id, unless another thread holds it. Unlike `leave`, it lets a lineage go on. */
  evict(thread: number, isSupervised = false): void {
    const { control, word } = this;
    const holder = this.holder();
    if (holder === NO_HOLDER) {
      // If the thread never got as far as attaching, requests are waiting for it.
      this.swapState(VACANT, -this.group.firstEpoch);
      if (!isSupervised) atomics.store(control, word + at.UNATTENDED, this.state());
    } else if (holder > NO_HOLDER && mayBeSameThread(holder, thread)) {
      this.endEpoch();
      if (!isSupervised) atomics.store(control, word + at.UNATTENDED, this.state());
      const mayStillRun = IS_DENO && holder !== THIS_THREAD;
      atomics.compareExchange(control, word + at.HOLDER, holder, mayStillRun ? this.state() : NO_HOLDER);
    }
    // The thread may have died before ringing a bell, or between that and the wake-up, so ring them all.
    tellEveryone(this.group, this.worker);
  }

  /** Abandons an id that had no manager in `state`. Returns false if that has changed, or it is abandoned already. */
  abandon(state: number): boolean {
    if (state >= VACANT || state < ABANDONED) return false;
    if (!this.swapState(state, ABANDONED + state)) return false;
    tellEveryone(this.group, this.worker);
    return true;
  }

  /** Closes the id's manager. If it has never had one, this ends the first epoch before it has begun. */
  endEpoch(): void {
    for (let state = this.state(); state >= VACANT; state = this.state()) {
      if (this.swapState(state, -(state || this.group.firstEpoch))) return;
    }
  }

  /** Returns false, and changes nothing, unless the state is `from`. */
  private swapState(from: number, to: number): boolean {
    return atomics.compareExchange(this.control, this.word + at.STATE, from, to) === from;
  }
}
