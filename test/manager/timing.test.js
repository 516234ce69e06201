import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { createGroup, markWorkerGone, percentile, TimerManager, timingStats } from 'htimer';
import { noop, range } from '../support/helpers.js';

const monitored = (options) => new TimerManager({ clock: 'manual', monitor: true, ...options });
const rowOf = (timers) => timingStats(timers)[0];

/** The lateness of timers that were each this late. */
function latenessOf(samples, timers = monitored({ tickMs: 0.000_001 })) {
  for (const ms of samples) {
    const id = timers.addAt(timers.currentTime + 1, noop);
    timers.manageTime(timers.deadline(id) + ms);
  }
  return rowOf(timers).lateness;
}

function spin(timers, ms) {
  for (const end = timers.now() + ms; timers.now() < end; );
}

describe('timingStats', () => {
  it('counts each run by how late it was, in plain data', () => {
    const timers = monitored();
    timers.addAt(1, noop);
    timers.addAt(6, noop, undefined, { periodMs: 3 });
    timers.manageTime(9);
    timers.process();
    const row = rowOf(timers);
    expect(JSON.parse(JSON.stringify(row))).to.eql(row);
    expect(row).to.have.all.keys('workerId', 'lateness', 'undriven', 'callbacks', 'queuedRequests');
    expect(row.lateness).to.include({ count: 3, sumMs: 11, maxMs: 8 }).and.eql(row.undriven);
    expect(row.callbacks).to.include({ count: 3, sumMs: 0 });
  });

  it('counts a sample at a bound below it, and one just past it above', () => {
    const { boundsMs } = rowOf(monitored()).lateness;
    for (const [index, bound] of boundsMs.entries()) {
      const timers = monitored();
      timers.addAt(0, noop);
      timers.manageTime(bound);
      timers.addAt(0, noop);
      timers.manageTime(bound * (1 + 2 ** -50));
      const expected = range(boundsMs.length + 1).map((i) => Number(i === index || i === index + 1));
      expect(rowOf(timers).lateness.counts).to.eql(expected);
    }
  });

  it('lays a slow callback to the callbacks, and a blocked loop to the time undriven', () => {
    const timers = new TimerManager({ monitor: true });
    const due = timers.now();
    timers.addAt(due, () => spin(timers, 20));
    timers.addAt(due, noop);
    spin(timers, 2);
    timers.manage();
    const slow = rowOf(timers);
    expect(slow.callbacks.count).to.equal(2);
    expect(slow.callbacks.maxMs).to.be.at.least(19.999);
    expect(slow.lateness.maxMs - slow.undriven.maxMs).to.be.at.least(19.999);

    timers.add(0, noop);
    spin(timers, 31);
    timers.manage();
    expect(percentile(rowOf(timers).undriven, 50, slow.undriven)).to.be.at.least(30 * 0.75);
  });

  for (const onError of [undefined, noop]) {
    it(`counts a callback that throws, ${onError ? 'with' : 'without'} an onError`, () => {
      const timers = monitored({ onError });
      timers.add(1, () => expect.fail('thrown'));
      timers.add(2, noop);
      if (onError === undefined) expect(() => timers.manageTime(2)).to.throw('thrown');
      timers.manageTime(2);
      expect([rowOf(timers).lateness.count, rowOf(timers).callbacks.count]).to.eql([2, 2]);
    });
  }

  it("keeps each worker's row through its replacement, and gives a manager its own", () => {
    const group = createGroup({ workers: 2, clock: 'manual', monitor: true });
    latenessOf([4], new TimerManager({ group, workerId: 1 }));
    markWorkerGone(group, 1);
    const successor = new TimerManager({ group, workerId: 1 });
    latenessOf([6], successor);
    const rows = timingStats(group);
    expect(rows.map(({ workerId, lateness }) => [workerId, lateness.sumMs])).to.eql([
      [0, 0],
      [1, 10],
    ]);
    expect(timingStats(successor)).to.eql([rows[1]]);
  });

  it('shows another thread the requests that wait for a worker that is not driven', async () => {
    const group = createGroup({ workers: 3, handlers: ['noop'], clock: 'manual', monitor: true });
    const [first, second, target] = range(3).map(
      (workerId) => new TimerManager({ group, workerId, handlers: { noop } }),
    );
    for (const sender of [first, first, first, second]) sender.asyncAdd(2, 5, 'noop', 0);
    target.process(1);
    const source = `const { workerData: { group, url }, parentPort } = require('node:worker_threads');
      import(url).then(({ timingStats }) => parentPort.postMessage(timingStats(group)));`;
    const workerData = { group, url: import.meta.resolve('htimer') };
    const [rows] = await once(new Worker(source, { eval: true, workerData }), 'message');
    expect(rows.map((row) => row.queuedRequests)).to.eql([0, 0, 3]);
    target.process();
    expect(rowOf(target).queuedRequests).to.equal(0);
  });

  it('names the option that is missing', () => {
    for (const source of [new TimerManager(), createGroup({ workers: 1, monitor: false })])
      expect(() => timingStats(source)).to.throw(TypeError, 'monitor: true');
  });
});

describe('percentile', () => {
  it('is within 25% from 10 µs to a minute', () => {
    for (let ms = 0.01; ms <= 60_000; ms *= 1.03)
      expect(percentile(latenessOf([ms, 1e5]), 50)).to.be.closeTo(ms, ms / 4);
  });

  it('takes the rank that a percent with a fraction gives exactly', () => {
    for (const thousands of range(60).map((i) => i + 1)) {
      const lateness = latenessOf([1, 5000]);
      const counts = [999 * thousands, thousands];
      lateness.counts = lateness.counts.map((count) => count && counts.shift());
      expect(percentile(lateness, 99.9), `of ${thousands},000`).to.be.closeTo(1, 0.25);
    }
  });

  it('goes by rank, and never exceeds the largest sample', () => {
    const lateness = latenessOf([...range(98).fill(1), 100, 1e6]);
    for (const [percent, ms] of Object.entries({ 0: 1, 98: 1, 99: 100, 99.1: 1e6, 100: 1e6 }))
      expect(percentile(lateness, Number(percent))).to.be.closeTo(ms, ms / 4);
    expect(percentile(latenessOf([0]), 100)).to.equal(0);
  });

  it('counts only what came since an earlier reading, and is NaN for nothing', () => {
    const timers = monitored();
    const earlier = latenessOf([1000, 1000], timers);
    const later = latenessOf([5], timers);
    expect(percentile(later, 100, earlier)).to.be.closeTo(5, 1.25);
    expect([percentile(later, 50, later), percentile(latenessOf([]), 0)]).to.eql([Number.NaN, Number.NaN]);
    expect(() => percentile(earlier, 50, later)).to.throw(RangeError, 'earlier must be');
  });
});

describe('currentDeadline', () => {
  it('is when the run was due, whatever the callback has done', () => {
    const timers = new TimerManager({ clock: 'manual' });
    const seen = [];
    const see = () => seen.push(timers.currentDeadline);
    timers.addAt(1.5, see, undefined, { periodMs: 4 });
    timers.addAt(3, (_, id) => [timers.resetAt(id, 100), see()]);
    timers.addAt(7, () => [timers.close(), see()]);
    timers.manageTime(5);
    timers.manageTime(8);
    expect(seen).to.eql([2, 3, 6, 7]);
  });

  it('is that of a timer whose deadline had passed when it was added', () => {
    const timers = new TimerManager({ clock: 'manual' });
    const seen = [];
    timers.manageTime(50);
    timers.addAt(20, () => seen.push(timers.currentDeadline));
    timers.process();
    expect(seen).to.eql([20]);
  });

  it('is undefined outside, in a result and in onError, and after a throw', () => {
    const seen = [];
    const see = () => seen.push(timers.currentDeadline);
    const timers = new TimerManager({ clock: 'manual', onError: see, handlers: { see } });
    timers.addAt(1, () => expect.fail());
    timers.asyncAdd(0, 2, 'see', 0, see);
    timers.manageTime(5);
    see();
    expect(seen).to.eql([undefined, undefined, 2, undefined]);

    const bare = new TimerManager({ clock: 'manual' });
    bare.addAt(1, () => expect.fail('thrown'));
    expect(() => bare.manageTime(5)).to.throw('thrown');
    expect(bare.currentDeadline).to.equal(undefined);
  });
});
