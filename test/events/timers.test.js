import { expect } from 'chai';
import { markWorkerGone } from 'htimer';
import { fill, gate, rig } from '../support/events.js';
import { expectCode, range, recorder, survivors } from '../support/helpers.js';

const remote = { schedule: 'pinned', workers: [1] };

/** Each event's data is the place in `acts` of what its handler does. Expiries are logged. */
function session(options) {
  const acts = [];
  const log = [];
  const q = (event) =>
    event.timer === undefined ? acts[event.data](event) : log.push([event.timer, event.data, event.state]);
  const parts = rig(2, { queues: { q: remote } }, { q }, options);
  const [port] = parts.openAll();
  const act = (action, flow = 0) => port.enqueue('q', flow, acts.push(action) - 1);
  return { ...parts, act, log, worker: parts.managers[1] };
}

describe('a flow timer', () => {
  it('is armed, moved and cleared by its name, and expires next to its flow’s state', () => {
    const { act, log, worker, inFlight } = session();
    act((event) => {
      event.state = 'kept';
      for (const [name, delay] of Object.entries({ a: 10, b: 20, c: 30 })) event.setTimer(name, delay);
    });
    act((event) => event.setTimer('a', 40, 'moved') ?? event.clearTimer('b') ?? event.clearTimer('unknown'));
    act((event) => event.clearTimer('c'), 'another flow');
    expect([worker.process(), worker.pending, worker.manageTime(29)]).to.eql([3, 2, 0]);
    worker.manageTime(40);
    expect([log, inFlight()]).to.eql([
      [
        ['c', 0, 'kept'],
        ['a', 'moved', 'kept'],
      ],
      0,
    ]);
  });

  for (const [how, change, expected] of [
    ['cleared', (event) => event.clearTimer('t'), []],
    ['moved', (event) => event.setTimer('t', 100, 'new'), [['t', 'new', undefined]]],
  ]) {
    it(`that is ${how} while its expiry waits its turn is never delivered`, async () => {
      const { act, log, worker, settle, stats } = session();
      const held = gate();
      act((event) => event.setTimer('t', 10, 'old') ?? held.then(() => change(event)));
      worker.process();
      worker.manageTime(50);
      held.open();
      await settle();
      worker.manageTime(149);
      expect(log).to.eql([]);
      worker.manageTime(150);
      expect([log, stats('q').finished, stats('q').inFlight]).to.eql([expected, 1 + expected.length, 0]);
    });

    for (const limit of [1, Infinity]) {
      it(`is ${how} by an event that came before a stall, with a limit of ${limit}`, () => {
        const { act, log, worker } = session();
        for (const flow of range(5)) act((event) => event.setTimer('t', 10), flow);
        worker.process();
        for (const flow of range(5)) act(change, flow);
        while (worker.manageTime(50, limit) > 0);
        expect([log, worker.pending]).to.eql([[], 5 * expected.length]);
      });
    }
  }

  it('that was canceled by its listed id can be set and cleared again', () => {
    const { act, worker, log } = session();
    for (const flow of [1, 2]) act((event) => event.setTimer('t', 100), flow);
    worker.process();
    for (const { id } of worker.pendingTimers()) worker.cancel(id);
    act((event) => event.clearTimer('t'), 1);
    act((event) => event.setTimer('t', 5, 'again'), 2);
    worker.process();
    expect(worker.pending).to.equal(1);
    for (const _ of range(2)) worker.manageTime(200);
    expect([log, worker.pending]).to.eql([[['t', 'again', undefined]], 0]);
  });

  it('is one of as many as its flow has names for', () => {
    const { act, worker, log } = session();
    act((event) => {
      for (const i of range(1000)) event.setTimer(`t${i}`, 1 + i);
      for (const i of range(1000)) if (i % 500 !== 7) event.clearTimer(`t${i}`);
      event.setTimer('t7', 2000);
    });
    for (const timeMs of [0, 3000, 3000]) worker.manageTime(timeMs);
    expect([log.map(([name]) => name), worker.pending]).to.eql([['t507', 't7'], 0]);
  });

  it('that cannot be armed changes nothing', () => {
    const { act, log, worker } = session({ maxTimers: 1 });
    act((event) => {
      event.setTimer('t', 10, 'first');
      expectCode(() => event.setTimer('other', 1), 'FULL');
      expect(() => event.setTimer('t', Number.NaN, 'second')).to.throw(RangeError, 'delayMs');
      expect(() => event.setTimer('t', 1, {})).to.throw(TypeError, 'data');
      expect(() => event.setTimer(1, 1)).to.throw(TypeError, 'name');
    });
    worker.process();
    worker.manageTime(10);
    expect(log).to.eql([['t', 'first', undefined]]);
  });
});

describe("a flow's state", () => {
  it('is let go of when it is set to undefined, and when its port closes', async () => {
    const { act, worker, ports } = session();
    const states = [];
    for (const flow of range(10))
      act((event) => states.push(new WeakRef(Object.assign(event, { state: {} }).state)), flow);
    for (const flow of range(5))
      act((event) => Object.assign(event, { state: undefined }).setTimer('t', 9), flow);
    worker.process();
    expect([await survivors(states), worker.pending]).to.eql([5, 5]);
    ports[1].close();
    expect([await survivors(states), worker.pending]).to.eql([0, 0]);
  });

  it('is only for pinned queues', () => {
    const uses = [
      (event) => event.state,
      (event) => event.setTimer('t', 1),
      (event) => event.clearTimer('t'),
    ];
    const q = (event) => expect(() => uses[event.data](event)).to.throw(TypeError, 'pinned');
    const { openAll, managers } = rig(1, { queues: { q: { schedule: 'atomic' } } }, { q });
    const [port] = openAll();
    for (const i of range(3)) port.enqueue('q', 0, i);
    expect(managers[0].process()).to.equal(3);
  });
});

describe('a delayed event', () => {
  function delayed(options) {
    const out = recorder();
    const parts = rig(2, { queues: { q: remote }, ...options }, { q: ({ data }) => data !== 0 && out(data) });
    return { ...parts, out: out.seen, port: parts.openAll()[0], timers: parts.managers[0] };
  }

  it('is a timer that can be reset and canceled, from any worker', async () => {
    const { port, timers, managers, out, settle } = delayed();
    const ids = ['reset', 'canceled', 'plain'].map((data) => port.enqueueAfter(10, 'q', 0, data));
    timers.reset(ids[0], 20);
    managers[1].asyncCancel(ids[1]);
    for (const time of [10, 20]) {
      timers.manageTime(time);
      await settle();
    }
    expect([out, timers.cancel(ids[2])]).to.eql([['plain', 'reset'], 'expired']);
  });

  it('waits while the scheduler is full, and a periodic one only once', async () => {
    const { port, timers, out, settle } = delayed({ maxEvents: 8 });
    fill(port, 'q');
    port.enqueueAfter(1, 'q', 'a', 'once');
    const [, canceled] = ['periodic', 'canceled'].map((data) =>
      port.enqueueAfter(1, 'q', data, data, { periodMs: 1 }),
    );
    for (const time of range(9)) timers.manageTime(time);
    expect(timers.cancel(canceled)).to.equal('canceled');
    await settle();
    expect(out).to.eql(['once', 'periodic']);
  });

  it('goes with its port, which returns an expiry that waits', () => {
    const { port, timers } = delayed({ maxEvents: 1 });
    for (const delay of [1, 2, 50]) port.enqueueAfter(delay, 'q', 0, delay);
    timers.manageTime(2);
    expect([port.close(), timers.pending]).to.eql([[{ queue: 'q', flow: 0, data: 2 }], 0]);
  });
});

for (const missed of ['skip', 'delay']) {
  for (const [where, home] of [
    ['its own worker', 0],
    ['another worker', 1],
  ]) {
    describe(`a periodic event with missed '${missed}' and its home on ${where}`, () => {
      function periodic(q) {
        const parts = rig(2, { queues: { q: { schedule: 'pinned', workers: [home] } } }, { q });
        const [port] = parts.openAll();
        const id = port.enqueueAfter(2, 'q', 'a', 'tick', { periodMs: 2, missed });
        let timeMs = 0;
        async function periods(count, ...workers) {
          for (const _ of range(count)) {
            timeMs += 2;
            await parts.settleAt(timeMs, ...workers);
          }
        }
        return { ...parts, port, id, periods };
      }

      it('has one event in flight behind a slow handler, and then goes on in each period', async () => {
        const [slow, out] = [gate(), recorder()];
        const { port, periods, settle, inFlight } = periodic(({ data }) =>
          data === 'slow' ? slow : out(data),
        );
        port.enqueue('q', 'a', 'slow');
        await periods(30);
        expect([inFlight(), port.enqueue('q', 'a', 'real')]).to.eql([2, true]);
        slow.open();
        await settle();
        expect(out.seen).to.eql(['tick', 'real']);
        await periods(5);
        expect(out.seen).to.have.length(7);
      });

      it('runs no more after a cancel than the one that was in flight', async () => {
        const slow = gate();
        const { id, managers, periods, stats } = periodic(() => slow);
        await periods(30);
        managers[0].cancel(id);
        slow.open();
        await periods(5);
        expect(stats('q')).to.include({ enqueued: 1, finished: 1 });
      });

      if (home === 0) return;

      it('does not pile up while that worker is hung', async () => {
        const { periods, inFlight } = periodic(() => {});
        await periods(30, 0);
        expect(inFlight()).to.equal(1);
      });

      for (const how of ['closes its port', 'dies']) {
        it(`goes on after that worker ${how} with an event waiting`, async () => {
          const [slow, out] = [gate(), recorder()];
          const { group, port, ports, open, periods } = periodic(({ data }) =>
            data === 'slow' ? slow : out(data),
          );
          port.enqueue('q', 'a', 'slow');
          await periods(3);
          if (how === 'dies') markWorkerGone(group, 1);
          else ports[1].close();
          slow.open();
          open(1);
          await periods(4);
          expect(out.seen).to.have.length(4);
        });
      }
    });
  }
}
