import { expect } from 'chai';
import { markWorkerGone } from 'htimer';
import { expectCode, noop, range, recorder, settle, team } from '../support/helpers.js';

describe('a worker that is marked gone, without kept timers', () => {
  it('answers what is open and what follows with worker-gone, and refuses adds', () => {
    const { group, all } = team(2, { keepTimers: false });
    const [a, b] = all();
    const heard = recorder();
    const id = a.asyncAdd(1, 5, 'run', 0, heard);
    markWorkerGone(group, 1);
    markWorkerGone(group, 1);
    a.asyncReset(id, 1, heard);
    expectCode(() => a.asyncAdd(1, 5, 'run', 0), 'WORKER_GONE');
    settle(a);
    expect([heard.seen, b.closed]).to.eql([['worker-gone', 'worker-gone'], true]);
  });
});

describe('a replacement', () => {
  it("gets neither the old manager's requests, nor its results, nor its notices", () => {
    const { group, join, all } = team(2, { ringSize: 2, keepTimers: false });
    const [a, old] = all();
    const heard = recorder();
    old.asyncAdd(0, 5, 'run', 'from the old', expect.fail, { notify: true });
    for (const _ of range(2)) a.asyncAdd(1, 0, 'run', 'to the old', heard);
    markWorkerGone(group, 1);
    const b = join(1);
    b.asyncAdd(0, 5, 'run', 'from the new', heard, { notify: true });
    old.close();
    settle(a, b);
    a.asyncAdd(1, 0, 'run', 'to the new');
    a.manageTime(5);
    settle(a, b);
    expect([a.ran, b.ran]).to.eql([['from the old', 'from the new'], ['to the new']]);
    expect(heard.seen).to.eql(['worker-gone', 'worker-gone', 'added', 'expired']);
  });

  it("shares a ring with the old manager's unserved strings, and overwrites none", () => {
    const { group, join, all } = team(2, { ringSize: 2 });
    const [old, b] = all();
    old.asyncAdd(1, 0, 'run', 'old');
    markWorkerGone(group, 0);
    const a = join(0);
    expect(['new', 'too many'].map((data) => a.asyncAdd(1, 0, 'run', data) !== null)).to.eql([true, false]);
    settle(b);
    expect(b.ran).to.eql(['old', 'new']);
  });

  it('is never reached by an old id, however many lives and laps there have been', () => {
    const { group, join } = team(2, { ringSize: 2, keepTimers: false });
    const a = join(0);
    const seen = new Set();
    let oldIds = [];
    for (const life of range(30)) {
      const b = join(1);
      const ids = range(life % 10 === 0 ? 52_000 : 5).map((i) => {
        const id = i % 2 ? b.add(9, noop) : a.asyncAdd(1, 9, 'run', 0);
        b.process();
        if (i > 3) b.cancel(id);
        return id;
      });
      expect(ids.filter((id) => seen.has(id))).to.eql([]);
      expect(oldIds.filter((id) => b.cancel(id) !== 'stale')).to.eql([]);
      expect(b.pending).to.equal(4);
      for (const id of ids) seen.add(id);
      oldIds = ids;
      markWorkerGone(group, 1);
    }
  });
});
