import { once } from 'node:events';
import { expect } from 'chai';
import { testActors, timersOf } from 'htimer/actors';
import { eventually, failureOf, range } from '../support/helpers.js';
import Room from './classes/room.js';
import { catchWarnings } from './probes.js';
import { ownRooms } from './rooms.js';

const ring = (fields) => ({ method: 'ring', ...fields });
const timesOf = ({ log }) => log.map(([timeMs]) => timeMs);

describe("actors' timers", () => {
  const { virtual, real } = ownRooms();
  catchWarnings();

  describe('with an id', () => {
    it('are one for each id, and one for none', async () => {
      const rooms = virtual();
      const ids = [undefined, 1, '1', '', 'a\0n1'];
      await rooms.room.steps(...ids.map((id, i) => ['set', ring({ id }), 10 + i, `first ${i}`]));
      await rooms.room.steps(
        ['set', ring({ id: 1 }), 30, 'moved'],
        ['clear', ring({ id: '' })],
        ['set', 'ring', 40, 'plain'],
      );
      expect((await rooms.room.steps(['list'])).map(({ id }) => id)).to.eql(['1', 'a\0n1', 1, undefined]);
      await rooms.advance(100);
      expect(rooms.log).to.eql([
        [12, 'first 2'],
        [14, 'first 4'],
        [30, 'moved'],
        [40, 'plain'],
      ]);
    });

    it('are named in their errors, and kept through a death', async () => {
      const rooms = virtual();
      await rooms.room.steps(['set', ring({ id: 7 }), 10, 'x', ['throw']]);
      await rooms.crash();
      await rooms.advance(10);
      expect(rooms.errors).to.eql([
        { error: 'planned', key: 'room', method: 'ring', id: 7, args: ['x', ['throw']] },
      ]);
    });
  });

  describe('with a period', () => {
    it('run without drift, through throws, idle ends and deaths, until they are cleared', async () => {
      const rooms = virtual({ idleMs: 10 });
      await rooms.room.steps(['set', ring({ periodMs: 33.3 }), 5, 'x', ['throw']]);
      await rooms.advance(80);
      await rooms.crash();
      await rooms.advance(70);
      await rooms.room.steps(['clear', 'ring']);
      await rooms.advance(1000);
      expect(timesOf(rooms)).to.eql([5, 39, 72, 105, 139]);
      expect(rooms.errors).to.have.length(5);
    });

    it('go on after a death in the middle of a run', async () => {
      const rooms = virtual({ hangMs: 20 });
      await rooms.room.steps(['set', ring({ id: 'a', periodMs: 100 }), 100, 'x', ['hang']]);
      await rooms.advance(110);
      await rooms.crash();
      await rooms.advance(95);
      expect(timesOf(rooms)).to.eql([100, 200]);
      expect(rooms.interrupted).to.eql([{ key: 'room', method: 'ring', id: 'a', args: ['x', ['hang']] }]);
    });

    for (const [what, step, times] of [
      ['clear themselves', ['clear', 'ring'], [10]],
      ['set themselves anew', ['set', 'ring', 25, 'last'], [10, 35]],
      ['end their actor', ['end'], [10]],
    ]) {
      it(`stop when they ${what}`, async () => {
        const rooms = virtual();
        await rooms.room.steps(['set', ring({ periodMs: 10 }), 10, 'x', step]);
        await rooms.advance(100);
        expect(timesOf(rooms)).to.eql(times);
      });
    }

    it('do not pile up behind a slow method', async () => {
      const rooms = virtual();
      await rooms.room.steps(['set', { method: 'tick', periodMs: 10 }, 10]);
      const slow = rooms.room.steps(['pass', 'gate']);
      await rooms.advance(95);
      Room.gates.get('gate')();
      await slow;
      await rooms.advance(20);
      expect(timesOf(rooms)).to.eql([95, 100, 110]);
    });

    it('make up for a stall that another key has caused, unless missed says otherwise', async () => {
      const rooms = await real();
      const tickOf = (key, missed) =>
        rooms.get(key).steps(['set', ring({ periodMs: 100, missed }), 100, key]);
      await Promise.all([tickOf('burst'), tickOf('skip', 'skip'), rooms.room.steps(['block', 650])]);
      const runsOf = (key) => rooms.log.filter((label) => label === key).length;
      await eventually(() => runsOf('skip') >= 2);
      expect(runsOf('burst') - runsOf('skip'), 'runs that were made up').to.be.at.least(4);
    });
  });

  describe('with retries', () => {
    it('run again after pauses that double, and report each failure', async () => {
      const rooms = virtual();
      await rooms.room.steps(['set', ring({ retries: 12 }), 0, 'x', ['throw']]);
      await rooms.advance(1e7);
      const pauses = timesOf(rooms)
        .slice(1)
        .map((timeMs, i) => timeMs - timesOf(rooms)[i]);
      expect(pauses).to.eql([...range(10).map((i) => 100 * 2 ** i), 60_000, 60_000]);
      expect(rooms.errors).to.have.length(13);
      expect(await rooms.room.steps(['list'])).to.eql([]);
    });

    it('count a hang and a death as failures too', async () => {
      const rooms = virtual({ hangMs: 20 });
      await rooms.room.steps(['set', ring({ retries: 2 }), 10, 'x', ['hang']]);
      await rooms.advance(135);
      await rooms.crash();
      await rooms.advance(10_000);
      expect(timesOf(rooms)).to.eql([10, 130, 335]);
      expect(rooms.errors.map(({ error }) => error)).to.eql(range(2).map(() => 'ERR_HTIMER_WORKER_HUNG'));
      expect(rooms.interrupted).to.have.length(1);
    });

    it('end at a run that succeeds, and when the timer is set or cleared', async () => {
      const rooms = virtual();
      const set = (id, ...steps) => ['set', ring({ id, retries: 3 }), 10, id, ...steps];
      await rooms.room.steps(
        set('fine'),
        set('cleared', ['throw']),
        set('set', ['throw']),
        set('clears itself', ['clear', ring({ id: 'clears itself' })], ['throw']),
      );
      await rooms.advance(50);
      await rooms.room.steps(
        ['clear', ring({ id: 'cleared' })],
        ['set', ring({ id: 'set' }), 500, 'anew', ['throw']],
      );
      await rooms.advance(10_000);
      expect(rooms.log.slice(4)).to.eql([[550, 'anew']]);
    });

    it('come between the periods, which keep their times', async () => {
      const rooms = virtual();
      await rooms.room.steps(['set', ring({ periodMs: 500, retries: 5 }), 500, 'x', ['throw']]);
      await rooms.advance(650);
      await rooms.crash();
      await rooms.advance(500);
      expect(timesOf(rooms), 'a new thread keeps the time of a retry').to.eql([500, 600, 800, 1000, 1100]);
    });
  });

  describe('that are due together on a key with no instance', () => {
    const ids = ['later', 'also later', 'restored', 'cleared'];
    const timers = ids.map((id, i) => ({
      key: 'room',
      method: 'ring',
      id,
      dueAt: i - 10,
      args: [`old ${id}`],
    }));
    const set = (id, delayMs) => ['set', ring({ id }), delayMs, `new ${id}`];
    const steps = [
      set('later', 50),
      set('also later', 60),
      set('restored', 10),
      ['clear', ring({ id: 'cleared' })],
    ];

    it('each follow the rule for what a start does to them', async () => {
      const rooms = virtual({ timers, data: { onStart: { room: steps } } });
      await rooms.advance(100);
      expect(rooms.log).to.eql([
        [0, 'old later'],
        [0, 'old also later'],
        [0, 'new restored'],
        [50, 'new later'],
        [60, 'new also later'],
      ]);
    });

    it('begin their retries anew if the start restores them, and so run once', async () => {
      const owing = { ...timers[0], dueAt: 5000, periodMs: 5000, retries: 2, failures: 1, retryAt: 0 };
      const rooms = virtual({
        timers: [owing],
        data: { onStart: { room: [['set', ring({ id: 'later', periodMs: 1000 }), 10, 'new']] } },
      });
      await rooms.advance(1500);
      expect(timesOf(rooms)).to.eql([0, 1010]);
    });

    it('are given up after three deaths in their starts, which count against no later timer', async () => {
      const plans = range(3).map(() => new Promise(() => {}));
      class Fragile extends Room {
        onStart() {
          return plans.pop();
        }
      }
      const [later, errors] = [{ ...timers[1], dueAt: 1000 }, []];
      const rooms = testActors(Fragile, { now: 0, hangMs: 20, timers: [timers[0], later] }).on(
        'restart',
        () => {},
      );
      rooms.on('error', ({ code }, _, { id }) => errors.push([code, id]));
      for (const _ of range(4)) await rooms.advance(1).then(() => rooms.crash());
      const [[heard]] = await Promise.all([once(rooms, 'message'), rooms.advance(1000)]);
      expect([errors, heard]).to.eql([[['ERR_HTIMER_GIVEN_UP', 'later']], 'old also later']);
      await rooms.close();
    });

    it('lose no run to a death before their turn, and come back from stop once', async () => {
      const stuck = [{ ...timers[0], args: ['stuck', ['hang']] }, timers[1]];
      const data = { onStart: { room: steps.slice(1, 2) } };
      const [crashed, stopped] = range(2).map(() => virtual({ timers: stuck, data, hangMs: 20 }));
      await Promise.all([crashed.advance(1), stopped.advance(1)]);
      await crashed.crash();
      await crashed.advance(100);
      expect(crashed.log).to.eql([
        [0, 'stuck'],
        [1, 'old also later'],
        [61, 'new also later'],
      ]);
      expect((await stopped.stop({ timeoutMs: 0 })).timers).to.eql([timers[1]]);
    });
  });

  describe('in timersOf', () => {
    it('come earliest first, by method and by id, without the idle timer', async () => {
      const rooms = virtual({ idleMs: 5000 });
      await rooms.room.steps(
        ['set', ring({ id: 'a' }), 300, 'x'],
        ['set', { method: 'tick', id: 'a', periodMs: 50 }, 200],
        ['set', 'ring', 100],
      );
      await rooms.advance(40);
      const all = [
        { method: 'ring', id: undefined, remainingMs: 60, periodMs: undefined, args: [] },
        { method: 'tick', id: 'a', remainingMs: 160, periodMs: 50, args: [] },
        { method: 'ring', id: 'a', remainingMs: 260, periodMs: undefined, args: ['x'] },
      ];
      const list = (filter) => rooms.room.steps(['list', filter]);
      expect(await list()).to.eql(all);
      expect(await list(ring())).to.eql([all[0], all[2]]);
      expect(await list({ id: 'a' })).to.eql([all[1], all[2]]);
      expect(await list(ring({ id: 'a' }))).to.eql([all[2]]);
      expect(await rooms.room.steps(...all.map((timer) => ['clear', timer]), ['list'])).to.eql([]);
    });

    it('include what a start has set, the timer that woke it, and the next run of one that is running', async () => {
      const onStart = { woken: [['clear', ring({ id: 'old' })], ['set', 'tick', 500], ['sayList']] };
      const timers = [
        { key: 'woken', method: 'ring', dueAt: 10, periodMs: 70, args: ['x', ['sayList']] },
        { key: 'woken', method: 'ring', id: 'old', dueAt: 20 },
      ];
      const rooms = virtual({ data: { onStart }, timers });
      await rooms.advance(30);
      const lists = rooms.log.flatMap(([, list]) =>
        list === 'x' ? [] : [list.map(({ remainingMs }) => remainingMs)],
      );
      expect(lists).to.eql([
        [0, 500],
        [70, 500],
      ]);
    });
  });

  it('refuse bad input by the name of its field, and change nothing', async () => {
    const rooms = virtual();
    await rooms.room.steps(['set', ring({ id: 1 }), 100, 'kept']);
    for (const [step, name, message] of [
      [['set', { id: 1 }, 5], 'TypeError', /^a method of Room must be/],
      [['set', ring({ id: -1 }), 5], 'RangeError', /^id must be/],
      [['set', ring({ id: null }), 5], 'TypeError', /^id must be/],
      [['set', ring({ id: 'x'.repeat(257) }), 5], 'RangeError', /^id must be/],
      [['set', ring({ id: 1, periodMs: 0 }), 5], 'RangeError', /^periodMs must be/],
      [['set', ring({ id: 1, missed: 'all' }), 5], 'RangeError', /^missed must be/],
      [['set', ring({ id: 1, retries: 1.5 }), 5], 'RangeError', /^retries must be/],
      [['set', ring({ id: 1, period: 5 }), 5], 'TypeError', /^'period' is not an option/],
      [['set', ring({ id: 1 }), Number.NaN], 'RangeError', /^delayMs must be/],
      [
        ['set', ring({ id: 1 }), Date.now() + 5],
        'RangeError',
        /^delayMs must be a delay and not a wall time/,
      ],
      [['clear', ring({ id: {} })], 'TypeError', /^id must be/],
      [['list', { method: 'rung' }], 'TypeError', /^a method of Room must be/],
      [['list', { key: 1 }], 'TypeError', /^'key' is not an option/],
    ]) {
      const error = await failureOf(rooms.room.steps(step));
      expect([error.name, error.message.match(message)?.length], error.message).to.eql([name, 1]);
    }
    expect(() => timersOf({})).to.throw(TypeError, /^actor must be an instance of Actor/);
    await rooms.advance(1000);
    expect(rooms.log).to.eql([[100, 'kept']]);
  });
});
