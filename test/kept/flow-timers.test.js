import { expect } from 'chai';
import { createGroup, markWorkerGone, TimerManager } from 'htimer';
import { createScheduler, EventPort } from 'htimer/events';
import { gate } from '../support/events.js';
import { noop, range, settle } from '../support/helpers.js';

/** Each event's data is the place in `acts` of what its handler does. Expiries are logged. */
function session(group = createGroup({ workers: 2, clock: 'manual', keepTimers: true })) {
  const scheduler = createScheduler(group, { queues: { q: { schedule: 'pinned', workers: [1] } } });
  const sender = new TimerManager({ group, workerId: 0 });
  const port = new EventPort(sender, scheduler, { handlers: {} });
  const acts = [];
  const q = (event) => {
    if (event.timer === undefined) return acts[event.data](event);
    self.log.push([event.flow, event.timer, event.data, event.state]);
    return self.onExpiry();
  };
  const self = {
    group,
    log: [],
    onExpiry: noop,
    kill: () => markWorkerGone(group, 1),
    replace(options) {
      self.kill();
      self.worker = new TimerManager({ group, workerId: 1, ...options });
      self.port = new EventPort(self.worker, scheduler, { handlers: { q } });
    },
    send: (action, flow = 0) => port.enqueue('q', flow, acts.push(action) - 1),
    act: (action, flow) => self.send(action, flow) && settle(self.worker, sender),
    runTo(timeMs) {
      self.worker.manageTime(timeMs);
      settle(self.worker, sender);
      return self.log.splice(0);
    },
  };
  self.replace();
  return self;
}

const setMany = (count) => (event) => {
  for (const i of range(count)) event.setTimer(`t${i}`, 10, i);
};

describe('a kept flow timer', () => {
  it('reaches the successor once and with no state, as it was last set', () => {
    const s = session();
    s.act((event) => {
      event.state = 'lost';
      for (const name of ['moved', 'changed', 'cleared']) event.setTimer(name, 10, 'old');
      event.setTimer('moved', 20, 'old');
      event.setTimer('changed', 30, Uint8Array.of(1, 2));
      event.clearTimer('cleared');
    }, 'cart ☃');
    s.replace();
    s.replace();
    expect([s.runTo(19), s.runTo(20)]).to.eql([[], [['cart ☃', 'moved', 'old', undefined]]]);
    s.replace();
    expect(s.runTo(99)).to.eql([['cart ☃', 'changed', Uint8Array.of(1, 2), undefined]]);
  });

  it('is delivered if its expiry was waiting its turn, but not if its handler had begun', () => {
    const s = session();
    s.act((event) => event.setTimer('begun', 10) ?? event.setTimer('waiting', 11));
    s.onExpiry = gate;
    expect(s.runTo(11).map(([, name]) => name)).to.eql(['begun']);
    s.onExpiry = noop;
    s.replace();
    expect(s.runTo(11).map(([, name]) => name)).to.eql(['waiting']);
  });

  for (const count of [1, 20_000]) {
    it(`comes back as one of ${count}, with no event to wake the port`, () => {
      const s = session();
      s.act(setMany(count));
      s.replace();
      s.worker.process(1);
      s.replace();
      const names = s.runTo(10).map(([, name]) => name);
      expect([names.length, new Set(names).size]).to.eql([count, count]);
    });

    it(`is moved, as one of ${count}, by an event that came in time`, () => {
      const s = session();
      s.act(setMany(count));
      s.kill();
      s.send((event) => event.setTimer('t0', 100, 'moved'));
      s.replace();
      expect(s.runTo(50).length).to.equal(count - 1);
      expect(s.runTo(150)).to.eql([[0, 't0', 'moved', undefined]]);
    });
  }

  it('is armed by a successor with a smaller maxTimers', () => {
    const s = session();
    s.act(setMany(5));
    s.replace({ maxTimers: 2 });
    expect(s.runTo(10).length).to.equal(5);
  });

  it('is handed over by stop, even in the middle of taking over, and is then kept no more', async () => {
    const s = session();
    s.act(setMany(5000));
    s.replace();
    const { flows } = await s.port.stop();
    expect(flows.map(({ timers }) => timers.length)).to.eql([5000]);
    s.replace();
    expect(s.runTo(99)).to.eql([]);
  });

  for (const closed of ['port', 'worker']) {
    it(`ends when its ${closed} closes`, () => {
      const s = session();
      s.act(setMany(3));
      s.replace();
      s[closed].close();
      s.replace();
      s.replace();
      expect(s.runTo(99)).to.eql([]);
    });
  }

  for (const [call, change] of [
    ['clearTimer', (event) => event.clearTimer('t')],
    ['setTimer', (event) => event.setTimer('other', 1, 'from the past')],
  ]) {
    it(`is out of reach of a late ${call} by a handler of a manager that has closed`, async () => {
      const s = session();
      const held = gate();
      s.act((event) => event.setTimer('t', 10) ?? held.then(() => change(event)).catch(noop));
      s.worker.close();
      s.replace();
      s.act((event) => event.setTimer('a', 10) ?? event.setTimer('b', 11));
      held.open();
      await new Promise(setImmediate);
      s.replace();
      expect(s.runTo(99).map(([, name]) => name)).to.eql(['a', 'b']);
    });
  }

  it('comes back to its own scheduler', () => {
    const group = createGroup({ workers: 1, clock: 'manual', keepTimers: true });
    const schedulers = range(4).map(() => createScheduler(group, { queues: { q: { schedule: 'pinned' } } }));
    const log = [];
    const open = (timers) =>
      schedulers.map((scheduler, i) => {
        const q = (event) => (event.timer ? log.push([i, event.data]) : event.setTimer('t', 10 + i, i));
        return new EventPort(timers, scheduler, { handlers: { q } });
      });
    const first = new TimerManager({ group });
    for (const port of open(first)) port.enqueue('q', 0, 0);
    settle(first);
    markWorkerGone(group, 0);
    const next = new TimerManager({ group });
    open(next);
    next.manageTime(20);
    settle(next);
    expect(log).to.have.deep.members(range(4).map((i) => [i, i]));
  });
});
