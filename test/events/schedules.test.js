import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import { gate, rig } from '../support/events.js';
import { expectCode, range, recorder } from '../support/helpers.js';
import { runSource } from '../support/programs.js';

const SCHEDULES = ['pinned', 'atomic', 'ordered', 'parallel'];
const sink = { schedule: 'pinned', workers: [0] };

describe('an event', () => {
  for (const worker of [0, 1]) {
    it(`arrives as it was sent, ${worker === 0 ? 'on its own worker' : 'on another'}`, async () => {
      const seen = [];
      const queues = { q: { schedule: 'pinned', workers: [worker] } };
      const { openAll, settle } = rig(
        2,
        { queues },
        { q: ({ queue, flow, data }) => seen.push([queue, flow, data]) },
      );
      const [port] = openAll();
      const flows = [0, 1, '1', '', 2 ** 31, 2 ** 53 - 1, 'é\ud800😀', 'x'.repeat(256)];
      const data = [
        -0,
        Number.NaN,
        0.1,
        '',
        'é\udc00',
        'y'.repeat(2048),
        new Uint8Array(0),
        new Uint8Array(2048).fill(7),
      ];
      const sent = flows.flatMap((flow) => data.map((one) => ['q', flow, one]));
      const bytes = Buffer.from([1, 2, 3]);
      for (const event of [...sent, ['q', 0, bytes]]) expect(port.enqueue(...event)).to.equal(true);
      bytes.fill(0);
      await settle();
      expect(seen).to.eql([...sent, ['q', 0, Uint8Array.of(1, 2, 3)]]);
    });
  }

  it('lasts until its promise has settled, and then its methods throw', async () => {
    const events = [];
    const held = gate();
    const { openAll, settle, stats } = rig(
      1,
      { queues: { q: sink, next: sink } },
      { q: (event) => events.push(event) === 1 && held },
    );
    const [port] = openAll();
    for (const flow of [1, 1, 2]) port.enqueue('q', flow, 0);
    await settle();
    expect(events.map(({ flow }) => flow)).to.eql([1, 2]);
    events[0].forward('next');
    held.open();
    await settle();
    expect([events.length, stats('next').finished]).to.eql([3, 1]);
    for (const event of events) {
      const uses = [
        () => event.forward('next'),
        () => event.state,
        () => event.setTimer('t', 1),
        () => event.clearTimer('t'),
      ];
      for (const use of uses) expectCode(use, 'CLOSED');
    }
  });

  for (const schedule of SCHEDULES) {
    it(`that throws or rejects is finished, and what it forwarded stands: ${schedule}`, async () => {
      const [errors, out] = [recorder(), recorder()];
      function q(event) {
        if (event.data % 4 !== 0) event.forward('sink');
        if (event.data % 3 === 0) throw new Error('thrown');
        return event.data % 3 === 1 ? Promise.reject(new Error('rejected')) : undefined;
      }
      const queues = { q: { schedule, workers: [1, 2] }, sink };
      const { openAll, settle, stats } = rig(
        3,
        { queues },
        { q, sink: ({ data }) => out(data) },
        { onError: errors },
      );
      const [port] = openAll();
      for (const i of range(60)) port.enqueue('q', 'flow', i);
      await settle();
      const order = schedule === 'parallel' ? out.seen.sort((a, b) => a - b) : out.seen;
      expect([order, errors.seen.length]).to.eql([range(60).filter((i) => i % 4 !== 0), 40]);
      expect(stats('q')).to.eql({
        queue: 'q',
        enqueued: 60,
        finished: 60,
        refused: 0,
        errors: 40,
        lost: 0,
        inFlight: 0,
      });
    });
  }

  it('that throws with no onError leaves the manage call, and the next goes on', () => {
    const { openAll, managers, stats } = rig(
      1,
      { queues: { q: sink } },
      { q: ({ data }) => data === 0 && expect.fail('thrown') },
    );
    const [port] = openAll();
    for (const i of range(3)) port.enqueue('q', 0, i);
    expect(() => managers[0].process()).to.throw('thrown');
    expect([managers[0].process(), stats('q').inFlight]).to.eql([2, 0]);
  });

  it('that rejects with no onError is unhandled, and its context ends with it', async () => {
    const { lines } = await runSource(`
      import { AsyncLocalStorage } from 'node:async_hooks';
      import { createGroup, TimerManager } from 'htimer';
      import { createScheduler, EventPort } from 'htimer/events';
      process.on('unhandledRejection', (reason) => console.log(reason));
      const storage = new AsyncLocalStorage(), group = createGroup({ workers: 1 });
      const scheduler = createScheduler(group, { queues: { q: { schedule: 'atomic' } } });
      function q() { const seen = storage.getStore(); storage.enterWith('secret'); return Promise.reject(String(seen)); }
      const port = new EventPort(new TimerManager({ group }).start(), scheduler, { handlers: { q } });
      for (const i of [1, 2]) await port.send('q', 0, i);
      await port.idle();`);
    expect(lines).to.eql(['undefined', 'undefined']);
  });
});

describe('a flow', () => {
  const workersOf = async (schedule, flowOf) => {
    const seen = new Map();
    const q = ({ flow }, worker) => seen.set(flow, new Set(seen.get(flow)).add(worker));
    const { openAll, settle } = rig(3, { queues: { q: { schedule, workers: [1, 2] } } }, { q });
    const [port] = openAll();
    for (const i of range(400)) port.enqueue('q', flowOf(i), i);
    await settle();
    return [...seen.values()].map((workers) => [...workers].sort().join());
  };

  it('of a pinned queue stays on one worker, and flows spread over all', async () => {
    expect(new Set(await workersOf('pinned', (i) => `user-${i % 20}`))).to.eql(new Set(['1', '2']));
  });

  for (const schedule of ['ordered', 'parallel']) {
    it(`of an ${schedule} queue runs on all of them`, async () => {
      expect(await workersOf(schedule, () => 7)).to.eql(['1,2']);
    });
  }

  it('of an atomic queue may move to a worker that has less to do', async () => {
    expect(await workersOf('atomic', (i) => [0, 2][i % 2])).to.include('1,2');
  });

  it('of an ordered queue has handlers that overlap, and forward in order', async () => {
    const out = recorder();
    const counts = { running: 0, most: 0 };
    const gates = range(20).map(gate);
    // Once all have begun they end, from the last to the first.
    async function q(event) {
      counts.most = Math.max(counts.most, ++counts.running);
      if (counts.running === 20) gates[19].open();
      await gates[event.data];
      await pause(1);
      for (const part of [0, 0.5]) event.forward('sink', 0, event.data + part);
      counts.running--;
      gates[event.data - 1]?.open();
    }
    const { openAll, managers } = rig(
      3,
      { queues: { q: { schedule: 'ordered' }, sink } },
      { q, sink: ({ data }) => out(data) },
    );
    const [port] = openAll();
    for (const i of range(20)) port.enqueue('q', 0, i);
    for (const timers of managers) timers.start();
    await port.idle();
    for (const timers of managers) timers.close();
    expect([counts.most, out.seen]).to.eql([20, range(40).map((i) => i / 2)]);
  });

  it('of an ordered queue leaves nothing waiting, in whichever order its events end', async () => {
    for (const order of ['012', '021', '102', '120', '201', '210']) {
      for (const isStepwise of [false, true]) {
        const out = recorder();
        const gates = range(3).map(gate);
        const q = (event) => gates[event.data].then(() => event.forward('sink'));
        const { openAll, settle, inFlight } = rig(
          2,
          { queues: { q: { schedule: 'ordered' }, sink } },
          { q, sink: ({ data }) => out(data) },
        );
        const [port] = openAll();
        for (const i of range(3)) port.enqueue('q', 0, i);
        await settle();
        for (const i of order) {
          gates[i].open();
          if (isStepwise) await settle();
        }
        await settle();
        expect([out.seen, inFlight()]).to.eql([[0, 1, 2], 0]);
      }
    }
  });
});

describe('a worker', () => {
  it('runs the lowest priority first, and lets equals take turns', async () => {
    const order = [];
    const priorities = { last: 255, a: 128, b: 128, first: 0 };
    const queues = Object.fromEntries(
      Object.entries(priorities).map(([name, priority]) => [
        name,
        { schedule: 'atomic', workers: [1], priority },
      ]),
    );
    const handlers = Object.fromEntries(Object.keys(queues).map((name) => [name, () => order.push(name)]));
    const { openAll, managers } = rig(2, { queues }, handlers);
    const [port] = openAll();
    for (const queue of ['last', 'a', 'a', 'b', 'b', 'first']) port.enqueue(queue, 0, 0);
    expect(range(7).map(() => managers[1].process(1))).to.eql([1, 1, 1, 1, 1, 1, 0]);
    expect(order).to.eql(['first', 'a', 'b', 'a', 'b', 'last']);
  });

  it('leaves what a handler makes ready to the next call, and starves neither timers nor requests', () => {
    const { openAll, managers } = rig(2, { queues: { q: sink } }, { q: (event) => event.forward('q') });
    const [port] = openAll();
    const ran = recorder();
    for (const flow of range(5)) port.enqueue('q', flow, 0);
    expect([managers[0].process(), managers[0].wait(0)]).to.eql([5, true]);
    managers[0].add(0, ran, 'timer');
    managers[1].asyncCancel(managers[0].add(9, ran), ran);
    for (const _ of range(4)) managers[0].process(1);
    managers[1].process();
    expect(ran.seen).to.eql(['timer', 'canceled']);
  });

  for (const schedule of SCHEDULES) {
    it(`has at most concurrency handlers under way: ${schedule}`, async () => {
      const gates = [];
      const running = [0, 0];
      function q(_, worker) {
        expect(++running[worker]).to.be.at.most(3);
        return gates[gates.push(gate()) - 1].then(() => running[worker]--);
      }
      const { openAll, settle, stats } = rig(2, { queues: { q: { schedule, concurrency: 3 } } }, { q });
      const [port] = openAll();
      for (const flow of range(40)) port.enqueue('q', flow, 0);
      await settle();
      expect(running).to.eql([3, 3]);
      while (gates.length > 0) {
        gates.shift().open();
        await settle();
      }
      expect(stats('q')).to.include({ finished: 40, errors: 0 });
    });
  }

  it('gives a parallel event to the least busy', async () => {
    const counts = [0, 0, 0];
    const q = (_, worker) => ++counts[worker] && worker === 1 && gate();
    const { openAll, settle } = rig(3, { queues: { q: { schedule: 'parallel', workers: [1, 2] } } }, { q });
    const [port] = openAll();
    for (const _ of range(20)) {
      port.enqueue('q', 0, 0);
      await settle();
    }
    expect(counts).to.eql([0, 1, 19]);
  });
});
