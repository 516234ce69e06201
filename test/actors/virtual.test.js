import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { Actor, testActors } from 'htimer/actors';
import { failureOf, noop, range } from '../support/helpers.js';
import { node } from '../support/programs.js';
import Room from './classes/room.js';
import { catchWarnings, expectCut } from './probes.js';
import { ownRooms } from './rooms.js';

describe('testActors', () => {
  const { virtual } = ownRooms();
  catchWarnings();

  it('has a wall time that starts at the option or at the present, and moves only in advance', async () => {
    const before = Date.now();
    expect(virtual({ now: undefined }).now).to.be.within(before, Date.now());
    const rooms = virtual({ now: new Date(5000) });
    await rooms.room.steps(['sleep', 5]);
    expect(rooms.now).to.equal(5000);
    await Promise.all([rooms.advance(10.5), rooms.advance(20)]);
    expect(rooms.now).to.equal(5030.5);
  });

  it('runs a day of ticks, each at its time', async () => {
    const rooms = virtual();
    await rooms.room.steps(['set', { method: 'tick', periodMs: 60_000 }, 60_000]);
    await rooms.advance(86_400_000);
    expect(rooms.log).to.eql(range(1440).map((i) => [60_000 * (i + 1), 'tick']));
  });

  it('waits at each deadline for what it has begun, and for the calls of the listeners', async () => {
    const rooms = virtual({ threads: 2 });
    rooms.on(
      'message',
      async (label) =>
        label === 'slept' && rooms.get(await 'other').steps(['sleep', 2], ['set', 'ring', 5, 'next']),
    );
    await rooms.room.steps(['set', 'ring', 10, 'first', ['sleep', 20], ['say', 'slept']]);
    await rooms.advance(15);
    expect(rooms.log).to.eql([
      [10, 'first'],
      [10, 'slept'],
      [15, 'next'],
    ]);
  });

  it('applies timeoutMs, hangMs, idleMs and the limits, and copies values', async () => {
    const rooms = virtual({ timeoutMs: 100, hangMs: 200, idleMs: 300, maxDataBytes: 64 });
    const sent = { list: [1] };
    await rooms.get('idle').steps(['say', sent]);
    expect(rooms.log[0][1]).to.eql(sent).and.not.equal(sent);
    expect((await failureOf(rooms.room.steps(['say', 'x'.repeat(64)]))).name).to.equal('RangeError');
    const cut = expectCut(rooms.room.steps(['hang']), 'TimeoutError', true);
    const counts = [];
    for (const ms of [99, 1, 100, 100]) counts.push(await rooms.advance(ms).then(() => rooms.stats()));
    await cut;
    expect(
      counts.map(({ pendingCalls }) => pendingCalls),
      'pending calls',
    ).to.eql([1, 0, 0, 0]);
    expect(
      counts.map(({ actors }) => actors),
      'instances',
    ).to.eql([2, 2, 1, 0]);
  });

  it('does in crash what a death would, and what the dead do later changes nothing', async () => {
    const rooms = virtual({ threads: 2, data: { onEnd: { all: [['say', 'ended']] } } });
    await rooms.room.steps(['set', 'ring', 10, 'kept']);
    const begun = expectCut(
      rooms.room.steps(['pass', 'gate'], ['say', 'too late'], ['clear', 'ring'], ['end']),
      'WORKER_GONE',
      true,
    );
    const waiting = rooms.room.steps(['say', 'waited']);
    await rooms.crash();
    Room.gates.get('gate')();
    await Promise.all([begun, waiting, rooms.advance(10)]);
    expect(rooms.log).to.eql([
      [0, 'waited'],
      [10, 'kept'],
    ]);
    expect(rooms.stats()).to.eql({ actors: 1, pendingCalls: 0, restarts: 2 });
  });

  it('keeps a timer however many starts fail, with pauses up to a minute', async () => {
    const timers = [{ key: 'room', method: 'ring', dueAt: 0, args: ['x'] }];
    const rooms = virtual({ timers, data: { onStart: { room: [['say', 'start'], ['throw']] } } });
    await rooms.advance(3_600_000);
    expect(rooms.log.map(([timeMs]) => timeMs).slice(9, 12)).to.eql([51_100, 102_300, 162_300]);
    expect(rooms.errors.map(({ error }) => error)).to.eql(range(69).map(() => 'planned'));
    expect((await rooms.stop()).timers).to.eql(timers);
  });

  it('keeps messages for the first listener, up to 16 MiB, and counts those that it drops', async () => {
    const counts = [];
    const count = ({ code, message }) =>
      code === 'HTIMER_MESSAGES_DROPPED' && counts.push(Number.parseInt(message, 10));
    process.on('warning', count);
    const [late, never, heard] = [testActors(Room), testActors(Room), []];
    for (const number of range(20))
      await late.get(number % 3).steps(['say', [number, new Uint8Array(1_000_000)]]);
    late.on('message', ([number]) => heard.push(number));
    await late.get(0).steps(['say', ['after']]);
    await never.get(0).steps(['say', 1], ['say', 2]);
    await Promise.all([late.close(), never.close()]);
    await new Promise(setImmediate);
    process.off('warning', count);
    expect(heard).to.eql([...range(16), 'after']);
    expect(counts).to.eql([1, 3, 2]);
  });

  it("awaits the class's onClose on each thread, after its last onEnd, and reports its throw", async () => {
    const log = [];
    class Flushing extends Actor {
      static async onClose() {
        await new Promise(setImmediate);
        log.push('flushed');
        throw new Error('planned');
      }
      async onEnd() {
        await new Promise(setImmediate);
        log.push('ended');
      }
      hello() {}
    }
    const actors = testActors(Flushing).on('error', ({ message }, key) => log.push([message, key]));
    await Promise.all([actors.get(1).hello(), actors.get(2).hello()]);
    await actors.close();
    expect(log).to.eql(['ended', 'ended', 'flushed', ['planned', undefined]]);
    await testActors(Flushing, { threads: 3 })
      .on('error', () => {})
      .close();
    expect(log.slice(4)).to.eql(['flushed', 'flushed', 'flushed']);
  });

  it('ends the trace of a call that is given up, and only once', async () => {
    const seen = [];
    const names = ['start', 'end', 'error', 'asyncStart', 'asyncEnd'];
    const handlers = Object.fromEntries(names.map((name) => [name, () => seen.push(name)]));
    const [rooms, channels] = [virtual({ hangMs: 20 }), tracingChannel('htimer.actor')];
    channels.subscribe(handlers);
    const call = rooms.room.steps(['pass', 'gate']).catch(({ code }) => code);
    await rooms.advance(20);
    Room.gates.get('gate')();
    await rooms.advance(1);
    channels.unsubscribe(handlers);
    expect([await call, seen]).to.eql(['ERR_HTIMER_WORKER_HUNG', names]);
  });

  it("keeps a caller's async context from the methods, and two classes apart", async () => {
    const storage = new AsyncLocalStorage();
    class Other extends Actor {
      about() {
        return [storage.getStore(), this.data];
      }
    }
    const [others, rooms] = [testActors(Other, { data: 'other' }), virtual()];
    await others.get(1).about();
    await rooms.room.steps();
    expect(await storage.run('request', () => others.get(1).about())).to.eql([undefined, 'other']);
    await others.close();
  });

  it('works under fake timers', async () => {
    const clock = FakeTimers.install({ now: 777, toNotFake: ['nextTick'] });
    try {
      const rooms = virtual({ now: undefined });
      await rooms.room.steps(['set', 'ring', 1000, 'x']);
      await rooms.crash();
      await rooms.advance(1000);
      await rooms.close();
      expect(rooms.log).to.eql([[1777, 'x']]);
    } finally {
      clock.uninstall();
    }
  });

  it('keeps no process alive, and lets none end while a call is on its way', async () => {
    const source = `
      import { testActors } from 'htimer/actors';
      import Room from './actors/classes/room.js';
      const room = testActors(Room).get(1);
      for (let i = 0; i < 3000; i++) await room.steps(['set', { method: 'tick', periodMs: 5 }, 5]);
      console.log('done');`;
    expect(await node('--input-type=module', '--eval', source)).to.eql({
      code: 0,
      lines: ['done'],
      stderr: '',
    });
  });

  it('takes timers from an async iterable, and tells of a bad one', async () => {
    async function* rows(method) {
      yield { key: 'room', method, dueAt: 5 };
    }
    const [good, bad] = [virtual({ timers: rows('tick') }), virtual({ timers: rows('tock') })];
    await good.advance(5);
    expect(good.log).to.eql([[5, 'tick']]);
    expect((await failureOf(bad.advance(5))).message).to.match(/^timers\[0\]: method is unknown/);
    expect(bad.errors).to.have.length(1);
  });

  it('rejects an advance that a timer with no delay would hold up for ever', async () => {
    class Restless extends Actor {
      again() {
        this.setTimer('again', 0);
      }
    }
    const actors = testActors(Restless);
    await actors.get(1).again();
    const error = await failureOf(actors.advance(1)).finally(() => actors.close());
    expect(error.message).to.match(/^time cannot pass 0 ms/);
  });

  it('crashes at the time at which a listener asks for it, in the middle of an advance', async () => {
    const rooms = virtual();
    rooms.once('message', () => rooms.crash()).on('restart', () => rooms.log.push([rooms.now, 'restart']));
    await rooms.room.steps(['set', { method: 'tick', periodMs: 10 }, 10]);
    await rooms.advance(20);
    expect(rooms.log).to.eql([
      [10, 'tick'],
      [10, 'restart'],
      [20, 'tick'],
    ]);
  });

  it('refuses bad input, and time after the close', async () => {
    expect(() => testActors(noop)).to.throw(TypeError, /^Class must be a class that extends Actor/);
    expect(() => testActors(Room, { now: 'today' })).to.throw(TypeError, /^now must be/);
    expect(() => testActors(Room, { nwo: 0 })).to.throw(TypeError, /^'nwo' is not an option/);
    const rooms = virtual();
    expect((await failureOf(rooms.advance(-1))).message).to.match(/^ms must be/);
    await rooms.close();
    for (const call of [rooms.advance(1), rooms.crash()])
      expect((await failureOf(call)).code).to.equal('ERR_HTIMER_CLOSED');
  });
});
