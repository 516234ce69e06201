import { expect } from 'chai';
import { manual, noop, range, settle, survivors, team } from '../support/helpers.js';

describe('a finished timer', () => {
  it('is remembered while the next 65,536 finish, and then is stale', () => {
    const timers = manual();
    const churn = (count) => range(count).forEach(() => void timers.cancel(timers.add(1, noop)));
    churn(20_000);
    const [expired, canceled] = [timers.add(0, noop), timers.add(0, noop)];
    timers.cancel(canceled);
    timers.process();
    churn(65_535);
    expect([timers.cancel(expired), timers.reset(canceled, 1)]).to.eql(['expired', 'already-canceled']);
    churn(20_000);
    expect([timers.cancel(expired), timers.reset(canceled, 1)]).to.eql(['stale', 'stale']);
  });

  it('never lends its id to the timer that takes its place', () => {
    const timers = manual();
    const old = range(20_000).map(() => timers.add(0, noop));
    timers.process();
    const fresh = range(20_000).map(() => timers.add(1, noop));
    expect(new Set([...old, ...fresh]).size).to.equal(40_000);
    expect(fresh.every((id) => Number.isSafeInteger(id) && id > 0)).to.equal(true);
    expect(new Set(old.map((id) => timers.cancel(id)))).to.eql(new Set(['expired']));
    expect(timers.manageTime(1)).to.equal(20_000);
  });

  it('lets go of its argument at once', async () => {
    const [a, b] = team(2).all();
    const args = range(1000).map((i) => {
      const arg = {};
      const id = a.add(i < 500 ? 0 : 3_600_000, noop, arg);
      if (i >= 750) b.asyncCancel(id);
      else if (i >= 500) a.cancel(id);
      return new WeakRef(arg);
    });
    settle(a, b);
    expect([await survivors(args), a.pending]).to.eql([0, 0]);
  });
});

describe('a number that was never an id', () => {
  it('is stale', () => {
    const [a, b] = team(2).all();
    for (const id of [0, 1, 9_999_999, 2 ** 31, 2 ** 31 + 1, 2 ** 52 + 1]) {
      expect([a.cancel(id), a.reset(id, 1), a.deadline(id)]).to.eql(['stale', 'stale', undefined]);
    }
    expect([b.cancel(0), b.ownerOf(0)]).to.eql(['stale', 1]);
  });
});
