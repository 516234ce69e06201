import { inspect } from 'node:util';
import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { closeGroup, ExpiringMap, TimerManager } from 'htimer';
import {
  eventually,
  expectCode,
  manual,
  noop,
  range,
  recorder,
  stall,
  survivors,
  team,
} from '../support/helpers.js';
import { node, runSource } from '../support/programs.js';

function mapOn(timers, options) {
  const onExpire = recorder();
  return {
    timers,
    expired: onExpire.seen,
    map: new ExpiringMap({ ttlMs: 10, onExpire, timers, ...options }),
  };
}

describe('ExpiringMap', () => {
  for (const [tickMs, ttlMs] of [
    [1, 0.3],
    [0.1, 0.3],
    [1000, 150],
    [60_000, 7],
  ]) {
    it(`hides an entry of ${ttlMs} ms at its deadline, and not before, with a tick of ${tickMs} ms`, () => {
      const { timers, map } = mapOn(manual({ tickMs }), { ttlMs });
      expect(map.set('a', 1).remainingMs('a')).to.equal(ttlMs);
      timers.manageTime(ttlMs - 0.000_001);
      expect(map.get('a')).to.equal(1);
      // A tick of over four seconds leaves the deadline less exact than a nanosecond.
      timers.manageTime(tickMs > 4000 ? ttlMs + 0.000_02 : ttlMs);
      expect([map.get('a'), map.touch('a'), [...map]]).to.eql([undefined, false, []]);
    });
  }

  it('hides an entry during a stall, and calls onExpire in a manage call though it was replaced', () => {
    const { timers, map, expired } = mapOn(new TimerManager(), { ttlMs: 1 });
    map.set('a', 'old');
    stall(5);
    expect(map.has('a')).to.equal(false);
    map.set('a', 'new', 1e6);
    expect(expired).to.eql([]);
    timers.manage();
    expect([expired, map.get('a')]).to.eql([['old'], 'new']);
  });

  it('expires entries in the order of their deadlines, within the limit of a manage call', () => {
    const { timers, map, expired } = mapOn(manual());
    map.set('a', 'a').set('b', 'b', 12).set('c', 'c', 13).set('far', 0, Number.MAX_VALUE);
    timers.manageTime(5);
    map.touch('a');
    expect([timers.manageTime(99, 2), timers.process(), expired, map.size]).to.eql([
      2,
      1,
      ['b', 'c', 'a'],
      1,
    ]);
  });

  it('iterates as a Map does while it is changed and shrinks', () => {
    const [ours, theirs] = [mapOn(manual()).map, new Map()].map((map) => {
      for (const key of range(2000)) map.set(key, -key);
      const seen = [];
      map.forEach(function (value, key, same) {
        this.push([key, value, same === map]);
        map.delete(key);
        map.delete(key + 1);
        if (key % 100 === 0) map.set(`after ${key}`, key);
      }, seen);
      return seen;
    });
    expect(ours).to.eql(theirs);
  });

  it('inserts a value only for a key that is missing', () => {
    const { map } = mapOn(manual());
    expect([map.getOrInsert('a', undefined), map.getOrInsert('a', 2)]).to.eql([undefined, undefined]);
    expect([map.getOrInsertComputed(-0, (key) => key), map.remainingMs(0)]).to.eql([0, 10]);
    expect([[...map.keys()], [...map.values()]]).to.eql([
      ['a', 0],
      [undefined, 0],
    ]);
  });

  it('lets a throw leave the manage call, and expires the other entries in the next', () => {
    const { timers, map } = mapOn(manual(), { onExpire: (value) => expect(value).to.equal('good') });
    map.set('a', 'bad', 1).set('b', 'good');
    expect(() => timers.manageTime(10)).to.throw('bad');
    expect([timers.process(), map.size]).to.eql([1, 0]);
  });

  it('hands the rejections of onExpire to onError, also for an entry that was replaced', async () => {
    const onError = recorder();
    const { timers, map } = mapOn(manual({ onError }), { onExpire: (value) => Promise.reject(value) });
    map.set('a', 'replaced', 0).set('a', 'plain');
    timers.manageTime(10);
    await eventually(() => onError.seen.length === 2);
    expect(onError.seen).to.eql(['replaced', 'plain']);
  });

  it('changes nothing when its manager is full, or a time to live is wrong', () => {
    const { timers, map, expired } = mapOn(manual({ maxTimers: 2 }));
    map.set('live', 1).set('hidden', 2, 0).set('lasting', 3, Infinity).set('live', 4);
    for (const key of ['new', 'hidden', 'lasting']) expectCode(() => map.set(key, 5), 'FULL');
    expect(() => map.set('live', 5, Number.NaN)).to.throw(RangeError, 'ttlMs');
    timers.manageTime(10);
    expect([expired, [...map]]).to.eql([[2, 4], [['lasting', 3]]]);
  });

  it('keeps its entries until their deadlines when its manager closes', () => {
    const { timers, map, expired } = mapOn(new TimerManager(), { ttlMs: 1e6, refreshOnGet: true });
    map.set('brief', 1, 1).set('a', 2).set('b', 3).set('lasting', 4, Infinity);
    expect(timers.close().map(({ arg }) => arg)).to.eql([undefined, undefined, undefined]);
    stall(5);
    for (const key of ['a', 'new']) expectCode(() => map.set(key, 5), 'CLOSED');
    expect([map.get('a'), map.delete('b'), [...map.keys()], map.size]).to.eql([2, true, ['a', 'lasting'], 2]);
    expect(map.remainingMs('a')).to.be.within(9e5, 1e6 - 4);
    map.clear();
    expect([map.size, expired]).to.eql([0, []]);
  });

  it('keeps its entries when the group is closed', () => {
    const { group, join } = team(1);
    const { timers, map } = mapOn(join(0), { refreshOnGet: true });
    map.set('a', 1).set('b', 2);
    closeGroup(group);
    expect([map.get('a'), map.delete('b')]).to.eql([1, true]);
    timers.close();
    expect([[...map], map.remainingMs('a')]).to.eql([[['a', 1]], 10]);
  });

  it('drops an entry whose timer is canceled, and leaves the next timer in that slot alone', () => {
    const { timers, map, expired } = mapOn(manual());
    const other = mapOn(timers);
    const keys = range(3000);
    for (const key of keys) map.set(key, 'old');
    for (const { id } of timers.pendingTimers()) timers.cancel(id);
    for (const key of keys) other.map.set(key, 'other');
    const uses = [(key) => map.touch(key), (key) => map.delete(key), (key) => !map.set(key, 'new', 20)];
    expect(keys.filter((key) => uses[key % 3](key))).to.eql([]);
    timers.manageTime(10);
    expect([other.expired.length, expired.length, map.size]).to.eql([3000, 0, 1000]);
    timers.manageTime(20);
    expect(expired).to.eql(range(1000).fill('new'));
  });

  it('lets go of the values that have gone, and can itself be collected once it has no timers', async () => {
    const timers = manual();
    const { map } = mapOn(timers, { onExpire: noop });
    const refs = ['expires', 'deleted', 'replaced'].map((key) => new WeakRef(map.set(key, {}).get(key)));
    map.set('replaced', 0, 99).delete('deleted');
    refs.push(new WeakRef(mapOn(timers).map.set(1, 1)));
    const lasting = () => {
      const value = {};
      mapOn(timers).map.set(1, 1).set(1, value, Infinity);
      return new WeakRef(value);
    };
    refs.push(lasting());
    timers.manageTime(10);
    expect([await survivors(refs), map.size]).to.eql([0, 1]);
  });

  it('gives its memory back after a peak', async () => {
    const source = `
      import { ExpiringMap, TimerManager } from 'htimer';
      const used = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
      const map = new ExpiringMap({ ttlMs: Infinity, timers: new TimerManager() });
      const before = used();
      for (let key = 0; key < 200_000; key++) map.set(key, key);
      const peak = used() - before;
      for (let key = 0; key < 199_990; key++) map.delete(key);
      console.log((used() - before) / peak < 0.05, map.get(199_999));`;
    expect((await node('--expose-gc', '--input-type=module', '--eval', source)).lines).to.eql([
      'true 199999',
    ]);
  });

  it('prints its live entries, also if one leads back to it', () => {
    const { map } = mapOn(manual());
    map.set('hidden', 1, 0).set('self', map);
    expect(inspect(map, { depth: null })).to.equal("ExpiringMap(1) { 'self' => [Circular] }");
    expect(inspect({ map }, { depth: 0 })).to.equal('{ map: [ExpiringMap] }');
  });
});

describe('ExpiringMap with no manager', () => {
  it("neither keeps the process alive nor shifts the ids of the program's first manager", async () => {
    const firstId = (before) =>
      runSource(`import { ExpiringMap, TimerManager } from 'htimer'; ${before}
        console.log(new TimerManager({ clock: 'manual' }).add(1, () => {}));`);
    const [alone, after] = await Promise.all(['', 'new ExpiringMap({ ttlMs: 1e6 }).set(1, 1);'].map(firstId));
    expect([after.code, after.lines]).to.eql([0, [alone.lines[0]]]);
  });

  it("shows onExpire no request's store, does not hold its first caller's, and survives a throw", async () => {
    const source = `
      const { AsyncLocalStorage } = require('node:async_hooks');
      const storage = new AsyncLocalStorage();
      const alive = setTimeout(() => {}, 20_000);
      let store;
      process.on('uncaughtException', (error) => console.log(error.message));
      function onExpire(isLast) {
        if (!isLast) throw new Error('thrown');
        gc();
        console.log(storage.getStore(), store.deref());
        clearTimeout(alive);
      }
      const { ExpiringMap } = storage.run('loader', () => require('htimer'));
      setImmediate(() => storage.run({}, () => {
        store = new WeakRef(storage.getStore());
        new ExpiringMap({ ttlMs: 1, onExpire }).set('a', false).set('b', true, 20).set('c', true, 1e6);
      }));`;
    const { lines, stderr } = await node('--expose-gc', '--eval', source);
    expect(lines, stderr).to.eql(['thrown', 'undefined undefined']);
  });

  it('follows the fake timers that it was made under, test after test', () => {
    const real = new ExpiringMap({ ttlMs: 1e6 }).set('a', 1);
    for (const _ of range(2)) {
      const clock = FakeTimers.install({ toFake: ['performance', 'setTimeout', 'clearTimeout'] });
      try {
        const { map, expired } = mapOn(undefined, { ttlMs: 2e6 });
        map.set('a', 1);
        clock.tick(2e6 - 1);
        expect(map.remainingMs('a')).to.equal(1);
        clock.tick(1);
        expect([expired, real.has('a')]).to.eql([[1], true]);
      } finally {
        clock.uninstall();
      }
    }
    real.clear();
  });
});
