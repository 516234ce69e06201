import { expect } from 'chai';
import { expectCode, manual, noop, range, recorder, team } from '../support/helpers.js';

const boom = () => {
  throw new Error('boom');
};

describe('a callback', () => {
  it('gets its argument and its id', () => {
    const timers = manual();
    const calls = [];
    const id = timers.add(1, (...args) => calls.push(args), 'arg');
    timers.manageTime(1);
    expect(calls).to.eql([['arg', id]]);
  });

  it('leaves what it makes due to the next call', () => {
    const timers = manual();
    const again = () => timers.add(0, again);
    again();
    expect([timers.process(), timers.process(), timers.process(5)]).to.eql([1, 1, 1]);
  });

  it('can reset its own timer, which keeps its id', () => {
    const timers = manual();
    const results = [];
    const id = timers.add(1, (_, id) =>
      results.push(timers.deadline(id), timers.cancel(id), timers.reset(id, 5)),
    );
    timers.manageTime(1);
    expect(results).to.eql([undefined, 'expired', 'reset']);
    expect([timers.deadline(id), timers.cancel(id)]).to.eql([6, 'canceled']);
  });

  it('can cancel its own periodic timer, and one that is due after it', () => {
    const timers = manual();
    const results = [];
    timers.add(1, (_, id) => results.push(timers.cancel(id), timers.cancel(next)), 0, { periodMs: 1 });
    const next = timers.add(1, boom);
    expect([timers.manageTime(9), timers.pending, ...results]).to.eql([1, 0, 'canceled', 'canceled']);
  });

  it('can cancel a timer on each level boundary before its deadline', () => {
    for (const boundary of [128, 1024, 4096, 4992]) {
      const timers = manual();
      const result = recorder();
      const id = timers.addAt(5000, boom);
      timers.addAt(boundary, () => result(timers.cancel(id)));
      timers.manageTime(boundary);
      timers.manageTime(10_000);
      expect(result.seen).to.eql(['canceled']);
    }
  });

  it('cannot call manage', () => {
    const timers = manual();
    for (const call of [() => timers.manage(), () => timers.manageTime(9), () => timers.process()]) {
      timers.add(0, call);
      expectCode(() => timers.process(), 'REENTERED');
    }
    expect(timers.currentTime).to.equal(0);
  });

  it('can close the manager, and gets the timers that were still due', () => {
    const timers = manual();
    const unrun = recorder();
    timers.add(1, () => unrun(timers.close()));
    const id = timers.add(1, boom, 'next');
    expect(timers.manageTime(1)).to.equal(1);
    expect(unrun.seen).to.eql([[{ id, deadline: 1, arg: 'next' }]]);
  });
});

describe('a throw', () => {
  function threeTimers(options) {
    const timers = manual(options);
    const run = recorder();
    const ids = [run, (arg) => boom(run(arg)), run].map((callback, i) => timers.add(1, callback, i));
    return { timers, run, ids };
  }

  it('goes to onError, and the call goes on', () => {
    const onError = recorder();
    const { timers, run } = threeTimers({ onError });
    expect(timers.manageTime(1)).to.equal(3);
    expect([run.seen, onError.seen.map(String)]).to.eql([[0, 1, 2], ['Error: boom']]);
  });

  for (const options of [{}, { onError: boom }]) {
    it(`leaves the call ${options.onError ? 'when onError throws' : 'with no onError'}, and the next runs the rest`, () => {
      const { timers, run, ids } = threeTimers(options);
      expect(() => timers.manageTime(1)).to.throw('boom');
      expect([timers.process(), run.seen, timers.cancel(ids[1])]).to.eql([1, [0, 1, 2], 'expired']);
    });
  }

  it('leaves a periodic timer armed', () => {
    const timers = manual();
    const id = timers.add(1, boom, 0, { periodMs: 5 });
    expect(() => timers.manageTime(1)).to.throw('boom');
    expect(timers.deadline(id)).to.equal(6);
  });

  it('in onResult loses no later result', () => {
    const [a] = team(1).all();
    const heard = recorder();
    for (const onResult of [boom, heard]) a.asyncAdd(0, 9, 'run', 0, onResult);
    expect(() => a.process()).to.throw('boom');
    expect([a.process(), heard.seen]).to.eql([1, ['added']]);
  });
});

describe('a limit', () => {
  it('bounds a call, and the next goes on where it stopped', () => {
    const timers = manual();
    const run = recorder();
    for (const i of range(10)) timers.add(100 + i, run, i);
    expect(range(5).map(() => timers.manageTime(200, 3))).to.eql([3, 3, 3, 1, 0]);
    expect(run.seen).to.eql(range(10));
  });

  it('bounds cascading too, and keeps the order of a tick meanwhile', () => {
    const timers = manual();
    const run = recorder();
    for (const i of range(30_000)) timers.addAt(1500 + Math.sign(i), run, i);
    expect([timers.manageTime(1500, 10), run.seen]).to.eql([1, []]);
    timers.addAt(1501, run, 30_000);
    for (let calls = 0; calls < 1000 && timers.manageTime(1501, 100) > 0; ) calls++;
    expect(run.seen).to.eql(range(30_001));
  });

  it('starves no timer behind one that keeps arming itself in the past', () => {
    const timers = manual();
    const run = recorder();
    const again = () => timers.addAt(0, again);
    again();
    timers.addAt(5, run, 'ran');
    for (const _ of range(3)) timers.manageTime(5, 1);
    expect(run.seen).to.eql(['ran']);
  });

  it('starves neither timers, nor results, nor any ring', () => {
    const [a, b, c] = team(3).all();
    const served = { timers: 0, results: 0, b: 0, c: 0 };
    a.add(0, () => served.timers++, 0, { periodMs: 0.001 });
    for (const time of range(60)) {
      a.asyncCancel(b.add(9, noop), () => served.results++);
      for (const _ of range(3)) b.asyncAdd(0, 999, 'run', 0, () => served.b++);
      for (const _ of range(3)) c.asyncAdd(0, 999, 'run', 0, () => served.c++);
      expect(a.manageTime(time, 1)).to.equal(1);
      b.process();
      c.process();
    }
    for (const count of Object.values(served)) expect(count).to.be.at.least(9);
  });
});
