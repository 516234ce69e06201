import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { Driver } from '#lib/core/driver/driver.js';
import { internalsOf } from '#lib/core/manager/internals.js';
import { closeGroup, createGroup, TimerManager } from '#lib/index.js';
import { noop, range, recorder } from '../support/helpers.js';

/** A manager whose clock and host timers are moved by the test. */
function rig(options) {
  const timers = new TimerManager(options);
  const host = {
    now: 0,
    alarms: new Set(),
    thrown: [],
    setAlarm(ring, delayMs, keepsAlive) {
      const alarm = { ring, at: host.now + Math.max(delayMs, 0), keepsAlive };
      host.alarms.add(alarm);
      return {
        cancel: () => host.alarms.delete(alarm),
        keepAlive: (keepsAlive) => Object.assign(alarm, { keepsAlive }),
      };
    },
    defer: queueMicrotask,
    throwLater: (error) => host.thrown.push(error),
    /** Rings the one alarm at a time, whichever it was set for, and then the one for the loop's next turn. */
    async ringAt(time) {
      await host.ringOnce(time);
      if ((await host.plan())[0]?.at <= time) await host.ringOnce(time);
    },
    async ringOnce(time) {
      const [alarm] = await host.plan();
      host.alarms.clear();
      host.now = time;
      try {
        alarm.ring();
      } catch (error) {
        host.throwLater(error);
      }
      await nextTurn();
    },
    async plan() {
      await nextTurn();
      expect(host.alarms.size).to.be.at.most(1);
      return [...host.alarms];
    },
  };
  const { engine } = internalsOf(timers).parts;
  const { time } = engine;
  time.clock = { now: () => host.now };
  time.moveTo(0);
  const driver = new Driver(engine, host);
  driver.start();
  return { timers, host, driver };
}

describe('the driver', () => {
  it('is never early, though the host is', async () => {
    const { timers, host } = rig();
    const ran = recorder();
    host.now = 100.7;
    timers.add(10, ran, 'x');
    await host.ringAt(110.6);
    expect([ran.seen, (await host.plan())[0].at]).to.eql([[], 111]);
    await host.ringAt(111);
    expect([ran.seen, await host.plan()]).to.eql([['x'], []]);
  });

  it('runs a timer only after a turn of the loop that began at or after its deadline', async () => {
    const { timers, host } = rig();
    const ran = recorder();
    for (const delay of [10, 20]) timers.add(delay, ran, delay);
    const seen = [];
    for (const time of [10, 25, 25]) {
      await host.ringOnce(time);
      seen.push([...ran.seen]);
    }
    expect(seen).to.eql([[], [10], [10, 20]]);
  });

  it('wakes sooner for a timer that is added or moved ahead', async () => {
    const { timers, host } = rig();
    const id = timers.add(30, noop);
    const times = [];
    for (const change of [noop, () => timers.add(20, noop), () => timers.reset(id, 10)]) {
      change();
      times.push((await host.plan())[0].at);
    }
    expect(times).to.eql([30, 20, 10]);
  });

  it('runs no callback before its own turn of the loop, and lets no change put that off', async () => {
    const { timers, host, driver } = rig();
    const ran = recorder();
    timers.add(-1, ran, 'x');
    const [first] = await host.plan();
    for (const isRef of [false, true]) {
      driver.setRef(isRef);
      expect((await host.plan())[0]).to.equal(first);
    }
    expect(ran.seen).to.eql([]);
  });

  it('holds the thread only for timers, requests or peers', async () => {
    const holds = async (host) => (await host.plan()).some(({ keepsAlive }) => keepsAlive);
    const { timers, host, driver } = rig({ handlers: { run: noop } });
    const steps = [
      [noop, false],
      [() => timers.cancel(timers.add(5, noop)), false],
      [() => timers.asyncCancel(0, noop), true],
      [() => host.ringAt(0), false],
      [() => timers.add(5, noop), true],
      [() => driver.setRef(false), false],
      [() => driver.setRef(true), true],
      [() => timers.manageTime(5), false],
    ];
    for (const [step, expected] of steps) {
      await step();
      expect(await holds(host), String(step)).to.equal(expected);
    }
    for (const end of [(r) => r.driver.stop(), (r) => r.timers.close(), (r) => r.driver.setRef(false)]) {
      const member = rig({ group: createGroup({ workers: 2 }) });
      expect(await holds(member.host)).to.equal(true);
      end(member);
      expect(await holds(member.host)).to.equal(false);
    }
  });

  it('makes a throw an uncaught exception, and goes on', async () => {
    const { timers, host } = rig();
    const ran = recorder();
    timers.add(1, () => expect.fail('thrown'));
    timers.add(1, ran, 'x');
    await host.ringAt(1);
    await host.ringAt(1);
    expect([host.thrown.map(({ message }) => message), ran.seen]).to.eql([['thrown'], ['x']]);
  });

  it('can be stopped from a callback, and started again', async () => {
    const { timers, host, driver } = rig();
    timers.add(1, () => driver.stop());
    timers.add(2, noop);
    await host.ringAt(1);
    expect([await host.plan(), timers.pending]).to.eql([[], 1]);
    driver.start();
    driver.start();
    await host.ringAt(2);
    expect(timers.pending).to.equal(0);
  });

  it('has at most one waitAsync, however often its deadline moves or it is restarted', async () => {
    const { waitAsync } = Atomics;
    const counts = { open: 0, most: 0 };
    Atomics.waitAsync = (...args) => {
      const waiting = waitAsync(...args);
      if (waiting.async) counts.most = Math.max(counts.most, ++counts.open);
      if (waiting.async) waiting.value.then(() => counts.open--);
      return waiting;
    };
    try {
      const group = createGroup({ workers: 2 });
      const timers = new TimerManager({ group }).start();
      const id = timers.add(1e7, noop);
      for (const i of range(1000)) {
        timers.reset(id, 1e7 - i * 100);
        if (i % 100 === 0) timers.stop().start();
        await nextTurn();
      }
      closeGroup(group);
      expect(counts.most).to.equal(1);
    } finally {
      Atomics.waitAsync = waitAsync;
    }
  });
});
