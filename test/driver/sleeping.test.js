import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import { closeGroup, createGroup, groupStats, TimerManager } from 'htimer';
import { eventually, range } from '../support/helpers.js';
import { spawn, stopThreads } from '../support/threads.js';

const WAYS = ['start', 'wait'];

describe('workers that sleep', () => {
  afterEach(stopThreads);

  for (const [senderWay, way] of WAYS.flatMap((first) => WAYS.map((second) => [first, second]))) {
    it(`lose no wake-up, from ${senderWay}() to ${way}()`, async () => {
      const group = createGroup({ workers: 2, tickMs: 0.001, handlers: ['run'] });
      const target = spawn('sleeping', 'serve', { group, workerId: 1, way });
      expect(await spawn('sleeping', 'rally', { group, way: senderWay, count: 2000 }).result).to.equal(2000);
      closeGroup(group);
      expect((await target.result).ran).to.eql(range(2000));
    });
  }

  it('stay alive with an empty wheel, run a later add, and exit after close', async () => {
    const group = createGroup({ workers: 2, handlers: ['run'] });
    const worker = spawn('sleeping', 'idle', { group });
    await worker.result;
    await pause(200);
    new TimerManager({ group, workerId: 0 }).asyncAdd(1, 5, 'run', 0);
    expect([await worker.exited, groupStats(group)[1].expired]).to.eql([0, 1]);
  });

  it('claim free ids, and all end when the group closes', async () => {
    const group = createGroup({ workers: 4, handlers: ['run'] });
    const workers = [...WAYS, ...WAYS].map((way) => spawn('sleeping', 'serve', { group, way }));
    await eventually(() => groupStats(group).every(({ attached }) => attached));
    closeGroup(group);
    const results = await Promise.all(workers.map(({ result }) => result));
    expect(results.map(({ workerId }) => workerId)).to.have.members(range(4));
    expect(await Promise.all(workers.map(({ exited }) => exited))).to.eql([0, 0, 0, 0]);
  });

  it('get strings and bytes as they were sent', async () => {
    const group = createGroup({ workers: 2, ringSize: 4, handlers: ['run'] });
    const target = spawn('sleeping', 'serve', { group, workerId: 1, way: 'wait' });
    const timers = new TimerManager({ group, workerId: 0 });
    const sent = range(3000).map((i) => (i % 2 ? `${i}é`.repeat(i % 40) : new Uint8Array(i % 257).fill(i)));
    for (const data of sent) {
      while (timers.asyncAddAt(1, 0, 'run', data) === null) if (timers.wait(10_000)) timers.manage();
    }
    await eventually(() => groupStats(group)[1].expired === sent.length);
    closeGroup(group);
    expect((await target.result).ran).to.eql(sent);
  });
});
