import { expect } from 'chai';
import { TimerManager } from 'htimer';
import { expectCode, manual, noop, range, team } from '../support/helpers.js';

describe('wait', () => {
  it('returns when a timer is due, and not for a cascade, a canceled timer or a moved one', () => {
    const timers = new TimerManager({ tickMs: 0.001 });
    for (const _ of range(20)) {
      const due = timers.now() + 3;
      timers.cancel(timers.addAt(due - 2, noop));
      timers.resetAt(timers.addAt(due - 1, noop), due);
      expect(timers.wait(10_000)).to.equal(true);
      expect(timers.now()).to.be.at.least(due);
      expect([timers.pending, timers.manage()]).to.eql([1, 1]);
    }
  });

  it('returns false after maxMs', () => {
    const timers = manual();
    timers.add(1, noop);
    const start = performance.now();
    expect([timers.wait(0), timers.wait(5)]).to.eql([false, false]);
    expect(performance.now() - start).to.be.at.least(5);
  });

  it('returns at once for a request, a result, or what a limit left over', () => {
    const [a, b] = team(2).all();
    for (const _ of range(2)) a.asyncAdd(1, 9, 'run', 0, noop);
    const steps = [b.wait(0), b.process(1), b.wait(0), b.process(), b.wait(0), a.wait(0)];
    expect(steps).to.eql([true, 1, true, 1, false, true]);
  });

  it('throws in a callback, and returns quietly once closed', () => {
    const timers = manual();
    timers.add(0, () => timers.wait(0));
    expectCode(() => timers.process(), 'REENTERED');
    timers.close();
    expect(timers.wait()).to.equal(false);
  });
});
