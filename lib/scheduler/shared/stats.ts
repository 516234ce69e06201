import { Counters } from './counters.js';
import * as at from './layout.js';
import { openScheduler } from './scheduler.js';
import { GONE, Statuses } from './status.js';
import type { QueueName, QueueStats, Queues, Scheduler } from './types.js';

/** One row for each queue, from any thread. The counts of busy workers are not all from one instant. */
export function schedulerStats<All extends Queues>(scheduler: Scheduler<All>): QueueStats<QueueName<All>>[] {
  const open = openScheduler(scheduler);
  const statuses = new Statuses(open);
  const all = open.workerIds.map((worker) => new Counters(open, worker));
  const gone = all.filter((_, worker) => statuses.epochOf(worker) === GONE);
  return open.queues.map(({ name, number }) => {
    const sumOf = (kind: number): number =>
      all.reduce((sum, { statistics }) => sum + statistics[kind + number], 0);
    // In this order, so that no event is seen to end that was not seen to begin.
    const finished = sumOf(at.FINISHED);
    const lost = gone.reduce((sum, counters) => sum + counters.lostAtEnd(number), sumOf(at.LOST));
    const enqueued = sumOf(at.CREATED);
    const inFlight = Math.max(enqueued - finished - lost, 0);
    const refused = sumOf(at.REFUSED);
    const errors = sumOf(at.ERRORS);
    return { queue: name, enqueued, finished, refused, errors, lost, inFlight };
  });
}
