import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { expectCode, noop, range, recorder, settle, team } from '../support/helpers.js';

describe("the target 'any'", () => {
  it('takes turns among the attached workers that serve the handler', () => {
    const handlers = range(40).map(String);
    const group = createGroup({ workers: 5, clock: 'manual', handlers });
    const join = (workerId, ...names) =>
      new TimerManager({ group, workerId, handlers: Object.fromEntries(names.map((name) => [name, noop])) });
    const [sender, first] = [join(0), join(1, '3', '35'), join(2, '3'), join(4, '3', '35')];
    const owners = (names) => names.map((name) => sender.ownerOf(sender.asyncAdd('any', 1, name, 0)));
    expect(owners(['3', '35', '3', '35', '3', '35', '3'])).to.eql([1, 1, 2, 4, 4, 1, 1]);
    first.close();
    join(1, '3');
    expect(owners(['35', '35'])).to.eql([4, 4]);
    expectCode(() => sender.asyncAdd('any', 1, '4', 0), 'WORKER_GONE');
  });

  it('passes over full rings, and gives null only when all are full', () => {
    const [a] = team(2, { ringSize: 2 }).all();
    for (const _ of range(2)) a.asyncAdd(1, 1, 'run', 0);
    const ids = range(3).map(() => a.asyncAdd('any', 1, 'run', 0));
    expect(ids.map((id) => id && a.ownerOf(id))).to.eql([0, 0, null]);
  });
});

describe('a burst', () => {
  it('takes what fits, with one delay for all or one each', () => {
    const [a, b] = team(2, { ringSize: 4 }).all();
    const heard = recorder();
    const data = Uint32Array.from(range(6));
    const ids = new Float64Array(6);
    expect(a.asyncAddBurst(1, 7, 'run', data, ids, heard)).to.equal(4);
    expect(a.asyncCancelBurst(ids.subarray(0, 4))).to.equal(0);
    settle(b, a);
    expect(a.asyncAddBurst(1, Float64Array.of(9, 8), 'run', data.subarray(4), ids.subarray(4))).to.equal(2);
    expect([...ids].map((id) => b.deadline(id))).to.eql([7, 7, 7, 7, 9, 8]);
    expect(a.asyncCancelBurst(ids, heard)).to.equal(2);
    b.manageTime(9);
    settle(a);
    expect(b.ran).to.eql([2, 3, 5, 4]);
    expect(heard.seen).to.eql([...range(4).map(() => 'added'), 'canceled', 'canceled']);
  });

  it("spreads over 'any' worker, and takes options", () => {
    const [a, b] = team(2, { ringSize: 2 }).all();
    const ids = new Float64Array(5);
    expect(a.asyncAddBurst('any', 1, 'run', Int8Array.from(range(5)), ids, null, { periodMs: 1 })).to.equal(
      4,
    );
    for (const time of [1, 2]) for (const manager of [a, b]) manager.manageTime(time);
    expect([a.ran, b.ran]).to.eql([
      [1, 3, 1, 3],
      [0, 2, 0, 2],
    ]);
  });

  it('sends nothing if any part is bad', () => {
    const [a, b, c] = team(3).all();
    const [data, ids] = [new Float64Array(2), new Float64Array(2)];
    const id = b.add(5, noop);
    c.close();
    expect(() => a.asyncAddBurst(1, Float64Array.of(1, Number.NaN), 'run', data, ids)).to.throw(RangeError);
    expect(() => a.asyncAddBurst(1, Float64Array.of(1), 'run', data, ids)).to.throw(RangeError, 'length');
    expect(() => a.asyncAddBurst(1, 1, 'run', data, new Uint32Array(2))).to.throw(TypeError, 'Float64Array');
    expect(() => a.asyncAddBurst(1, 1, 'run', new BigInt64Array(2), ids)).to.throw(TypeError, 'data');
    expect(() => a.asyncCancelBurst(Float64Array.of(id, 0.5))).to.throw(RangeError, 'id');
    expectCode(() => a.asyncAddBurst(2, 1, 'run', data, ids), 'WORKER_GONE');
    expect([b.process(), b.pending]).to.eql([0, 1]);
  });
});
