import { once } from 'node:events';
import { expect } from 'chai';
import { percentile } from 'htimer';
import { startActors, testActors } from 'htimer/actors';
import { noop, range } from '../support/helpers.js';
import Timed, { hooks } from './classes/timed.js';

const FILE = new URL('classes/timed.js', import.meta.url);
const sumsOf = ({ lateness, undriven, callbacks }) => ({
  runs: lateness.count,
  lateMs: lateness.sumMs,
  undrivenMs: undriven.sumMs,
  ranMs: callbacks.sumMs,
});

describe('the timingStats of actors', () => {
  let actors;
  const row = () => actors.timingStats()[0];
  const virtual = (options) => {
    actors = testActors(Timed, { monitor: true, now: 0, ...options })
      .on('error', noop)
      .on('restart', noop);
  };
  const shutGate = () => {
    let open;
    hooks.gate = new Promise((resolve) => (open = resolve));
    return open;
  };
  afterEach(async () => {
    Object.assign(hooks, { gate: undefined, onStart: undefined });
    await actors.close({ timeoutMs: 100 });
  });

  it('needs the option monitor, which is true or false', () => {
    virtual({ monitor: undefined });
    expect(() => actors.timingStats()).to.throw(TypeError, 'monitor: true');
    for (const monitor of [1, 'true', null])
      expect(() => testActors(Timed, { monitor })).to.throw(TypeError, 'monitor must be true or false');
  });

  it('has a row for each thread, in which neither calls nor idleMs count', async () => {
    virtual({ threads: 3, idleMs: 5 });
    await Promise.all(range(30).map((key) => actors.get(key).set('ring', 10)));
    const total = (read) => actors.timingStats().reduce((sum, one) => sum + read(one), 0);
    expect(actors.timingStats().map(({ workerId }) => workerId)).to.eql([1, 2, 3]);
    expect(total(({ timers }) => timers)).to.equal(30);
    await actors.advance(100);
    expect(total(({ timers }) => timers)).to.equal(0);
    for (const name of ['lateness', 'undriven', 'callbacks'])
      expect(
        total((one) => one[name].count),
        name,
      ).to.equal(30);
    expect(total(({ lateness }) => lateness.sumMs)).to.equal(0);
  });

  it("counts the wait for a key's slow method as late but not as undriven", async () => {
    virtual({ hangMs: 100 });
    const open = shutGate();
    await actors.get(1).set('wait', 10);
    await actors.get(1).set('ring', 20);
    await actors.advance(50);
    const waiting = actors.get(1).count();
    expect(row()).to.include({ timers: 1, queuedRequests: 1 });
    open();
    await waiting;
    expect(sumsOf(row())).to.eql({ runs: 2, lateMs: 30, undrivenMs: 0, ranMs: 40 });
    expect(percentile(row().lateness, 100)).to.be.closeTo(30, 7.5);
  });

  it('counts a period that its own slow run has delayed as late but not as undriven', async () => {
    virtual({ hangMs: 100 });
    const open = shutGate();
    await actors.get(1).set({ method: 'wait', periodMs: 20 }, 10);
    await actors.advance(45);
    open();
    await actors.advance(0);
    expect(sumsOf(row())).to.eql({ runs: 2, lateMs: 15, undrivenMs: 0, ranMs: 35 });
  });

  it('counts failed starts as lateness, and a retry from its own time', async () => {
    virtual({ idleMs: 1 });
    await actors.get(1).set({ method: 'fail', retries: 1 }, 10);
    hooks.onStart = (actor) => actors.now === 10 && actor.fail();
    await actors.advance(1000);
    expect(sumsOf(row())).to.eql({ runs: 2, lateMs: 100, undrivenMs: 0, ranMs: 0 });
  });

  it('counts a timer for as long as its starts fail', async () => {
    hooks.onStart = (actor) => actor.fail();
    virtual({ timers: [{ key: 1, method: 'ring', dueAt: 5 }] });
    await actors.advance(1000);
    expect(row().timers).to.equal(1);
    await actors.advance(3_600_000);
    expect([row().timers, row().lateness.count]).to.eql([1, 0]);
  });

  it('counts restored timers at once, and a periodic one during its run', async () => {
    virtual({ hangMs: 100, timers: [{ key: 1, method: 'wait', dueAt: 5, periodMs: 1000 }] });
    shutGate();
    expect(row().timers).to.equal(1);
    await actors.advance(10);
    expect([row().timers, row().lateness.count, row().callbacks.count]).to.eql([1, 1, 0]);
    await actors.advance(200);
    expect([row().timers, row().callbacks.sumMs]).to.eql([1, 100]);
    await actors.close();
    expect([row().timers, row().lateness.count]).to.eql([0, 1]);
  });

  it('has as many timers as stop saves, after any steps', async () => {
    let seed = 1;
    const pick = (list) => {
      seed = (seed * 48_271) % 2_147_483_647;
      return list[seed % list.length];
    };
    const spec = () => ({
      method: pick(['ring', 'fail', 'again']),
      id: pick([undefined, 1]),
      periodMs: pick([undefined, undefined, 9]),
      retries: pick([0, 1]),
    });
    const set = (target, name, timer = spec()) => target[name](timer, pick([0, 5, 30]), timer);
    const starts = [
      noop,
      (actor) => set(actor, 'setTimer'),
      (actor) => actor.clearTimer(spec()),
      (actor) => actor.fail(),
    ];
    const steps = [
      ...range(4).map(() => (ref) => set(ref, 'set')),
      (ref) => ref.clear(spec()),
      (ref) => pick([() => ref.leave(), () => actors.crash(), noop])(),
      () => actors.advance(pick([1, 6, 20])),
    ];
    for (const round of range(25)) {
      virtual({ idleMs: pick([2, Infinity]) });
      hooks.onStart = (actor) => pick(starts)(actor);
      for (const _ of range(30))
        await pick(steps)(actors.get(pick([1, 2])))?.catch(({ message }) =>
          expect(message).to.equal('planned'),
        );
      await actors.advance(0);
      const { timers } = row();
      expect(timers, `round ${round}`).to.equal((await actors.stop()).timers.length);
    }
  });

  it("can be read while a thread is blocked, and runs on through the thread's replacement", async () => {
    const words = new Int32Array(new SharedArrayBuffer(4));
    actors = await startActors(FILE, { threads: 1, monitor: true, data: { words } });
    const ref = actors.get(1);
    const rang = new Promise((resolve) => actors.on('message', (text) => text === 'rang' && resolve()));
    const calls = [ref.block(0, 50)];
    // This thread takes no message meanwhile.
    const deadline = Date.now() + 10_000;
    while (Atomics.load(words, 0) === 0 && Date.now() < deadline) Atomics.wait(words, 0, 0, 5);
    calls.push(ref.count(), actors.get(2).count());
    expect(row()).to.include({ timers: 2, queuedRequests: 2, queuedMessages: 1 });
    Atomics.store(words, 0, 2);
    Atomics.notify(words, 0);
    await Promise.all([...calls, rang]);
    await ref.count();
    const before = row();
    expect(before).to.include({ timers: 1, queuedRequests: 0, queuedMessages: 0 });
    expect(before.undriven.maxMs).to.be.within(45, before.lateness.maxMs);

    await Promise.all([once(actors, 'restart'), ref.exit().catch(noop)]);
    expect(row()).to.eql(before);
    await Promise.all([once(actors, 'message'), ref.set('ring', 0)]);
    expect(row().lateness.count).to.equal(2);
  });
});
