import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort, schedulerStats } from 'htimer/events';
import { startWorkers } from 'htimer/workers';
import { range } from '../support/helpers.js';

const FLOWS = 16;
const EACH = 2500;
const STALL_MS = 5000;
const FIRST_STAGE = { order: 'ordered', exclusion: 'atomic' };

/** Aborts if no event finishes for a while. */
function watchdog(scheduler, controller) {
  let last = -1;
  return setInterval(() => {
    const stats = schedulerStats(scheduler);
    if (stats[1].finished === last) controller.abort(new Error(`stalled: ${JSON.stringify(stats)}`));
    last = stats[1].finished;
  }, STALL_MS);
}

describe('on real threads, a scheduler keeps', () => {
  for (const [job, schedule] of Object.entries(FIRST_STAGE)) {
    for (const consumers of [2, 6]) {
      it(`${job} through two stages, with ${consumers} consumers`, async () => {
        const group = createGroup({ workers: consumers + 1 });
        const workers = range(consumers).map((i) => i + 1);
        const queues = { first: { schedule, workers }, second: { schedule: 'atomic', workers } };
        const scheduler = createScheduler(group, { queues, maxEvents: 512 });
        const marks = new Int32Array(new SharedArrayBuffer(8 * FLOWS));
        const port = new EventPort(new TimerManager({ group, workerId: 0 }).start(), scheduler);
        const file = new URL('../support/workers/staged.js', import.meta.url);
        const threads = await startWorkers(group, file, {
          data: { scheduler, marks, flows: FLOWS, job },
          restart: false,
        });
        const controller = new AbortController();
        const timer = watchdog(scheduler, controller);
        threads.on('error', (error) => controller.abort(error));
        try {
          for (const number of range(EACH))
            for (const flow of range(FLOWS)) await port.send('first', flow, number, controller);
          await port.idle(controller);
        } finally {
          clearInterval(timer);
          await threads.close();
        }
        for (const row of schedulerStats(scheduler))
          expect(row).to.include({ finished: FLOWS * EACH, errors: 0, lost: 0 });
        expect(marks[0]).to.equal(job === 'order' ? EACH : 0);
      });
    }
  }
});
