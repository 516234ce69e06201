import { expect } from 'chai';
import { closeGroup, createWorkerLocal, groupStats, TimerManager } from 'htimer';
import { expectCode, noop, range, settle, team } from '../support/helpers.js';

describe('a manager with no workerId', () => {
  it('claims the lowest that is free', () => {
    const { group, join } = team(3);
    join(1);
    const [first, second] = range(2).map(() => new TimerManager({ group }));
    expectCode(() => new TimerManager({ group }), 'WORKER_TAKEN');
    first.close();
    expect([second.workerId, new TimerManager({ group }).workerId]).to.eql([2, 0]);
  });
});

describe('closeGroup', () => {
  it('closes every manager, lets none attach, and leaves each its list of timers', () => {
    const { group, join } = team(3);
    const [a, b] = [0, 1].map(join);
    const id = b.add(1, expect.fail, 'x');
    closeGroup(group);
    closeGroup(group);
    expect([a.closed, b.closed, b.manageTime(5), b.pending, b.nextExpiry()]).to.eql([
      true,
      true,
      0,
      0,
      Infinity,
    ]);
    expect(b.close()).to.eql([{ id, deadline: 1, arg: 'x' }]);
    for (const workerId of [0, 1, 2, undefined]) expectCode(() => join(workerId), 'CLOSED');
  });
});

describe('createWorkerLocal', () => {
  it('gives each worker zeroed shared values, at least 128 bytes from the next', () => {
    const values = createWorkerLocal(team(3).group, Int32Array, 32);
    expect(values.map((own) => [...own])).to.eql(range(3).map(() => new Array(32).fill(0)));
    expect(values[1].byteOffset - values[0].byteOffset - values[0].byteLength).to.be.at.least(128);
    structuredClone(values)[2][31] = 7;
    expect(values[2][31]).to.equal(7);
  });
});

describe('groupStats', () => {
  it('counts what each worker did, and keeps the counts when it has gone', () => {
    const { group, all } = team(2, { ringSize: 2 }, { onError: noop });
    const [a, b] = all();
    const [first, second] = range(3).map(() => a.asyncAdd(1, 10, 'run', 0));
    b.reset(first, 50);
    b.cancel(second);
    b.add(5, expect.fail);
    b.add(8, noop, 0, { periodMs: 100 });
    b.manageTime(12.5);
    settle(a);
    const none = {
      pending: 0,
      added: 0,
      reset: 0,
      canceled: 0,
      expired: 0,
      errors: 0,
      skippedRuns: 0,
      waitingRequests: 0,
    };
    const counts = {
      added: 4,
      reset: 1,
      canceled: 1,
      expired: 2,
      skippedRuns: 0,
      ringFull: 0,
      waitingRequests: 0,
      errors: 1,
    };
    expect(groupStats(group)).to.eql([
      { workerId: 0, attached: true, ...none, ringFull: 1 },
      { workerId: 1, attached: true, pending: 2, ...counts },
    ]);
    b.close();
    expect(groupStats(group)[1]).to.eql({ workerId: 1, attached: false, pending: 0, ...counts });
  });
});
