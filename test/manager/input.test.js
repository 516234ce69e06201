import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { expectCode, manual, noop, settle, team } from '../support/helpers.js';

describe('bad input', () => {
  const calls = [
    [(a) => a.add('5', noop), TypeError, /delayMs must be .* but is '5'/],
    [(a) => a.add(Number.NaN, noop), RangeError, 'delayMs'],
    [(a) => a.add(-Infinity, noop), RangeError, 'delayMs'],
    [(a) => a.addAt(2 ** 53, noop), RangeError, 'timeMs'],
    [(a) => a.add(1), TypeError, 'callback'],
    [(a) => a.add(1, noop, 0, 100), TypeError, 'options'],
    [(a) => a.add(1, noop, 0, { periodMs: 0 }), RangeError, 'periodMs'],
    [(a) => a.add(1, noop, 0, { periodMs: 1, missed: 'drop' }), RangeError, "'skip'"],
    [(a, id) => a.reset(id, Infinity), RangeError, 'delayMs'],
    [(a, id) => a.cancel(id + 0.5), RangeError, 'id'],
    [(a, id) => a.cancel(String(id)), TypeError, 'id'],
    [(a, id) => a.asyncCancel(id + 2 ** 25), RangeError, 'in this group'],
    [(a, id) => a.asyncCancel(id, 'callback'), TypeError, 'onResult'],
    [(a) => a.asyncAdd(2, 1, 'run', 0), RangeError, 'worker'],
    [(a) => a.asyncAdd(1, 1, 'rum', 0), RangeError, "'run'"],
    [(a) => a.asyncAdd(1, 1, 'run', {}), TypeError, 'data'],
    [(a) => a.manageTime(4), RangeError, 'currentTime (5)'],
    [(a) => a.manageTime(9, 0), RangeError, 'limit'],
  ];
  for (const [call, type, words] of calls) {
    it(`${call} throws a ${type.name}, and changes nothing`, () => {
      const [a, b] = team(2).all();
      const id = a.add(7, noop);
      a.manageTime(5);
      expect(() => call(a, id)).to.throw(type, words);
      settle(a, b);
      expect([a.pending, b.pending, a.deadline(id), a.currentTime]).to.eql([1, 0, 7, 5]);
    });
  }

  const makers = [
    [() => createGroup({ workers: 129 }), RangeError, 'workers'],
    [() => createGroup({ workers: 2, ringSize: 1000 }), RangeError, 'power of two'],
    [() => createGroup({ workers: 128, ringSize: 8192 }), RangeError, 'to 4096'],
    [() => createGroup({ workers: 2, handlers: ['a', 'a'] }), RangeError, 'unique'],
    [() => createGroup({ workers: 2, handlers: { a: noop } }), TypeError, 'array of names'],
    [() => createGroup({ workers: 2, clock: 'wall' }), RangeError, 'clock'],
    [() => createGroup({ workers: 2, tick: 1 }), TypeError, "'tick' is not an option"],
    [() => new TimerManager({ maxTimers: 16_000_001 }), RangeError, 'maxTimers'],
    [() => new TimerManager({ handlers: { run: 1 } }), TypeError, 'handlers.run'],
    [() => new TimerManager({ group: undefined, workerId: 0 }), TypeError, 'group'],
    [() => new TimerManager({ group: team(1).group, workerId: 1 }), RangeError, 'workerId'],
    [() => new TimerManager({ group: team(1).group, workerId: 0, tickMs: 1 }), TypeError, 'tickMs'],
    [
      () => new TimerManager({ group: team(1).group, workerId: 0, handlers: { rum: noop } }),
      RangeError,
      'rum',
    ],
  ];
  for (const [make, type, words] of makers) {
    it(`${String(make).replace(/\s+/g, ' ')} throws a ${type.name}`, () =>
      expect(make).to.throw(type, words));
  }
});

describe('misuse', () => {
  it('of a full manager throws, until a timer has finished', () => {
    const timers = manual({ maxTimers: 1 });
    timers.add(0, (_, id) => timers.add(5, noop) && timers.reset(id, 1));
    expectCode(() => timers.add(1, noop), 'FULL');
    expectCode(() => timers.process(), 'FULL');
    expect(timers.manageTime(5)).to.equal(1);
  });

  it("of another worker's id throws", () => {
    const [a, b] = team(2).all();
    const id = a.add(1, noop);
    for (const method of ['cancel', 'reset', 'deadline']) expectCode(() => b[method](id, 1), 'WRONG_WORKER');
    expect(a.cancel(id)).to.equal('canceled');
  });

  it('of a worker id that is taken throws', () => {
    const { join } = team(1);
    const first = join(0);
    expectCode(() => join(0), 'WORKER_TAKEN');
    expect(first.closed).to.equal(false);
  });

  it('of a damaged group throws', () => {
    const { group } = team(2);
    const withHeader = (place, value) => {
      const buffer = group.buffer.slice();
      new Float64Array(buffer)[place] = value;
      return { ...group, buffer };
    };
    const damaged = [
      JSON.parse(JSON.stringify(group)),
      { ...group, handlers: group.handlers.toReversed() },
      ...[0, 1, 2].map((place) => withHeader(place, 99)),
    ];
    for (const group of damaged) expectCode(() => new TimerManager({ group, workerId: 0 }), 'BAD_GROUP');
    expect(new TimerManager({ group: structuredClone(group), workerId: 1 }).workerId).to.equal(1);
  });
});
