import { expect } from 'chai';
import { ExpiringMap, TimerManager } from 'htimer';
import { asyncAdd, asyncReset, interval, sleep, timeoutSignal } from 'htimer/promises';
import { eventually, failureOf, manual, noop, range, recorder, stall } from '../support/helpers.js';
import { keptPair } from '../support/kept.js';
import { runSource } from '../support/programs.js';
import { collectWarnings } from '../support/workers/supervision.js';

describe('a time or delay near Date.now()', () => {
  const warnings = collectWarnings();
  const CALLS = [
    (timers, wall) => timers.addAt(wall, noop),
    (timers, wall) => timers.add(wall, noop),
    (timers, wall, id) => timers.reset(id, wall),
    (timers, wall, id) => timers.resetAt(id, wall),
    (timers, wall) => timers.asyncAdd(0, wall, 'run', 0),
    (timers, wall) => timers.asyncAddAt(0, wall, 'run', 0),
    (timers, wall, id) => timers.asyncReset(id, wall),
    (timers, wall, id) => timers.asyncResetAt(id, wall),
    (timers, wall) => timers.asyncAddBurst(0, wall, 'run', new Int32Array(1), new Float64Array(1)),
    (timers, wall) => timers.manageTime(wall),
    (timers, wall) => sleep(timers, wall),
    (timers, wall) => timeoutSignal(timers, wall),
    (timers, wall) => interval(timers, wall).next(),
    (timers, wall) => asyncAdd(timers, 0, wall, 'run', 0),
    (timers, wall, id) => asyncReset(timers, id, wall),
    (timers, wall) => new ExpiringMap({ timers, ttlMs: 5 }).set('key', 1, wall),
    (timers, wall) => new ExpiringMap({ timers, ttlMs: wall }).set('key', 1),
  ];
  for (const call of CALLS) {
    it(`throws, names timeOf and changes nothing: ${String(call).split('=> ')[1]}`, async () => {
      for (const tickMs of [1, 0.001]) {
        const timers = new TimerManager({ tickMs, handlers: { run: noop } });
        const id = timers.add(1e6, noop);
        const before = timers.pendingTimers();
        const error = await failureOf((async () => void (await call(timers, Date.now() + 5, id)))());
        expect(error).to.be.instanceOf(RangeError).with.property('message').that.includes('timeOf');
        expect(timers.close()).to.eql(before);
      }
    });
  }

  it('is not seen in good calls', () => {
    const timers = new TimerManager();
    timers.addAt(2 ** 52, noop, 0, { ref: false, missed: 'skip', periodMs: 1 });
    timers.addAt(timers.timeOf(Date.now() + 5), noop);
    manual().addAt(Date.now(), noop);
    expect([timers.close().length, warnings]).to.eql([2, []]);
  });
});

describe('a started manager that has slept', () => {
  it('makes no timer early whose deadline comes from currentTime or currentTick', async () => {
    const timers = new TimerManager().start();
    await sleep(timers, 1);
    stall(40);
    const before = timers.now();
    const ids = [timers.currentTime, timers.currentTick + 1].map((now) => timers.addAt(now + 20, noop));
    const deadlines = ids.map((id) => timers.deadline(id));
    timers.close();
    for (const deadline of deadlines) expect(deadline).to.be.at.least(before + 20);
  });

  it('keeps currentTime still within a callback', async () => {
    const timers = new TimerManager().start();
    const times = [];
    timers.add(1, () => times.push(timers.currentTime, stall(3) ?? timers.currentTime));
    await eventually(() => times.length === 2);
    timers.close();
    expect(times[1]).to.equal(times[0]);
  });
});

describe('a periodic timer whose first deadline lies before time 0', () => {
  function runTimes(timers, seen) {
    return range(251).filter((time) => timers.manageTime(time) > 0 && seen.splice(0).length > 0);
  }

  for (const missed of ['burst', 'skip']) {
    it(`keeps its phase, and counts no skipped runs, with '${missed}'`, () => {
      const [timers, run] = [manual(), recorder()];
      timers.addAt(-1070, run, 0, { periodMs: 100, missed });
      expect([runTimes(timers, run.seen), timers.stats().skippedRuns]).to.eql([[0, 30, 130, 230], 0]);
    });
  }

  it('keeps its phase when it is reset there', () => {
    const [timers, run] = [manual(), recorder()];
    timers.resetAt(timers.addAt(5, run, 0, { periodMs: 100 }), -1070);
    expect(runTimes(timers, run.seen)).to.eql([0, 30, 130, 230]);
  });

  it('keeps its phase through a ring and a death', () => {
    const pair = keptPair();
    pair.add(-1070, 0, undefined, { periodMs: 100 });
    pair.target.process(1);
    const target = pair.replace();
    expect(runTimes(target, target.ran)).to.eql([0, 30, 130, 230]);
  });
});

describe('the periods that a stall has passed over', () => {
  for (const [missed, runs, skipped, next] of [
    ['burst', 5, 0, 60],
    ['skip', 1, 4, 60],
    ['delay', 1, 4, 65],
  ]) {
    it(`count ${skipped} skippedRuns with '${missed}', and the listing says how they are treated`, () => {
      const timers = manual();
      const id = timers.add(10, noop, 'x', { periodMs: 10, missed });
      for (const _ of range(9)) timers.manageTime(55);
      expect(timers.stats()).to.include({ expired: runs, skippedRuns: skipped });
      expect(timers.close()).to.eql([{ id, deadline: next, arg: 'x', periodMs: 10, missed }]);
    });

    it(`give an interval ${runs} turns with '${missed}'`, async () => {
      const timers = manual();
      let turns = 0;
      const loop = (async () => {
        for await (const _ of interval(timers, 10, { missed })) turns++;
      })();
      for (const _ of range(9)) timers.manageTime(55);
      await new Promise(setImmediate);
      expect([turns, timers.stats().skippedRuns, timers.close()[0].deadline]).to.eql([runs, skipped, next]);
      expect((await failureOf(loop)).code).to.equal('ERR_HTIMER_CLOSED');
    });
  }

  it("are skipped too while an interval's body is busy", async () => {
    const timers = manual();
    const ticks = interval(timers, 10, { missed: 'skip' });
    const first = ticks.next();
    timers.manageTime(10);
    await first;
    for (const time of [20, 30, 40]) timers.manageTime(time);
    await ticks.next();
    expect(timers.stats().skippedRuns).to.equal(2);
    await ticks.return();
  });
});

describe('a request that loads the package and starts a manager', () => {
  it('shows its store to no callback', async () => {
    const { lines, stderr } = await runSource(`
      import { AsyncLocalStorage } from 'node:async_hooks';
      const storage = new AsyncLocalStorage();
      let timers;
      await new Promise((resolve) => setImmediate(() => storage.run({}, async () => {
        timers = new (await import('htimer')).TimerManager().start();
        timers.add(1, () => resolve(console.log(storage.getStore())));
      })));
      await new Promise((resolve) => timers.add(20, resolve));
      console.log(storage.getStore());`);
    expect([lines, stderr]).to.eql([['undefined', 'undefined'], '']);
  });
});
