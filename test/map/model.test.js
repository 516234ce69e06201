import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { ExpiringMap } from 'htimer';
import { manual, range, seeded } from '../support/helpers.js';
import { randomSource } from '../support/random.js';

/** A plain Map of deadlines, and the calls that are owed. Values are unique. */
class Model {
  entries = new Map();
  /** The entries that are owed an `onExpire`. */
  owed = new Set();
  /** The key and the reason of each value that is owed an `onRemove`. */
  removed = new Map();
  starts = 0;

  constructor(now, maxSize) {
    this.now = now;
    this.maxSize = maxSize;
  }

  live(key) {
    const entry = this.entries.get(key);
    return entry?.deadline > this.now() ? entry : undefined;
  }

  set(key, value, ttlMs) {
    if (!this.replace(key, value)) {
      this.delete(key);
      const entry = { key: key === 0 ? 0 : key, value, deadline: Infinity };
      this.entries.set(key, entry);
    }
    this.touch(key, ttlMs);
    // If any entry is past its deadline, the map may choose which of those goes.
    const isFull = this.entries.size > this.maxSize;
    if (isFull && this.list().length === this.entries.size) this.delete(this.oldest().key, 'evicted');
  }

  oldest() {
    return [...this.entries.values()].reduce((one, other) => (one.start < other.start ? one : other));
  }

  replace(key, value) {
    const entry = this.live(key);
    if (!entry) return false;
    if (entry.value !== value) this.removed.set(entry.value, [entry.key, 'replaced']);
    entry.value = value;
    return true;
  }

  touch(key, ttlMs = this.live(key)?.ttlMs) {
    const entry = this.live(key);
    if (!entry) return undefined;
    Object.assign(entry, { ttlMs, deadline: this.now() + ttlMs, start: this.starts++ });
    if (ttlMs === Infinity) this.owed.delete(entry);
    else this.owed.add(entry);
    return entry;
  }

  delete(key, reason = 'deleted') {
    const [entry, live] = [this.entries.get(key), this.live(key)];
    if (entry) this.removed.set(entry.value, [entry.key, live ? reason : 'expired']);
    this.owed.delete(live);
    this.entries.delete(key);
    return live !== undefined;
  }

  list() {
    return [...this.entries].filter(([key]) => this.live(key)).map(([key, { value }]) => [key, value]);
  }
}

class Planted extends Error {}

/** With a fake `clock` the map is on the shared manager, and otherwise on a manual one. */
function play(seed, clock) {
  const random = randomSource(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const [tickMs, refreshOnGet] = [clock ? 1 : pick([0.25, 1, 7, 50]), pick([false, true])];
  const keys = [Number.NaN, 0, -0, undefined, '0', {}, ...range(pick([2, 400]))];
  const ttls = pick([[40], [...range(500).fill(40), 3], [40, 40, 40, 0, 3, 90, Infinity]]);
  const maxSize = pick([Infinity, Infinity, 1, 5, 300]);
  const timers = clock ? undefined : manual({ tickMs });
  const model = new Model(() => (clock ? performance.now() : timers.now()), maxSize);
  const map = new ExpiringMap({ ttlMs: 40, refreshOnGet, maxSize, timers, onExpire, onRemove });
  const dueAt = ({ deadline }) => Math.ceil(deadline / tickMs) * tickMs;
  const uncaught = new Set();
  let serial = 0;
  // Deadlines then fall between two ticks, so entries are hidden for a while before their timers run.
  clock?.tick(0.5);

  /** Returns whether `action` ended without one of the listeners' planted errors. Any other is thrown on. */
  function survives(action) {
    try {
      action();
      return true;
    } catch (thrown) {
      for (const error of thrown.errors ?? [thrown]) if (!uncaught.delete(error)) throw error;
      return false;
    }
  }

  function misbehave(key) {
    if (random() < 0.2) change(pick([key, pick(keys)]));
    if (random() > 0.05) return;
    const error = new Planted();
    uncaught.add(error);
    throw error;
  }

  function onExpire(value, key) {
    const entry = [...model.owed].find((owed) => owed.value === value);
    expect([key, dueAt(entry) <= model.now()]).to.eql([entry.key, true]);
    model.owed.delete(entry);
    if (model.entries.get(key) === entry) model.delete(key);
    misbehave(key);
  }

  function onRemove(value, key, reason) {
    if (model.entries.size > maxSize && !model.live(key)) model.delete(key);
    expect([key, reason]).to.eql(model.removed.get(value));
    expect(map.size, 'the size that a listener sees').to.equal(model.entries.size);
    model.removed.delete(value);
    misbehave(key);
  }

  // The model goes first, since the map's listeners read it and change it.
  const agree = (expected, call) => survives(() => expect(call()).to.equal(expected));
  const valueFor = (key) => (random() < 0.1 && model.live(key)?.value) || ++serial;

  function set(key) {
    const [value, ttlMs] = [valueFor(key), pick(ttls)];
    model.set(key, value, ttlMs);
    agree(map, () => map.set(key, value, ttlMs === 40 ? undefined : ttlMs));
  }

  const remove = (key) => agree(model.delete(key), () => map.delete(key));
  const changes = [
    set,
    set,
    remove,
    (key, value = valueFor(key)) => agree(model.replace(key, value), () => map.replace(key, value)),
    (key, ttlMs = pick(ttls)) => agree(model.touch(key, ttlMs) !== undefined, () => map.setTtl(key, ttlMs)),
    (key) => agree((refreshOnGet ? model.touch(key) : model.live(key))?.value, () => map.get(key)),
    (key) => agree(model.touch(key) !== undefined, () => map.touch(key)),
    (key) => agree(model.live(key) !== undefined, () => map.has(key)),
    (key) => agree(model.live(key) && model.live(key).deadline - model.now(), () => map.remainingMs(key)),
  ];
  const change = (key) => pick(changes)(key);
  const passTime = (limit) => {
    const ms = pick([0, 1, 2, 13, 39, 40, 45]);
    survives(() => (clock ? clock.tick(ms) : timers.manageTime(model.now() + ms, limit)));
  };
  const overdue = () => [...model.owed].filter((entry) => dueAt(entry) <= model.now());
  const rarer = [
    () => passTime(1),
    () => passTime(1),
    () => {
      passTime(Infinity);
      for (let turn = 0; turn < 1000 && overdue().length > 0; turn++) {
        survives(() => (clock ? clock.tick(1) : timers.process()));
      }
      expect(overdue()).to.eql([]);
    },
    () => keys.forEach(set),
    () => keys.filter(() => random() < 0.9).forEach(remove),
    () => {
      for (const key of keys) model.delete(key);
      agree(undefined, () => map.clear());
    },
  ];

  for (let step = 0; step < 300; step++) {
    if (random() < 0.85) {
      change(pick(keys));
    } else {
      pick(rarer)();
      expect([...map]).to.eql(model.list());
    }
    expect(map.size, 'size').to.equal(model.entries.size).and.be.at.most(maxSize);
    expect([...model.removed], 'calls of onRemove that were skipped').to.eql([]);
    // A fake clock throws only the first error of a tick.
    if (clock) continue;
    expect(uncaught.size, 'errors that were swallowed').to.equal(0);
    expect(timers.pending, 'timers').to.equal(model.owed.size);
  }
}

describe('ExpiringMap, beside a model, with listeners that throw and change it', () => {
  const { seed, numRuns } = seeded(24);

  it('gives the same answers, the same order and each call once, however late its timers run', () => {
    for (const run of range(numRuns)) play(seed + run);
  });

  it('does so on the shared manager too', () => {
    for (const run of range(numRuns)) {
      const clock = FakeTimers.install({ toFake: ['performance', 'setTimeout', 'clearTimeout'] });
      try {
        play(seed + run, clock);
      } finally {
        clock.uninstall();
      }
    }
  });
});
