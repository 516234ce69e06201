import { expect } from 'chai';
import { internalsOf } from '#lib/core/manager/internals.js';
import { TimerManager } from '#lib/index.js';
import { manual, noop, range, recorder, settle, team } from '../support/helpers.js';
import { randomSource } from '../support/random.js';

const MANY = 400_000;

/** How many pages of slots and of chunks a manager holds. */
function pagesOf(timers) {
  const { slots, wheel } = internalsOf(timers).parts.timers;
  return [slots.pages, wheel.buckets.pool.pages].map((pages) => pages.filter(Boolean).length);
}

describe('a manager that has held many timers', () => {
  const ENDS = {
    run: (timers) => timers.manageTime(1e6),
    'been canceled': (timers, ids) => ids.map((id) => timers.cancel(id)),
  };
  for (const [how, end] of Object.entries(ENDS)) {
    it(`gives their pages back once they have ${how}, and still knows how the last ones ended`, () => {
      const timers = new TimerManager({ clock: 'manual' });
      const random = randomSource(1);
      const ran = [];
      const ids = range(MANY).map(() => timers.add(1 + random() * 60_000, (_, id) => ran.push(id)));
      expect(Math.min(...pagesOf(timers))).to.be.above(20);
      end(timers, ids);
      expect(Math.max(...pagesOf(timers))).to.be.at.most(13);
      const outcomes = (how === 'run' ? ran : ids).slice(-65_536).map((id) => timers.cancel(id));
      expect(new Set(outcomes)).to.eql(new Set([how === 'run' ? 'expired' : 'already-canceled']));
    });
  }

  it('never repeats an id or mistakes an outcome, however its population swings', () => {
    const timers = manual();
    const random = randomSource(2);
    const outcomes = new Map();
    const finished = [];
    const end = (id, outcome) => finished.push(id) && outcomes.set(id, outcome);
    const expire = (_, id) => end(id, 'expired');
    for (const [size, rounds] of [
      [200_000, 1],
      [10, 9000],
      [170_000, 2],
      [3000, 30],
      [1, 70_000],
      [200_000, 1],
    ]) {
      for (const _ of range(rounds)) {
        const ids = range(size).map(() => timers.add(1, expire));
        if (ids.some((id) => outcomes.has(id))) expect.fail('an id came back');
        for (const id of ids)
          if (random() < 0.5 && timers.cancel(id) === 'canceled') end(id, 'already-canceled');
        timers.manageTime(timers.now() + 1);
      }
      const isRight = (id, i) =>
        timers.cancel(id) === outcomes.get(id) ||
        (i < finished.length - 65_537 && timers.cancel(id) === 'stale');
      expect(finished.every(isRight), `after ${rounds} rounds of ${size}`).to.equal(true);
    }
  });

  it('keeps its pages while its population swings by less than half', () => {
    const timers = new TimerManager({ clock: 'manual' });
    const ids = range(MANY).map(() => timers.add(1, noop));
    const [before] = pagesOf(timers);
    for (const id of ids.slice(MANY * 0.6)) timers.cancel(id);
    expect(pagesOf(timers)[0]).to.equal(before);
  });
});

describe('a large group', () => {
  it('serves adds whose reserved slots lie in pages that nothing else has touched', () => {
    const { join } = team(128);
    const [a, b] = [50, 0].map(join);
    const ids = range(3000).map((i) => {
      const id = a.asyncAdd(0, 1, 'run', i);
      if (i % 2) expect(b.cancel(id)).to.equal('canceled');
      settle(b);
      return id;
    });
    expect([new Set(ids).size, b.manageTime(1), b.ran.length]).to.eql([3000, 1500, 1500]);
  });
});

describe('timers that were armed in the past, in no order', () => {
  it('are sorted in steps that a limit bounds, and run by deadline and then in the order added', () => {
    const timers = manual();
    const random = randomSource(3);
    const ran = recorder();
    timers.add(0, noop);
    timers.manageTime(1e9);
    const added = range(50_000).map((order) => ({ order, time: Math.floor(random() * 1e4) * 1e5 }));
    for (const one of added) timers.addAt(one.time, ran, one);
    let calls = 0;
    while (ran.seen.length === 0 && timers.process(10) > 0) calls++;
    timers.process();
    expect(calls).to.be.above(50_000 / 4096);
    expect(ran.seen).to.eql(added.toSorted((x, y) => x.time - y.time));
  });
});

describe('a manager whose near timers were canceled or moved far off', () => {
  it('plans to sleep until the far ones', () => {
    const timers = new TimerManager();
    const ids = range(1000).map((i) => timers.add(10_000 + i * 10, noop));
    for (const [i, id] of ids.entries()) i % 2 ? timers.cancel(id) : timers.reset(id, 3_600_000);
    expect(internalsOf(timers).parts.engine.nextWorkTime()).to.be.within(2_000_000, timers.nextExpiry());
  });
});
