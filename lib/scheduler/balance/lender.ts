// Decides which of a home's events its peers should run. loans.ts keeps track of them.

import type { LocalQueue } from '../dispatch/local-queue.js';
import type { EventContext } from '../shared/context.js';
import * as at from '../shared/layout.js';
import type { Loans } from './loans.js';

/** A peer gets no more work once it has this much. That keeps it busy until its lender next looks. */
export const MAX_WINDOW = 32;

interface Candidate {
  readonly loans: Loans;
  /** How much the peer has to do, and how many more loans it may get now. */
  load: number;
  quota: number;
}

/**
 * Hands out ready events, and returns how many. A home that can start a handler itself lends only to peers that have
 * less to do than it has left. A home that cannot start a handler lends to any peer that can, however busy.
 */
export function lend(queue: LocalQueue, peers: readonly Loans[], context: EventContext): number {
  const candidates = peers.map((loans) => candidateOf(loans, queue, context));
  const window = Math.min(MAX_WINDOW, queue.spec.concurrency);
  const canStart = queue.vacancies() > 0;
  let made = 0;
  while (queue.ready.length > 0 && !(canStart && isRunOfOneFlow(queue))) {
    const candidate = leastLoaded(candidates);
    if (candidate === undefined || (canStart && candidate.load >= Math.min(window, queue.ready.length - 1)))
      break;
    const event = queue.takeOwn();
    if (event === undefined) continue;
    queue.hold(event);
    candidate.loans.lend(event, !queue.isLinked());
    candidate.load++;
    candidate.quota--;
    made++;
  }
  return made;
}

function candidateOf(loans: Loans, queue: LocalQueue, { status, totals }: EventContext): Candidate {
  const { number } = queue.spec;
  const link = status.load(loans.peer, at.LINKS + number);
  const vacancies = link - at.LINKED;
  if (link === at.UNLINKED || (vacancies === 0 && queue.isLinked())) return { loans, load: 0, quota: 0 };
  let load = loans.count + status.load(loans.peer, at.BUSY);
  if (queue.spec.schedule === 'parallel' && load < MAX_WINDOW) {
    // Producers spread these events already, so a peer that looks idle may just not have read its share yet.
    totals.inFlight();
    load = Math.max(load, loans.count + totals.inFlightAt(loans.peer));
  }
  if (queue.vacancies() > 0) return { loans, load, quota: loans.room() };
  // A peer that is always at its limit still gets one event at a time from an unlinked home, but comes last.
  const quota = Math.min(Math.max(vacancies, 1) - loans.waiting(number), loans.room());
  return { loans, load: vacancies === 0 ? Infinity : load, quota };
}

function leastLoaded(candidates: readonly Candidate[]): Candidate | undefined {
  let best: Candidate | undefined;
  for (const candidate of candidates)
    if (candidate.quota > 0 && (best === undefined || candidate.load < best.load)) best = candidate;
  return best;
}

/** A run of one atomic flow's events is quicker at its home. */
function isRunOfOneFlow({ spec, ready }: LocalQueue): boolean {
  return spec.schedule === 'atomic' && ready.first?.next?.flow === ready.first?.flow;
}
