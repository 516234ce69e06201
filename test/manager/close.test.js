import { expect } from 'chai';
import { expectCode, manual, noop, range, recorder, settle, team } from '../support/helpers.js';

describe('close', () => {
  it('returns the pending timers in deadline order, and refuses the adds in its rings', () => {
    const [a, b, c] = team(3).all();
    const heard = recorder();
    const ids = [5000, 10, 70].map((delay) => b.add(delay, noop, delay));
    for (const sender of [a, c]) sender.asyncAdd(1, 1, 'run', 0, heard);
    expect(b.close()).to.eql(
      [1, 2, 0].map((i) => ({ id: ids[i], deadline: [5000, 10, 70][i], arg: [5000, 10, 70][i] })),
    );
    settle(a, c);
    expect([heard.seen, b.close(), b.pending]).to.eql([['worker-gone', 'worker-gone'], [], 0]);
  });

  it("returns a worker's adds to itself too, which nobody else could hear of", () => {
    const [a] = team(1).all();
    const id = a.asyncAdd('any', 5, 'run', 'own', expect.fail);
    expect(a.close()).to.eql([{ id, deadline: 5, arg: 'own', handler: 'run' }]);
  });

  it('makes adds throw, and lets loops and clean-up end quietly', () => {
    const timers = manual({ handlers: { run: noop } });
    const id = timers.add(1, noop);
    timers.close();
    expectCode(() => timers.add(1, noop), 'CLOSED');
    expectCode(() => timers.asyncAdd(0, 1, 'run', 0), 'CLOSED');
    expectCode(() => timers.asyncCancel(id), 'CLOSED');
    expect([timers.closed, timers.manage(), timers.manageTime(9), timers.process()]).to.eql([true, 0, 0, 0]);
    expect([timers.cancel(id), timers.reset(id, 1), timers.deadline(id)]).to.eql([
      'stale',
      'stale',
      undefined,
    ]);
  });

  it('keeps the results that were given before it, and answers later requests in order', () => {
    const [a, b] = team(2, { ringSize: 2 }).all();
    const heard = recorder();
    const id = a.asyncAdd(1, 9, 'run', 0, heard);
    settle(b);
    a.asyncReset(id, 9, heard);
    b.close();
    expect(range(3).map(() => a.asyncCancel(id, heard))).to.eql([true, true, true]);
    expectCode(() => a.asyncAdd(1, 9, 'run', 0), 'WORKER_GONE');
    settle(a);
    expect(heard.seen).to.eql(['added', ...range(4).map(() => 'worker-gone')]);
  });
});
