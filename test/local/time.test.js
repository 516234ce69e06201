import { expect } from 'chai';
import { TimerManager } from 'htimer';
import { manual, noop, range, recorder } from '../support/helpers.js';

describe('time', () => {
  it('rounds a deadline up to its tick', () => {
    const timers = manual({ tickMs: 10 });
    const runs = [];
    const ids = [1, 11].map((delay) => timers.add(delay, () => runs.push(timers.currentTime)));
    expect([...ids.map((id) => timers.deadline(id)), timers.nextExpiry()]).to.eql([10, 20, 10]);
    for (const time of range(30)) timers.manageTime(time);
    expect(runs).to.eql([10, 20]);
    expect([timers.now(), timers.currentTick, timers.nextExpiry()]).to.eql([29, 2, Infinity]);
  });

  it('is exact at a multiple of a fractional tick', () => {
    const timers = manual({ tickMs: 0.1 });
    timers.addAt(0.1 + 0.2, noop);
    expect([timers.manageTime(0.299999), timers.manageTime(0.3)]).to.eql([0, 1]);
  });

  it('takes delays of 2^31 and up to the last tick', () => {
    for (const delay of [2 ** 31, 2 ** 53 - 1]) {
      const timers = manual();
      timers.add(delay, noop);
      expect([timers.manageTime(delay - 1), timers.manageTime(delay)]).to.eql([0, 1]);
    }
  });

  it('makes a negative delay, or a past time, due now', () => {
    const timers = manual({ tickMs: 10 });
    timers.manageTime(25);
    timers.add(-1, noop);
    timers.addAt(-1, noop);
    expect(timers.process()).to.equal(2);
  });

  it('counts a delay from the call, and not from the last manage call', () => {
    const timers = new TimerManager();
    timers.manage();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    const before = timers.now();
    const deadline = timers.deadline(timers.add(1000, noop));
    expect(deadline).to.be.within(before + 1000 - 1e-6, timers.now() + 1001);
    expect(before - timers.currentTime).to.be.at.least(19);
  });

  it('does not go back when manageTime has run ahead of the clock', () => {
    const timers = new TimerManager();
    timers.manageTime(1e9);
    timers.manage();
    expect(timers.currentTime).to.equal(1e9);
  });

  it('runs timers by tick, and then in the order added', () => {
    const timers = manual();
    const run = recorder();
    timers.addAt(5000, run, 'b');
    timers.manageTime(4990);
    timers.addAt(4999.5, run, 'c');
    timers.addAt(10, run, 'a');
    timers.manageTime(9000);
    expect(run.seen).to.eql(['a', 'b', 'c']);
  });
});

describe('a periodic timer', () => {
  for (const [missed, runs, next] of [
    ['burst', 3, 500],
    ['skip', 1, 500],
    ['delay', 1, 550],
  ]) {
    it(`after a stall, with '${missed}', runs ${runs} times and then at ${next}`, () => {
      const timers = manual();
      const id = timers.add(100, noop, undefined, { periodMs: 100, missed });
      timers.manageTime(100);
      const work = range(5).map(() => timers.manageTime(450));
      expect(work).to.eql(range(5).map((call) => (call < runs ? 1 : 0)));
      expect(timers.deadline(id)).to.equal(next);
    });

    it(`with '${missed}', does not drift when its period is no multiple of the tick`, () => {
      const timers = manual();
      const times = [];
      timers.add(1.1, () => times.push(timers.currentTime), undefined, { periodMs: 1.1, missed });
      for (const time of range(1101)) timers.manageTime(time);
      expect(times).to.eql(range(1000).map((k) => Math.ceil((11 * (k + 1)) / 10)));
    });
  }

  it("with 'skip', runs once when the stall ends right on a deadline", () => {
    const timers = manual({ tickMs: 0.1 });
    const id = timers.add(0, noop, undefined, { periodMs: 0.1, missed: 'skip' });
    expect([timers.manageTime(0.3), timers.manageTime(0.3), timers.deadline(id)]).to.eql([1, 0, 0.4]);
  });

  it('counts on from a reset', () => {
    const timers = manual();
    const id = timers.add(10, noop, undefined, { periodMs: 10 });
    timers.reset(id, 3);
    timers.manageTime(3);
    expect(timers.deadline(id)).to.equal(13);
  });

  it('expires when time has no room for another run', () => {
    const timers = manual();
    const id = timers.addAt(2 ** 53 - 2, noop, undefined, { periodMs: 10 });
    expect([timers.manageTime(2 ** 53 - 1), timers.cancel(id)]).to.eql([1, 'expired']);
  });
});
