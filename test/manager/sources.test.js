import { expect } from 'chai';
import { internalsOf } from '#lib/core/manager/internals.js';
import { TimerManager } from '#lib/index.js';
import { eventually, noop, range } from '../support/helpers.js';

/** A fourth source of work, which the engine has never heard of. */
function plugInto(timers) {
  const internals = internalsOf(timers);
  const source = {
    left: 0,
    closes: 0,
    give(units) {
      source.left += units;
      internals.context.agenda.expectWorkAt(-1);
    },
    work(limit) {
      const units = Math.min(source.left, limit);
      source.left -= units;
      return units;
    },
    nextWorkTick: () => (source.left > 0 ? -1 : Infinity),
    holdsThread: () => source.left > 0,
    close: () => source.closes++,
  };
  source.unplug = internals.addSource(source);
  return source;
}

describe('a source of work that is plugged in', () => {
  it('takes turns with timers under a limit, ends a wait, and is closed once', () => {
    const timers = new TimerManager({ clock: 'manual' });
    const source = plugInto(timers);
    expect([timers.process(), timers.wait(0)]).to.eql([0, false]);
    source.give(5);
    expect(timers.wait(0)).to.equal(true);
    for (const _ of range(5)) timers.add(0, noop);
    expect(range(4).map(() => timers.process(2))).to.eql([2, 2, 2, 2]);
    expect([timers.pending, source.left]).to.eql([1, 1]);
    for (const _ of range(2)) timers.close();
    expect(source.closes).to.equal(1);
  });

  it('wakes a started manager, until it is taken out', async () => {
    const timers = new TimerManager().start();
    const source = plugInto(timers);
    await new Promise(setImmediate);
    source.give(1000);
    await eventually(() => source.left === 0);
    source.unplug();
    source.give(1);
    expect([timers.manage(), timers.close(), source.closes]).to.eql([0, [], 0]);
  });
});
