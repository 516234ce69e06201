import { expect } from 'chai';
import fc from 'fast-check';
import { createGroup, groupStats, markWorkerGone, TimerManager } from 'htimer';
import { internalsOf } from '#lib/core/manager/internals.js';
import { Packer } from '#lib/core/table/packer.js';
import { expectCode, noop, range, recorder, seeded, settle, team } from '../support/helpers.js';
import { keptPair } from '../support/kept.js';

const notify = { notify: true };

describe('a kept timer', () => {
  it('is pending again under its id, with its data, whatever its kind', () => {
    const pair = keptPair();
    const bytes = Uint8Array.from(range(256));
    const all = [
      7,
      -0,
      Number.NaN,
      0.1,
      '',
      'é'.repeat(128),
      ...[1, 2, 3, 4, 40, 41, 44, 45, 60].map((n) => 'abcÿ\0'.repeat(12).slice(0, n)),
      `${'a'.repeat(60)}€`,
      '\ud800 ☃',
      new Uint8Array(0),
      bytes,
    ];
    const timers = all.map((arg, i) => ({
      id: pair.add(10 + i, arg),
      deadline: 10 + i,
      arg,
      handler: 'run',
    }));
    pair.settle();
    for (const _ of range(3)) expect(pair.replace().pendingTimers()).to.eql(timers);
    expect(groupStats(pair.group)[1].pending).to.equal(all.length);
    expect([pair.target.manageTime(9), pair.target.manageTime(99), pair.target.ran]).to.eql([
      0,
      all.length,
      all,
    ]);
    expect(pair.replace().pending).to.equal(0);
  });

  it('has the last deadline that was accepted, and stays canceled, by a local call or a remote one', () => {
    const pair = keptPair();
    const ids = range(5).map((i) => pair.add(10, i));
    pair.sender.asyncResetAt(ids[0], 30);
    pair.sender.asyncCancel(ids[1]);
    pair.settle();
    pair.target.resetAt(ids[2], 5);
    pair.target.cancel(ids[3]);
    const next = pair.replace();
    expect(ids.map((id) => next.deadline(id))).to.eql([30, undefined, 5, undefined, 10]);
    next.manageTime(5);
    const outcomes = ids.slice(1, 4).map((id) => pair.replace().cancel(id));
    expect(outcomes).to.eql(['already-canceled', 'expired', 'already-canceled']);
  });

  for (const limit of [1, Infinity]) {
    it(`runs after the requests that met the death, each with its one result, under a limit of ${limit}`, () => {
      const pair = keptPair();
      const heard = recorder();
      const [moved, canceled] = ['moved', 'canceled', 'overdue'].map((data) => pair.add(10, data));
      pair.settle();
      pair.add(20, 'unserved', heard);
      pair.sender.asyncResetAt(moved, 100, heard);
      pair.kill();
      pair.sender.asyncCancel(canceled, heard);
      pair.add(30, 'in the gap', heard);
      settle(pair.sender);
      expect(heard.seen).to.eql([]);
      const next = pair.replace();
      for (const _ of range(20)) next.manageTime(50, limit);
      pair.settle();
      expect(heard.seen).to.eql(['added', 'reset', 'canceled', 'added']);
      expect([next.ran, next.deadline(moved)]).to.eql([['overdue', 'unserved', 'in the gap'], 100]);
    });
  }

  it('is added once if a local call had applied its add early', () => {
    const pair = keptPair({ ringSize: 4 });
    const heard = recorder();
    const ids = range(3).map((i) => pair.add(10, i, heard));
    pair.target.cancel(ids[1]);
    pair.target.resetAt(ids[2], 20);
    pair.replace();
    pair.replace();
    ids.push(...range(8).map((i) => pair.add(30, 3 + i, heard)));
    pair.settle();
    pair.replace().manageTime(30);
    expect([heard.seen, new Set(ids).size]).to.eql([Array(11).fill('added'), 11]);
    expect(pair.target.ran).to.have.members([0, ...range(9).map((i) => i + 2)]);
  });

  /** The target dies in the callback of the first timer, after `act`. */
  function dieInCallback(options, act = noop) {
    const { group, join } = team(2, { keepTimers: true });
    const run = (_, id) => [act(target, id), markWorkerGone(group, 1)];
    const [sender, target] = [join(0), new TimerManager({ group, workerId: 1, handlers: { run } })];
    const heard = recorder();
    sender.asyncAddAt(1, 10, 'run', 'poison', heard, { ...notify, ...options });
    sender.asyncAddAt(1, 11, 'run', 'next');
    target.manageTime(11);
    const next = join(1);
    next.manageTime(11);
    settle(next, sender);
    return [next.ran, next.nextExpiry(), heard.seen];
  }

  it("is not run again once its callback has begun, and its notice is 'worker-gone'", () => {
    expect(dieInCallback()).to.eql([['next'], Infinity, ['added', 'worker-gone']]);
  });

  it('goes on after such a death if it is periodic, or its callback had armed it again', () => {
    expect(dieInCallback({ periodMs: 7 })).to.eql([['next'], 17, ['added']]);
    expect(dieInCallback({}, (timers, id) => timers.resetAt(id, 40))).to.eql([['next'], 40, ['added']]);
  });

  it('stays ended after such a death if it was periodic and had canceled itself', () => {
    const outcome = dieInCallback({ periodMs: 7 }, (timers, id) => timers.cancel(id));
    expect(outcome).to.eql([['next'], Infinity, ['added', 'canceled']]);
  });

  for (const [missed, runs, deadline] of [
    ['burst', 4, 60],
    ['skip', 1, 60],
    ['delay', 1, 65],
  ]) {
    it(`keeps its period, and treats the runs that a death has missed as '${missed}' says`, () => {
      const pair = keptPair();
      const id = pair.add(10, 0, undefined, { periodMs: 10, missed });
      pair.target.manageTime(10);
      const next = pair.replace();
      next.manageTime(55);
      settle(next);
      expect([next.ran.length, pair.replace().deadline(id)]).to.eql([runs, deadline]);
    });
  }

  it('does not repeat a periodic run late in time, when its next deadline is no double', () => {
    const pair = keptPair();
    const id = pair.add(2 ** 52, 0, undefined, { periodMs: 0.25 });
    pair.target.manageTime(2 ** 52);
    const deadline = pair.target.deadline(id);
    expect([deadline, pair.replace().deadline(id)]).to.eql([2 ** 52 + 1, 2 ** 52 + 1]);
  });

  it('never has the id of an add that was refused by a manager that died while it closed', () => {
    const pair = keptPair({ ringSize: 2 });
    const heard = recorder();
    const ids = range(2).map(() => pair.add(10, 0, heard));
    const closing = pair.replace();
    internalsOf(closing).context.member.leave = pair.kill;
    closing.close();
    pair.replace();
    ids.push(...range(2).map(() => pair.add(10, 0, heard)));
    pair.settle();
    expect([heard.seen, new Set(ids).size]).to.eql([['worker-gone', 'worker-gone', 'added', 'added'], 4]);
  });

  it('may come from a burst, or from its own worker, whether that had served it or not', () => {
    const pair = keptPair();
    const ids = new Float64Array(4);
    pair.sender.asyncAddBurst(1, 10, 'run', Float64Array.of(1, 2, 3, 4), ids);
    pair.target.asyncAdd(1, 11, 'run', 'served');
    pair.settle();
    pair.target.asyncAdd(1, 12, 'run', 'unserved');
    pair.kill();
    expect(pair.sender.asyncCancelBurst(ids.subarray(0, 2))).to.equal(2);
    pair.replace().manageTime(12);
    expect(pair.target.ran).to.have.members([3, 4, 'served', 'unserved']);
  });

  it("goes to a living worker if it is for 'any'", () => {
    const { group, all } = team(3, { keepTimers: true });
    const [sender] = all();
    markWorkerGone(group, 1);
    expect(range(4).map(() => sender.ownerOf(sender.asyncAdd('any', 1, 'run', 0)))).to.eql([2, 0, 2, 0]);
  });

  it('waits for a first manager, although a thread died before it could attach', () => {
    const { group, join } = team(2, { keepTimers: true });
    join(0).asyncAdd(1, 5, 'run', 'waited');
    markWorkerGone(group, 1);
    const first = join(1);
    first.manageTime(5);
    expect(first.ran).to.eql(['waited']);
  });

  it('is armed by a successor with a smaller maxTimers, which refuses only new ones', () => {
    const pair = keptPair();
    const [run, heard] = [recorder(), recorder()];
    for (const i of range(5)) pair.add(10 + i, i);
    pair.settle();
    pair.kill();
    pair.add(1, 'new', heard);
    pair.target = new TimerManager({ group: pair.group, workerId: 1, handlers: { run }, maxTimers: 2 });
    pair.settle();
    pair.target.manageTime(20);
    expect([run.seen, heard.seen]).to.eql([range(5), ['full']]);
  });

  it('is reported when it is due on a successor without its handler, and passed on until then', () => {
    const pair = keptPair();
    const onError = recorder();
    pair.add(10, 'soon');
    pair.add(20, 'late');
    pair.settle();
    pair.kill();
    new TimerManager({ group: pair.group, workerId: 1, onError }).manageTime(10);
    expect(onError.seen.map(({ message }) => /'run' with data .soon./.test(message))).to.eql([true]);
    pair.replace().manageTime(20);
    expect(pair.target.ran).to.eql(['late']);
  });
});

describe("a kept timer's notice", () => {
  it('comes once from a successor, also through a full ring and several deaths', () => {
    const pair = keptPair({ ringSize: 4 });
    const heard = range(30).map(recorder);
    const ids = heard.map((onResult, i) => pair.add(10 + i, `timer ${i}`, onResult, notify));
    pair.settle();
    pair.replace().manageTime(29);
    for (const id of ids.slice(20)) pair.replace().cancel(id);
    for (const _ of range(10)) settle(pair.replace()) ?? pair.sender.process();
    pair.settle();
    expect(heard.map(({ seen }) => seen)).to.eql(
      ids.map((_, i) => ['added', i < 20 ? 'expired' : 'canceled']),
    );
  });
});

describe('a timer that is not kept', () => {
  it('dies with its thread, and its id never names another', () => {
    const pair = keptPair({ ringSize: 4 });
    const ids = [];
    for (const _ of range(5)) {
      const local = range(100).map(() => pair.target.add(50, noop));
      for (const _ of range(3000)) ids.push(pair.add(0));
      pair.settle();
      pair.replace();
      ids.push(...local, ...range(100).map(() => pair.target.add(50, noop)));
      expect(new Set(local.map((id) => pair.target.cancel(id)))).to.eql(new Set(['stale']));
      expect(pair.target.pending).to.equal(100);
    }
    expect(new Set(ids).size).to.equal(ids.length);
  });

  it('is any timer of a manager that closes, and the next begins afresh and keeps its own', () => {
    const pair = keptPair();
    const [heard, late] = [recorder(), recorder()];
    const id = pair.add(10, 'old', heard, notify);
    pair.settle();
    pair.add(10, 'unserved', late);
    expect(pair.replace().close()).to.eql([{ id, deadline: 10, arg: 'old', handler: 'run' }]);
    settle(pair.sender);
    expect([heard.seen, late.seen]).to.eql([['added', 'worker-gone'], ['worker-gone']]);
    expectCode(() => pair.add(10), 'WORKER_GONE');
    expect([pair.replace().pending, pair.target.cancel(id)]).to.eql([0, 'stale']);
    const fresh = pair.add(20, 'new');
    pair.settle();
    expect(pair.replace().pendingTimers()).to.eql([{ id: fresh, deadline: 20, arg: 'new', handler: 'run' }]);
    expect(fresh).not.to.equal(id);
  });
});

describe('keepTimers', () => {
  it('is on by default in any group of more than one worker', () => {
    const all = [
      { workers: 1 },
      { workers: 2 },
      { workers: 2, keepTimers: undefined },
      { workers: 2, keepTimers: false },
    ];
    expect(all.map((options) => createGroup(options).keepTimers)).to.eql([false, true, true, false]);
  });

  it('is named if the host refuses the addresses', () => {
    const real = globalThis.SharedArrayBuffer;
    globalThis.SharedArrayBuffer = new Proxy(real, {
      construct(target, args) {
        if (args[1]?.maxByteLength > 1e7) throw new RangeError('Array buffer allocation failed');
        return new target(...args);
      },
    });
    try {
      expect(() => createGroup({ workers: 2 })).to.throw(RangeError, 'keepTimers: false');
      expect(createGroup({ workers: 2, keepTimers: false }).workers).to.equal(2);
    } finally {
      globalThis.SharedArrayBuffer = real;
    }
  });

  it('must be true or false, and shows on the group', () => {
    for (const keepTimers of [1, 'yes', null])
      expect(() => createGroup({ workers: 1, keepTimers })).to.throw(TypeError, /keepTimers/);
    expect(createGroup({ workers: 1, keepTimers: true }).keepTimers).to.equal(true);
    expect(createGroup({ workers: 1, keepTimers: false }).keepTimers).to.equal(false);
  });

  it('refuses a group whose buffers were lost or changed, and takes a clone', () => {
    const group = createGroup({ workers: 1, clock: 'manual', keepTimers: true });
    const [table, cells] = group.keptBuffers;
    const fixed = new SharedArrayBuffer(8);
    for (const keptBuffers of [
      undefined,
      null,
      'ab',
      [table],
      [table, {}],
      [0, table, cells],
      [fixed, cells],
      [cells, table],
    ])
      expectCode(() => new TimerManager({ group: { ...group, keptBuffers } }), 'BAD_GROUP');
    expect(new TimerManager({ group: structuredClone(group) }).workerId).to.equal(0);
  });

  it('packs any list of values so that it comes back the same', () => {
    const [packer, reader] = [new Packer(), new Packer()];
    const text = (max) =>
      fc.array(fc.nat(max), { maxLength: 600, size: 'max' }).map((units) => String.fromCharCode(...units));
    const bytes = fc.uint8Array({ maxLength: 600, size: 'max' });
    const edge = fc.constantFrom(...[254, 255, 256].flatMap((n) => ['a'.repeat(n), new Uint8Array(n)]));
    const value = fc.oneof(fc.integer(), fc.double(), text(255), text(0xffff), bytes, edge);
    const comesBack = (values) => {
      const length = packer.pack(values);
      reader.reserve(length);
      reader.words.fill(-1).set(packer.words.subarray(0, length));
      expect(reader.unpack()).to.eql(values);
    };
    fc.assert(fc.property(fc.array(value, { maxLength: 5 }), comesBack), seeded(200));
  });
});
