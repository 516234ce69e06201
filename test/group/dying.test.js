import { expect } from 'chai';
import { createGroup, groupStats, TimerManager, watchWorker } from 'htimer';
import { asyncAdd, asyncCancel } from 'htimer/promises';
import { eventually, failureOf, range, recorder, settle, team } from '../support/helpers.js';
import { spawn, stopThreads } from '../support/threads.js';

describe('a thread that is terminated', () => {
  afterEach(stopThreads);

  it('halfway through its fourth request has sent exactly three', async () => {
    const { group, join } = team(2);
    const stalled = new Int32Array(new SharedArrayBuffer(4));
    const worker = spawn('dying', 'stallInFourth', { group, stalled });
    watchWorker(group, 0, worker);
    await eventually(() => Atomics.load(stalled, 0) === 1);
    await worker.terminate();
    const target = join(1);
    settle(target);
    expect(target.ran).to.eql(['one', 'two', 'three']);
    join(0).asyncAdd(1, 0, 'run', 'five');
    settle(target);
    expect(target.ran.slice(3)).to.eql(['five']);
  });

  for (const way of ['start', 'wait']) {
    it(`under ${way}() leaves each promise and notify timer one result, life after life`, async () => {
      const group = createGroup({ workers: 2, ringSize: 8, handlers: ['run'], keepTimers: false });
      const timers = new TimerManager({ group, workerId: 0 }).start().unref();
      const oldIds = [];
      for (const _ of range(4)) {
        const worker = spawn('sleeping', 'serve', { group, workerId: 1, way });
        watchWorker(group, 1, worker);
        await eventually(() => groupStats(group)[1].attached);
        const heard = recorder();
        const id = await asyncAdd(timers, 1, 1e6, 'run', 0);
        timers.asyncAdd(1, 1e6, null, 0, heard, { notify: true });
        await eventually(() => heard.seen.length === 1);
        for (const old of oldIds) expect(await asyncCancel(timers, old)).to.equal('stale');
        oldIds.push(id);

        const flood = Promise.allSettled(range(3000).map(() => asyncAdd(timers, 1, 1e6, 'run', 0)));
        await worker.terminate();
        await eventually(() => heard.seen.length === 2);
        for (const { reason } of await flood)
          expect(reason?.code).to.be.oneOf([undefined, 'ERR_HTIMER_WORKER_GONE']);
        expect([heard.seen, await asyncCancel(timers, id)]).to.eql([['added', 'worker-gone'], 'worker-gone']);
      }
      timers.close();
    });
  }

  it('before it attaches fails the requests that waited for it, also if it is watched late', async () => {
    const { group, join } = team(2, { keepTimers: false });
    const timers = join(0);
    const added = asyncAdd(timers, 1, 5, 'run', 0);
    const worker = spawn('dying', 'neverAttach');
    await worker.terminate();
    watchWorker(group, 1, worker);
    settle(timers);
    expect((await failureOf(added)).code).to.equal('ERR_HTIMER_WORKER_GONE');
  });

  it('takes no other thread’s manager with it', async () => {
    const { group, join } = team(1);
    const worker = spawn('dying', 'neverAttach');
    watchWorker(group, 0, worker);
    const replacement = join(0);
    await worker.terminate();
    expect(replacement.closed).to.equal(false);
  });
});
