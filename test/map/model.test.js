import { expect } from 'chai';
import { ExpiringMap } from 'htimer';
import { manual, range, seeded } from '../support/helpers.js';
import { randomSource } from '../support/random.js';

/** A plain Map of deadlines, and the entries that are owed an `onExpire`. Times are whole milliseconds. */
class Model {
  entries = new Map();
  owed = new Set();
  now = 0;

  live(key) {
    const entry = this.entries.get(key);
    return entry?.deadline > this.now ? entry : undefined;
  }

  set(key, value, ttlMs) {
    if (this.live(key)) this.owed.delete(this.live(key));
    else this.entries.delete(key);
    const entry = { key: key === 0 ? 0 : key, value, ttlMs, deadline: this.now + ttlMs };
    this.entries.set(key, entry);
    if (ttlMs !== Infinity) this.owed.add(entry);
  }

  touch(key) {
    const entry = this.live(key);
    if (entry) entry.deadline = this.now + entry.ttlMs;
    return entry;
  }

  delete(key) {
    const wasLive = this.live(key) !== undefined;
    this.owed.delete(this.live(key));
    this.entries.delete(key);
    return wasLive;
  }

  list() {
    return [...this.entries].filter(([key]) => this.live(key)).map(([key, { value }]) => [key, value]);
  }
}

function play(seed) {
  const random = randomSource(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const [tickMs, refreshOnGet] = [pick([0.25, 1, 7, 50]), pick([false, true])];
  const keys = [Number.NaN, 0, -0, undefined, '0', {}, ...range(pick([2, 600]))];
  const [timers, model] = [manual({ tickMs }), new Model()];
  const map = new ExpiringMap({ ttlMs: 40, refreshOnGet, timers, onExpire });
  let serial = 0;
  const dueAt = ({ deadline }) => Math.ceil(deadline / tickMs) * tickMs;

  function onExpire(value, key) {
    const entry = [...model.owed].find((owed) => owed.value === value);
    expect([key, dueAt(entry) <= model.now]).to.eql([entry.key, true]);
    model.owed.delete(entry);
    if (random() < 0.2) pick(changes)(pick([key, pick(keys)]));
  }

  function set(key) {
    const ttlMs = pick([undefined, undefined, undefined, 0, 3, 90, Infinity]);
    map.set(key, ++serial, ttlMs);
    model.set(key, serial, ttlMs ?? 40);
  }

  const changes = [
    set,
    set,
    (key) => expect(map.get(key)).to.equal((refreshOnGet ? model.touch(key) : model.live(key))?.value),
    (key) => expect(map.touch(key)).to.equal(model.touch(key) !== undefined),
    (key) => expect(map.delete(key)).to.equal(model.delete(key)),
    (key) => expect(map.has(key)).to.equal(model.live(key) !== undefined),
    (key) => expect(map.remainingMs(key)).to.equal(model.live(key) && model.live(key).deadline - model.now),
  ];
  const passTime = (limit) => {
    model.now += pick([0, 1, 2, 13, 45]);
    timers.manageTime(model.now, limit);
  };
  const rarer = [
    () => passTime(1),
    () => passTime(1),
    () => {
      passTime(Infinity);
      while (timers.process() > 0);
      expect([...model.owed].filter((entry) => dueAt(entry) <= model.now)).to.eql([]);
    },
    () => keys.forEach(set),
    () => {
      map.clear();
      for (const key of keys) model.delete(key);
    },
  ];

  for (let step = 0; step < 300; step++) {
    if (random() < 0.85) {
      pick(changes)(pick(keys));
    } else {
      pick(rarer)();
      expect([...map]).to.eql(model.list());
      expect(map.size).to.be.within(model.list().length, model.list().length + model.owed.size);
    }
    expect(timers.pending).to.equal(model.owed.size);
  }
}

describe('ExpiringMap, beside a model', () => {
  it('gives the same answers, the same order and each onExpire once, however late its timers run', () => {
    const { seed, numRuns } = seeded(24);
    for (const run of range(numRuns)) play(seed + run);
  });
});
