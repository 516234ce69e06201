// The claims of the loans from one worker to another. A loan's number is its ticket, and the borrower signs with its
// epoch. A successor recalls all of its predecessor's loans, and sees which flows are still running.

import { Claims } from '../shared/claims.js';
import * as at from '../shared/layout.js';
import type { OpenScheduler } from '../shared/scheduler.js';

/** A loan's number has its claim's index in its low bits, and above them a count that wraps. */
const MAX_COUNT = 2 ** 30 / at.CLAIMS - 1;

export const indexOfLoan = (loan: number): number => loan % at.CLAIMS;

/** Packs a queue and a flow's hash into one word. A few flows share each key. */
export const flowKey = (queue: number, hash: number): number => (hash & -at.MAX_QUEUES) | queue;

export class LoanClaims extends Claims {
  private readonly word: number;

  constructor({ control, layout }: OpenScheduler, lender: number, borrower: number) {
    super(control, layout.loansWord(lender, borrower) + at.FIRST_CLAIM);
    this.word = layout.loansWord(lender, borrower);
  }

  wasEverUsed(): boolean {
    return this.words[this.word + at.LAST_LOAN] !== 0;
  }

  flowKey(index: number): number {
    return this.words[this.word + at.FIRST_FLOW_KEY + index];
  }

  /** Returns the loan's number. The count goes on from that of earlier managers, so no old message has the number. */
  lend(index: number, key: number): number {
    const { words, word } = this;
    const count = (words[word + at.LAST_LOAN] % MAX_COUNT) + 1;
    words[word + at.LAST_LOAN] = count;
    words[word + at.FIRST_FLOW_KEY + index] = key;
    this.offer(index, count * at.CLAIMS + index);
    return count * at.CLAIMS + index;
  }

  isOffered(loan: number): boolean {
    return this.state(indexOfLoan(loan)) === loan;
  }
}
