import { expect } from 'chai';
import { createGroup } from 'htimer';
import { range } from '../support/helpers.js';
import { spawn, stopThreads } from '../support/threads.js';

function runOnEach(job, count, options) {
  const group = createGroup({ handlers: ['run'], ...options });
  const arrivals = new Int32Array(new SharedArrayBuffer(4));
  const start = (workerId) => spawn('polling', job, { group, workerId, arrivals, count }).result;
  return Promise.all(range(group.workers).map(start));
}

describe('workers that poll', () => {
  afterEach(stopThreads);

  it('hear back about 100,000 adds to each worker, and run them all', async () => {
    for (const counts of await runOnEach('addToEach', 100_000, { workers: 2 })) {
      expect(counts).to.eql({ added: 200_000, runs: 200_000 });
    }
  });

  it('run the half that was not canceled', async () => {
    for (const counts of await runOnEach('cancelHalf', 20_000, { workers: 2 })) {
      expect(counts).to.eql({ added: 20_000, canceled: 10_000, reset: 10_000, runs: 10_000 });
    }
  });

  it('give a timer exactly one end when its cancel comes within 5% of its deadline', async () => {
    const both = await runOnEach('raceDeadlines', 5000, { workers: 2, tickMs: 0.00001 });
    for (const [worker, { added, canceled = 0, expired = 0, early }] of both.entries()) {
      expect([added, canceled + expired, early]).to.eql([5000, 5000, undefined]);
      expect(both[1 - worker].runs ?? 0).to.equal(added - canceled);
    }
  });

  it('all make progress when three flood each other through small rings', async () => {
    for (const counts of await runOnEach('addToEach', 5000, { workers: 3, ringSize: 4 })) {
      expect(counts).to.eql({ added: 15_000, runs: 15_000 });
    }
  });

  it('pass a timer on to the next worker each time it runs', async () => {
    for (const counts of await runOnEach('hop', 300, { workers: 4, tickMs: 0.001 })) {
      expect(counts).to.eql({ runs: 300 });
    }
  });
});
