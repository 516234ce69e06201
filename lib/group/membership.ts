// Who holds each worker id.
//
// The managers that hold an id one after the other each serve a term. A seat's STATE is
//
//   0 (nobody yet) ──attach──▶ +term ──leave──▶ -term ──attach──▶ +a later term …
//
// Requests carry the term that they are meant for, so a manager never serves those of another.
// A term is also the first generation of its manager's ids. It starts above every generation
// that was used before, so an old id never names a new timer.

import { TimerError } from '../errors.js';
import { bitOf, Doorbell } from './doorbell.js';
import type { OpenGroup } from './group.js';
import { HOLDER, LAST_GENERATION, STATE } from './layout.js';
import { atomics } from './shared.js';

/** The term of a worker that is gone. */
export const NO_TERM = 0;
const FIRST_TERM = 1;
const LAST_TERM = 0x4000_0000;
const VACANT = 0;
const NO_HOLDER = 0;

const after = (term: number): number => (term % LAST_TERM) + 1;

/** The term that a request should be addressed to. Until the first manager comes, requests wait for it. */
export function termOf(state: number): number {
  return state === VACANT ? FIRST_TERM : Math.max(state, NO_TERM);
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

  /** Takes the seat, and returns the new term. */
  attach(): number {
    const { control, word } = this;
    if (atomics.compareExchange(control, word + HOLDER, NO_HOLDER, 1) !== NO_HOLDER) {
      throw new TimerError(
        'ERR_HTIMER_WORKER_TAKEN',
        `workerId ${this.worker} has a manager already. Close that one, or choose another id`,
      );
    }
    const last = Math.max(atomics.load(control, word + LAST_GENERATION), FIRST_TERM);
    const term = this.state() === VACANT ? FIRST_TERM : after(last);
    atomics.store(control, word + LAST_GENERATION, term);
    atomics.store(control, word + STATE, term);
    return term;
  }

  /** The holder calls this before it hands out the first id of a new generation. */
  useNextGeneration(): void {
    const word = this.word + LAST_GENERATION;
    atomics.store(this.control, word, after(atomics.load(this.control, word)));
  }

  /** Ends the term, frees the seat and tells everyone. */
  leave(): void {
    atomics.store(this.control, this.word + STATE, -this.state());
    atomics.store(this.control, this.word + HOLDER, NO_HOLDER);
    for (let peer = 0; peer < this.group.layout.workers; peer++) {
      new Doorbell(this.group, peer).ring(bitOf(this.worker));
    }
  }
}
