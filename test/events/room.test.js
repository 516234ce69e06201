import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import { fill, gate, rig } from '../support/events.js';
import { failureOf, range, recorder } from '../support/helpers.js';

const remote = { schedule: 'pinned', workers: [1] };

describe('back-pressure', () => {
  for (const [maxEvents, data] of [
    [1, 0],
    [100, 0],
    [4096, 0],
    [4096, 'x'.repeat(2048)],
    [2 ** 20, 0],
  ]) {
    it(`lets a producer that never polls get up to ${maxEvents} in, of ${data.length ?? 8} bytes, again and again`, () => {
      const { openAll, managers, stats } = rig(2, { queues: { q: remote }, maxEvents });
      const [port] = openAll();
      for (const round of [1, 2]) {
        const taken = fill(port, 'q', undefined, data);
        expect(taken).to.be.within(maxEvents / 2, maxEvents);
        expect([stats('q').refused, managers[1].process()]).to.eql([round, taken]);
      }
    });
  }

  it('takes a burst from the front, and counts the rest as refused', async () => {
    const out = recorder();
    const { openAll, settle, stats } = rig(
      2,
      { queues: { q: remote }, maxEvents: 64, maxFlowEvents: 3 },
      { q: ({ flow, data }) => out([flow, data]) },
    );
    const [port] = openAll();
    expect(
      port.enqueueBurst('q', Uint8Array.of(1, 2, 1, 1, 1, 2), Float64Array.of(0.5, 1, 2, 3, 4, 5)),
    ).to.equal(4);
    await settle();
    expect([out.seen, stats('q').refused]).to.eql([
      [
        [1, 0.5],
        [2, 1],
        [1, 2],
        [1, 3],
      ],
      2,
    ]);
  });

  for (const stuckAt of ['first', 'second']) {
    it(`refuses a flow that is stuck in the ${stuckAt} stage, and lets the others through`, async () => {
      const out = recorder();
      const stage = (event, next) => (event.queue === stuckAt && event.flow === 'stuck' ? gate() : next());
      const handlers = {
        first: (event) => stage(event, () => event.forward('second')),
        second: (event) => stage(event, () => out(event.flow)),
      };
      const { openAll, settle } = rig(
        3,
        { queues: { first: { schedule: 'atomic' }, second: remote } },
        handlers,
      );
      const [port] = openAll();
      let taken = 0;
      for (const _ of range(3)) {
        taken += fill(port, 'first', () => 'stuck');
        await settle();
      }
      const others = range(200).filter((i) => port.enqueue('first', `flow-${i}`, 0));
      await settle();
      expect([taken, out.seen.length]).to.eql([512, others.length]);
      expect(others.length).to.be.at.least(198);
    });
  }

  it('leaves the events behind a stuck flow alone, once they are in line', async () => {
    const { openAll, settle, managers } = rig(
      2,
      { queues: { q: remote }, maxEvents: 2 ** 20 },
      { q: ({ flow }) => flow === 0 && gate() },
    );
    const [port] = openAll();
    for (const _ of range(100_000)) port.enqueue('q', 0, 0);
    await settle();
    port.enqueue('q', 1, 0);
    expect([managers[1].process(), managers[1].wait(0)]).to.eql([1, false]);
  });

  it('lets a full scheduler make 16 laps through 8 queues, and then has all of its room back', async () => {
    const names = range(8).map(String);
    const schedules = ['pinned', 'atomic', 'ordered', 'parallel'];
    const queues = Object.fromEntries(names.map((name) => [name, { schedule: schedules[name % 4] }]));
    let arrived = 0;
    const hop = (event) =>
      event.data === 127 ? arrived++ : event.forward(names[(event.data + 1) % 8], event.flow, event.data + 1);
    const { openAll, settle } = rig(
      3,
      { queues, maxEvents: 1024 },
      Object.fromEntries(names.map((name) => [name, hop])),
    );
    const [port] = openAll();
    // Each of the three stops once it has as many as there is room left.
    const taken = fill(port, '0');
    expect(taken).to.be.within(760, 776);
    await settle();
    expect(arrived).to.equal(taken);
    expect(fill(port, '0')).to.be.within(760, 776);
  });

  it('never refuses a forward, though its channel is full many times over', async () => {
    const out = recorder();
    const bytes = new Uint8Array(2000);
    const handlers = {
      fan: (event) => range(500).map((i) => event.forward('q', 0, bytes.fill(i % 256))),
      q: ({ data }) => out(data[1999]),
    };
    const { openAll, settle } = rig(
      3,
      {
        queues: { fan: { schedule: 'ordered', workers: [0, 2] }, q: remote },
        maxEvents: 8,
        maxFlowEvents: 4,
      },
      handlers,
    );
    const [port] = openAll();
    for (const _ of range(4)) port.enqueue('fan', 0, 0);
    await settle(0, 2);
    expect(port.enqueue('fan', 1, 0)).to.equal(false);
    await settle();
    expect(out.seen).to.eql(range(2000).map((i) => (i % 500) % 256));
  });
});

describe('send', () => {
  function small(handler) {
    const out = recorder();
    const parts = rig(
      2,
      { queues: { q: remote }, maxEvents: 8, maxFlowEvents: 2 },
      { q: (event) => out(event.data) ?? handler?.(event) },
    );
    return { ...parts, out: out.seen, port: parts.openAll()[0] };
  }

  it('waits for room in order, with its own copy of the data, and no enqueue overtakes it', async () => {
    const { port, out, settle, managers, stats } = small();
    const bytes = new Uint8Array(1);
    const sent = range(9).map((i) => port.send('q', 0, bytes.fill(i)));
    managers[1].process();
    expect(port.enqueue('q', 0, bytes)).to.equal(false);
    await settle();
    await Promise.all(sent);
    expect([out.map(([byte]) => byte), stats('q').refused]).to.eql([range(9), 1]);
  });

  it('of a stuck flow holds up no other', async () => {
    const { port, settle } = small(({ flow }) => flow === 'stuck' && gate());
    const stuck = range(5).map(() => port.send('q', 'stuck', 0).catch(({ code }) => code));
    const others = Promise.all(range(50).map((i) => port.send('q', i % 7, 0)));
    await settle();
    await others;
    port.close();
    expect((await Promise.all(stuck)).filter(Boolean)).to.eql(range(3).map(() => 'ERR_HTIMER_CLOSED'));
  });

  it('is withdrawn by an abort, and leaves no listener', async () => {
    const { port, out, settle } = small();
    const controller = new AbortController();
    const sent = range(6).map((i) => port.send('q', 0, i, i % 2 ? controller : {}).catch(({ name }) => name));
    controller.abort();
    await settle();
    expect([out, (await Promise.all(sent)).filter(Boolean).length]).to.eql([[0, 1, 2, 4], 2]);
    expect(getEventListeners(controller.signal, 'abort')).to.eql([]);
  });

  it('refuses to let more than 65,536 wait, and rejects those when the manager closes', async () => {
    const { port, managers } = small();
    const sent = range(2 + 65_536).map(() => port.send('q', 0, 0).catch(({ code }) => code));
    expect((await failureOf(port.send('q', 0, 0))).code).to.equal('ERR_HTIMER_FULL');
    managers[0].close();
    expect(new Set((await Promise.all(sent)).slice(2))).to.eql(new Set(['ERR_HTIMER_CLOSED']));
  });
});

describe('idle', () => {
  it('waits for every worker, and for sends, but not for a timer that is not due', async () => {
    const held = gate();
    const q = (event) => event.setTimer('far', 1e6) ?? held;
    const { openAll, settle } = rig(3, { queues: { q: remote }, maxEvents: 1 }, { q });
    const [port, , watcher] = openAll();
    const heard = recorder();
    await watcher.idle();
    for (const flow of range(2)) port.send('q', flow, 0);
    watcher.idle().then(heard);
    await settle(1, 2);
    held.open();
    await settle(1, 2);
    expect(heard.seen).to.eql([]);
    await settle();
    expect(heard.seen).to.eql([undefined]);
  });

  it('is still woken after the sends of its own port have all got in', async () => {
    const { openAll, managers, settle } = rig(2, { queues: { q: remote }, maxEvents: 1 });
    const [port] = openAll();
    for (const _ of range(2)) port.send('q', 0, 0);
    const idle = port.idle();
    for (const worker of [0, 1, 0]) managers[worker].process();
    while (managers[0].wait(0)) managers[0].process();
    managers[1].process();
    expect(managers[0].wait(0)).to.equal(true);
    await settle();
    await idle;
  });

  it('rejects on an abort, and when its port closes', async () => {
    const [port] = rig(2, { queues: { q: remote } }).openAll();
    const controller = new AbortController();
    port.enqueue('q', 0, 0);
    const errors = [port.idle(controller), port.idle()].map(failureOf);
    controller.abort();
    port.close();
    expect((await Promise.all(errors)).map(({ code }) => code)).to.eql(['ABORT_ERR', 'ERR_HTIMER_CLOSED']);
  });
});
