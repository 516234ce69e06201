import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startActors, testActors } from 'htimer/actors';
import { eventually, failureOf, range } from '../support/helpers.js';
import Room from './classes/room.js';
import { catchWarnings } from './probes.js';
import { ownRooms, ROOM } from './rooms.js';

const ring = (fields) => ({ method: 'ring', ...fields });
const HOUR_MS = 3_600_000;

describe('saved timers of format 1', () => {
  const { virtual } = ownRooms();
  // Users have stored such records, so this file must never change.
  const sample = JSON.parse(readFileSync(new URL('./saved/format-1.json', import.meta.url), 'utf8'));
  const now = 1_798_113_600_000;

  it('run as they say', async () => {
    const rooms = virtual({ timers: sample, now });
    await rooms.advance(1_800_000);
    expect(rooms.log.map(([timeMs, data]) => [timeMs - now, data])).to.eql([
      [0, 'overdue'],
      [500, 'plain'],
      [1000, 'retried'],
      [1100, 'retried'],
      [1300, 'retried'],
      [60_000, 'tick'],
      [899_001, 'overdue'],
      [1_260_000, 'tick'],
      [1_799_001, 'overdue'],
      [1_800_000, { name: 'Ada', seats: [1, 2.5, null] }],
    ]);
  });

  it('come back from stop whole', async () => {
    const { timers } = await virtual({ timers: sample, now: now - HOUR_MS, threads: 3 }).stop();
    expect(timers).to.have.deep.members(sample);
  });
});

describe('saved timers of format 2', () => {
  const { virtual } = ownRooms();
  // Users have stored such records, so this file must never change.
  const sample = JSON.parse(readFileSync(new URL('./saved/format-2.json', import.meta.url), 'utf8'));
  const now = 1_798_113_600_000;

  it('keep their retries and their back-off', async () => {
    const rooms = virtual({ timers: sample, now });
    await rooms.advance(10_000);
    const timesOf = (label) => rooms.log.flatMap(([timeMs, data]) => (data === label ? timeMs - now : []));
    expect(['plain', 'once', 'daily'].map(timesOf)).to.eql([[500], [700, 2300, 5500], [300, 1100]]);
  });

  it('come back from stop whole', async () => {
    expect((await virtual({ timers: sample, now, threads: 3 }).stop()).timers).to.have.deep.members(sample);
  });

  it('are what a stop makes of timers that have failed', async () => {
    const rooms = virtual();
    await rooms.room.steps(['set', ring({ periodMs: HOUR_MS, retries: 5 }), 0, 'x', ['throw']]);
    await rooms.advance(150);
    const [timer] = (await rooms.stop()).timers;
    expect(timer).to.include({ dueAt: HOUR_MS, retries: 5, failures: 2, retryAt: 300 });
  });

  it("are the same from a driver's rows", async () => {
    const iso = (ms) => ms && new Date(ms).toISOString();
    for (const [number, time] of [
      [String, iso],
      [BigInt, BigInt],
      [
        Number,
        (ms) =>
          iso(ms + 2 * HOUR_MS)
            .replace('T', ' ')
            .replace('Z', '+02'),
      ],
      [Number, (ms) => iso(ms - 5.5 * HOUR_MS).replace('Z', '-05:30')],
    ]) {
      const rows = sample.map(({ key, dueAt, periodMs, retries, failures, retryAt, args, ...rest }) => ({
        ...rest,
        _id: 'of the row',
        key: typeof key === 'number' ? BigInt(key) : key,
        dueAt: time(dueAt),
        periodMs: periodMs ? number(periodMs) : null,
        retries: retries ? number(retries) : null,
        failures: failures ? number(failures) : null,
        retryAt: retryAt ? time(retryAt) : null,
        args: JSON.stringify(args),
      }));
      expect((await virtual({ timers: rows, now }).stop()).timers).to.have.deep.members(sample);
    }
  });
});

describe('stopping actors', () => {
  const { virtual, real } = ownRooms();
  catchWarnings();

  it('returns each timer that is still to run, those of onEnd too, and the same again', async () => {
    const rooms = virtual({
      idleMs: 50,
      now: 1000,
      data: { onEnd: { last: [['set', 'ring', 7, 'of onEnd']] } },
    });
    await rooms.room.steps(
      ['set', ring({ id: 1, retries: 3 }), 0, 'x', ['throw']],
      ['set', 'tick', 10],
      ['set', 'ring', 500.25],
    );
    await rooms.advance(90);
    await rooms.get('last').steps();
    const stopped = await rooms.stop();
    expect(stopped.timers).to.have.deep.members([
      { key: 'room', method: 'ring', id: 1, dueAt: 1100, retries: 2, failures: 1, args: ['x', ['throw']] },
      { key: 'room', method: 'ring', dueAt: 1501, args: [] },
      { key: 'last', method: 'ring', dueAt: 1097, args: ['of onEnd'] },
    ]);
    expect(stopped.unsaved).to.equal(0);
    expect(await rooms.stop()).to.equal(stopped);
    expect(await rooms.close()).to.equal(undefined);
  });

  it('rejects after close, and for a bad option, which stops nothing', async () => {
    const rooms = virtual();
    expect((await failureOf(rooms.stop({ concurrency: 0 }))).message).to.match(/^concurrency must be/);
    await rooms.room.steps();
    await rooms.close();
    expect((await failureOf(rooms.stop())).code).to.equal('ERR_HTIMER_CLOSED');
  });

  it('counts the instances whose onEnd threw or did not finish', async () => {
    const rooms = virtual({ data: { onEnd: { throws: [['throw']], hangs: [['hang']] } } });
    await Promise.all(['throws', 'hangs', 'fine'].map((key) => rooms.get(key).steps()));
    expect((await rooms.stop({ timeoutMs: 50 })).unsaved).to.equal(2);
  });

  it('lets only so many onEnd hooks be under way', async () => {
    const rooms = virtual({
      data: {
        onEnd: {
          all: [
            ['say', 1],
            ['sleep', 1],
            ['say', -1],
          ],
          3: [],
          4: [['throw']],
        },
      },
    });
    await Promise.all(range(12).map((key) => rooms.get(key).steps()));
    expect((await rooms.stop({ concurrency: 3 })).unsaved).to.equal(1);
    let underWay = 0;
    expect(Math.max(...rooms.log.map(([, change]) => (underWay += change)))).to.equal(3);
    expect(rooms.log).to.have.length(20);
  });

  it('returns a run that it cuts short only if that is to be made again, and reports each', async () => {
    const rooms = virtual({ hangMs: 20 });
    const plans = { plain: {}, retried: { retries: 2 }, periodic: { periodMs: 100 } };
    for (const [key, plan] of Object.entries(plans))
      await rooms.get(key).steps(['set', ring(plan), 10, 'x', ['hang']]);
    await rooms.advance(10);
    const { timers, interrupted } = await rooms.stop({ timeoutMs: 10 });
    expect(interrupted).to.have.deep.members(
      Object.keys(plans).map((key) => ({ key, method: 'ring', id: undefined, args: ['x', ['hang']] })),
    );
    expect(timers.map(({ key, dueAt, retries }) => [key, dueAt, retries])).to.have.deep.members([
      ['retried', 110, 1],
      ['periodic', 110, undefined],
    ]);
    expect(rooms.errors.map(({ key, error }) => `${key} ${error}`)).to.have.members(
      Object.keys(plans).map((key) => `${key} ERR_HTIMER_CLOSED`),
    );
  });

  it('returns a timer once and as it last stood, though a method is moving it', async () => {
    for (const _ of range(4)) {
      const lastSet = new Int32Array(new SharedArrayBuffer(4));
      const rooms = await real({ data: { lastSet } });
      rooms.room.steps(['keepSetting']).catch(() => {});
      await eventually(() => Atomics.load(lastSet, 0) > 1000);
      const { timers } = await rooms.stop({ timeoutMs: 1 });
      expect(timers).to.have.length(1);
      expect(timers[0].args[0] - lastSet[0]).to.be.within(0, 1);
    }
  });

  for (const [what, step] of Object.entries({ hung: ['block'], dying: ['exit'] })) {
    it(`returns the timers of a thread that is ${what}`, async () => {
      const rooms = await real({ data: { onEnd: { room: [step] } } });
      const before = Date.now();
      await rooms.room.steps(...range(5000).map((id) => ['set', ring({ id }), HOUR_MS, id]));
      const { timers, unsaved } = await rooms.stop({ timeoutMs: 200 });
      expect(timers.map(({ id }) => id).sort((a, b) => a - b)).to.eql(range(5000));
      expect(timers[0].dueAt).to.be.within(before + HOUR_MS - 1, Date.now() + HOUR_MS);
      expect(unsaved).to.equal(1);
    });
  }
});

describe('restoring timers', () => {
  const { virtual, real } = ownRooms();
  const saved = (fields) => ({ key: 'room', method: 'ring', dueAt: 0, args: [], ...fields });

  it('takes them with any number of threads, makes no instance, and keeps their times', async () => {
    const dueAt = Date.now() + HOUR_MS;
    const timers = range(300).map((key) => saved({ key, dueAt: dueAt + key, args: [key] }));
    const rooms = await real({ threads: 3, timers: JSON.parse(JSON.stringify(timers)) });
    expect(rooms.stats().actors).to.equal(0);
    const [{ remainingMs }] = await rooms.get(0).steps(['list']);
    expect(remainingMs).to.be.within(dueAt - Date.now() - 2, HOUR_MS + 1);
    expect((await rooms.stop()).timers.sort((a, b) => a.key - b.key)).to.eql(timers);
  });

  it('gives back only the later of two records, even if it stops before a thread has taken them over', async () => {
    const dueAt = Date.now() + HOUR_MS;
    const timers = ['earlier', 'later'].flatMap((word) =>
      range(10_000).map((id) => saved({ id, dueAt, args: [word] })),
    );
    const stopped = await (await real({ timers })).stop({ timeoutMs: 0 });
    expect(stopped.timers).to.have.length(10_000);
    expect(new Set(stopped.timers.map(({ args }) => args[0]))).to.eql(new Set(['later']));
  });

  it('takes back a timer that was set for later than any Date', async () => {
    const before = virtual();
    await before.room.steps(['set', 'ring', Number.MAX_SAFE_INTEGER]);
    const { timers } = await before.stop();
    expect((await virtual({ timers }).stop()).timers).to.eql([saved({ dueAt: 8.64e15 })]);
  });

  it('keeps a dueAt although the caller stalls while it reads the wall clock', async () => {
    const timers = [saved({ dueAt: Date.now() + HOUR_MS })];
    const rooms = await real({ timers });
    const { now } = Date;
    Date.now = () => [now(), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5)][0];
    const stopped = await rooms.stop().finally(() => (Date.now = now));
    expect(stopped.timers).to.eql(timers);
  });

  it('runs the overdue ones once each, in order, and only after the listeners are there', async () => {
    const ages = range(10_000).map((i) => (i * 7919) % 10_000);
    const now = Date.now();
    async function* rows() {
      yield saved({ key: 'ticks', dueAt: now - 20_000, periodMs: HOUR_MS / 2, args: [10_000] });
      for (const age of ages) yield saved({ key: age % 1000, id: age, dueAt: now - age, args: [age] });
    }
    const rooms = await real({ timers: rows() });
    await eventually(() => rooms.log.length > 10_000);
    expect(rooms.log).to.eql(range(10_001).reverse());
  });

  it('makes up no period that fell between two processes', async () => {
    const rooms = virtual({ now: 1025, timers: [saved({ periodMs: 100, args: ['x'] })] });
    await rooms.advance(200);
    expect(rooms.log.map(([timeMs]) => timeMs)).to.eql([1025, 1100, 1200]);
  });

  it("takes a database's rows, and of two for one timer the later", async () => {
    const nulls = { id: null, periodMs: null, missed: null, retries: null };
    const timers = new Set([
      saved({ dueAt: 5, args: ['earlier'] }),
      saved({ ...nulls, dueAt: new Date(30), args: ['later'], rowId: 9 }),
      saved({ method: 'tick', dueAt: 50_000, args: null }),
      saved({ method: 'tick', dueAt: -5, args: null }),
    ]);
    const rooms = virtual({ timers });
    await rooms.advance(HOUR_MS);
    expect(rooms.log).to.eql([
      [0, 'tick'],
      [30, 'later'],
    ]);
  });

  for (const [record, message] of [
    [null, 'the record must be'],
    [saved({ key: -1 }), 'key must be'],
    [saved({ method: undefined }), 'method must be'],
    [saved({ method: 'onEnd' }), 'method is unknown'],
    [saved({ id: 1.5 }), 'id must be'],
    [saved({ dueAt: '2026-12-24' }), 'dueAt must be'],
    [saved({ dueAt: new Date(Number.NaN) }), 'dueAt must be'],
    [saved({ periodMs: -1 }), 'periodMs must be'],
    [saved({ missed: 'all' }), 'missed must be'],
    [saved({ retries: 'one' }), 'retries must be'],
    [saved({ args: '{}' }), 'args must be'],
    [saved({ args: '[' }), 'args must be'],
    [saved({ dueAt: '2026-12-24 10:00:00' }), 'dueAt must be'],
    [saved({ dueAt: '' }), 'dueAt must be'],
    [saved({ dueAt: 1_798_113_600 }), 'dueAt must be in milliseconds, and this looks like seconds'],
    [
      saved({ dueAt: 1_798_113_600_000_000n }),
      'dueAt must be in milliseconds, and this looks like microseconds',
    ],
    [saved({ period_ms: 5 }), 'period_ms is not a field'],
    [saved({ periodms: null }), 'periodms is not a field'],
    [saved({ periodMs: 5, retries: 1, failures: 1 }), 'retryAt must be'],
    [saved({ args: [() => {}] }), 'args cannot be kept'],
    [saved({ args: ['x'.repeat(2 ** 20)] }), 'args cannot be kept'],
  ]) {
    it(`names the record and the field: ${message}`, () => {
      expect(() => testActors(Room, { timers: [saved(), record] })).to.throw(`timers[1]: ${message}`);
    });
  }

  it('rejects the start for an unknown method, a failing iterable or a lack of room, and has run nothing', async () => {
    const start = (timers) => failureOf(startActors(ROOM, { threads: 1, timers }));
    const deadly = saved({ args: ['x', ['exit']] });
    function* fails() {
      yield deadly;
      throw new Error('the database is down');
    }
    const args = [new Uint8Array(1_000_000)];
    expect((await start([deadly, saved({ method: 'gone' })])).message).to.match(
      /^timers\[1\]: method is unknown.*'gone'/,
    );
    expect((await start(fails())).message).to.equal('the database is down');
    expect((await start('[]')).message).to.match(/^timers must be an iterable/);
    const full = await start(range(300).map((id) => saved({ id, args })));
    expect([full.code, full.message.split(':')[0]]).to.eql(['ERR_HTIMER_FULL', 'timers[234]']);
  });
});
