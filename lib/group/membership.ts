// Who holds each worker id.
//
// The managers that hold an id one after the other each serve a term. A seat's STATE is
//
//   0 (nobody yet) ──attach──▶ +term ──leave──▶ -term ──attach──▶ +a later term …
//
// Requests carry the term that they are meant for, so a manager never serves those of another.
// A term is also the first generation of its manager's ids. It starts above every generation
// that was used before, so an old id never names a new timer.
//
// A thread can die between any two steps here. HOLDER is taken first and freed last, so `evict`
// always finds whose work it has to finish.

import { bitOf, Doorbell } from './doorbell.js';
import type { OpenGroup } from './group.js';
import { CLOSED, HOLDER, LAST_GENERATION, SERVES, SERVES_WORDS, STATE } from './layout.js';
import { atomics } from './shared.js';
import { mayBeSameThread, THIS_THREAD } from './thread.js';

/** The term of a worker that is gone. */
export const NO_TERM = 0;
const FIRST_TERM = 1;
const LAST_TERM = 0x4000_0000;
const VACANT = 0;
const NO_HOLDER = 0;
const WORD_BITS = 32;

const after = (term: number): number => (term % LAST_TERM) + 1;

/** The term that a request should be addressed to. Until the first manager comes, requests wait for it. */
export function termOf(state: number): number {
  return state === VACANT ? FIRST_TERM : Math.max(state, NO_TERM);
}

export const seatsOf = (group: OpenGroup): Seat[] =>
  Array.from({ length: group.layout.workers }, (_, worker) => new Seat(group, worker));

export const isClosed = (group: OpenGroup): boolean => atomics.load(group.control, CLOSED) !== 0;

/** Ends every term. A manager that attaches meanwhile is either ended here, or sees the flag. */
export function closeSeats(group: OpenGroup): void {
  atomics.store(group.control, CLOSED, 1);
  for (const seat of seatsOf(group)) seat.endTerm();
  tellEveryone(group, 0);
}

function tellEveryone(group: OpenGroup, about: number): void {
  for (let peer = 0; peer < group.layout.workers; peer++) {
    const bell = new Doorbell(group, peer);
    bell.ring(bitOf(about));
    bell.wake();
  }
}

export class Seat {
  readonly worker: number;
  private readonly group: OpenGroup;
  private readonly control: Int32Array;
  private readonly word: number;

  constructor(group: OpenGroup, worker: number) {
    this.worker = worker;
    this.group = group;
    this.control = group.control;
    this.word = group.layout.seatWord(worker);
  }

  state(): number {
    return atomics.load(this.control, this.word + STATE);
  }

  /** The state, by a plain read that may lag. Only good for deciding whether to call `state`. */
  glance(): number {
    return this.control[this.word + STATE];
  }

  isAttached(): boolean {
    return this.state() > VACANT;
  }

  serves(handler: number): boolean {
    const bits = atomics.load(this.control, this.word + SERVES + Math.floor(handler / WORD_BITS));
    return (bits & (1 << (handler % WORD_BITS))) !== 0;
  }

  /** Returns false if the seat has a holder. The one who gets it must `attach` next. */
  claim(): boolean {
    return atomics.compareExchange(this.control, this.word + HOLDER, NO_HOLDER, THIS_THREAD) === NO_HOLDER;
  }

  /** Begins a term, and returns it. `served` has a flag for each of the group's handlers. */
  attach(served: readonly boolean[]): number {
    const { control, word } = this;
    const bits = new Int32Array(SERVES_WORDS);
    for (const [handler, isServed] of served.entries()) {
      if (isServed) bits[Math.floor(handler / WORD_BITS)] |= 1 << (handler % WORD_BITS);
    }
    for (let i = 0; i * WORD_BITS < served.length; i++) atomics.store(control, word + SERVES + i, bits[i]);

    // LAST_GENERATION starts at 0, which stands for the first term.
    if (atomics.compareExchange(control, word + STATE, VACANT, FIRST_TERM) === VACANT) return FIRST_TERM;
    const term = this.useNextGeneration();
    atomics.store(control, word + STATE, term);
    return term;
  }

  /** Lets peers know of a new holder, since adds for `'any'` may be waiting for room. */
  announce(): void {
    for (let peer = 0; peer < this.group.layout.workers; peer++) {
      if (peer !== this.worker) new Doorbell(this.group, peer).ring(bitOf(this.worker));
    }
  }

  /** The holder calls this before it hands out the first id of a new generation. */
  useNextGeneration(): number {
    const word = this.word + LAST_GENERATION;
    const last = Math.max(atomics.load(this.control, word), FIRST_TERM);
    return atomics.store(this.control, word, after(last));
  }

  /** Ends the term, frees the seat and tells everyone. */
  leave(): void {
    this.endTerm();
    atomics.store(this.control, this.word + HOLDER, NO_HOLDER);
    tellEveryone(this.group, this.worker);
  }

  /** Leaves on behalf of a thread that has ended. A seat that another thread holds stays as it is. */
  evict(thread: number): void {
    const { control, word } = this;
    const holder = atomics.load(control, word + HOLDER);
    if (holder === NO_HOLDER) {
      // If the thread never got as far as attaching, requests are waiting for it.
      atomics.compareExchange(control, word + STATE, VACANT, -FIRST_TERM);
    } else if (mayBeSameThread(holder, thread)) {
      this.endTerm();
      atomics.compareExchange(control, word + HOLDER, holder, NO_HOLDER);
    }
    // In any case: it may have died before ringing a bell, or between that and the wake-up.
    tellEveryone(this.group, this.worker);
  }

  /** Also ends a first term that has not begun. */
  endTerm(): void {
    for (let state = this.state(); state >= VACANT; state = this.state()) {
      if (atomics.compareExchange(this.control, this.word + STATE, state, -termOf(state)) === state) return;
    }
  }
}
