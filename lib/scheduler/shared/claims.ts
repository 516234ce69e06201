// The shared words that settle whether work which one thread has offered to another runs. Each offer has a claim:
//
//   FREE ──offer──▶ a ticket ──the taker begins──▶ -its signature ──it ends──▶ FREE
//                      └──recall──▶ FREE
//
// To begin and to recall are both one compare-and-swap from the ticket, so exactly one of them succeeds. Work that
// has not begun can therefore be taken back, whether its taker is busy, hung or dead.

import { assert } from '../../util/base/assert.js';
import { atomics } from '../../util/runtime/shared.js';

export const FREE = 0;

/** Two offers that may still be on their way must never have the same ticket. */
export class Claims {
  constructor(
    protected readonly words: Int32Array,
    private readonly first: number,
  ) {}

  state(index: number): number {
    return atomics.load(this.words, this.first + index);
  }

  offer(index: number, ticket: number): void {
    DEV: assert(ticket > FREE, 'a ticket is above 0');
    atomics.store(this.words, this.first + index, ticket);
  }

  /** Returns false if the work has begun. */
  recall(index: number, ticket: number): boolean {
    return this.swap(index, ticket, FREE);
  }

  /** Returns false if the work was recalled. */
  begin(index: number, ticket: number, signature: number): boolean {
    return this.swap(index, ticket, -signature);
  }

  end(index: number, signature: number): void {
    this.swap(index, -signature, FREE);
  }

  private swap(index: number, from: number, to: number): boolean {
    return atomics.compareExchange(this.words, this.first + index, from, to) === from;
  }
}
