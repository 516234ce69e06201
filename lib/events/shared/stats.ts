import * as at from './layout.js';
import { booksOf, heldIn, talliesOf } from './ledger.js';
import { GONE, Posts } from './posts.js';
import { openScheduler } from './scheduler.js';
import type { QueueName, QueueStats, Queues, Scheduler } from './types.js';

/** One row for each queue, from any thread. The counts of busy workers are not all from one instant. */
export function schedulerStats<All extends Queues>(scheduler: Scheduler<All>): QueueStats<QueueName<All>>[] {
  const open = openScheduler(scheduler);
  const posts = new Posts(open);
  const workers = Array.from({ length: open.layout.workers }, (_, worker) => ({
    isGone: posts.epochOf(worker) === GONE,
    tallies: talliesOf(open, worker),
    books: booksOf(open, worker),
  }));
  return open.queues.map(({ name, number }) => {
    const sumOf = (kind: number): number =>
      workers.reduce((sum, { tallies }) => sum + tallies[kind + number], 0);
    // In this order, so that no event is seen to end that was not seen to begin.
    const finished = sumOf(at.FINISHED);
    const lost = workers.reduce(
      (sum, { isGone, tallies, books }) =>
        sum + tallies[at.LOST + number] + (isGone ? heldIn(tallies, books, number) : 0),
      0,
    );
    const enqueued = sumOf(at.CREATED);
    const inFlight = Math.max(enqueued - finished - lost, 0);
    return {
      queue: name,
      enqueued,
      finished,
      refused: sumOf(at.REFUSED),
      errors: sumOf(at.ERRORS),
      lost,
      inFlight,
    };
  });
}
