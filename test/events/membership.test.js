import { inspect } from 'node:util';
import { expect } from 'chai';
import { createGroup, markWorkerGone, TimerManager } from 'htimer';
import { createScheduler, EventPort, schedulerStats } from 'htimer/events';
import { fill, gate, rig } from '../support/events.js';
import { expectCode, noop, range, recorder } from '../support/helpers.js';
import { runSource } from '../support/programs.js';

const remote = { schedule: 'pinned', workers: [1] };

describe('a worker with no port', () => {
  it('has its events wait for one, but parallel ones go to a worker that has one', async () => {
    const queues = { pinned: remote, parallel: { schedule: 'parallel', workers: [1, 2] } };
    const { open, settle, stats } = rig(3, { queues });
    const [port] = [0, 2].map(open);
    for (const queue of Object.keys(queues)) for (const flow of range(5)) port.enqueue(queue, flow, 0);
    await settle();
    expect([stats('pinned').inFlight, stats('parallel').finished]).to.eql([5, 5]);
    open(1);
    await settle();
    expect(stats('pinned').finished).to.equal(5);
  });
});

describe('a port that closes', () => {
  it('returns what it had not begun, and its handler holds its flow against the next port', async () => {
    const held = gate();
    const log = [];
    function q(event) {
      log.push([event.data, event.state]);
      event.state = 'old';
      return event.data === 0 && held.then(() => event.forward('q', 'other', 9) ?? event.setTimer('t', 1));
    }
    const { open, openAll, settle, stats, managers } = rig(2, { queues: { q: remote } }, { q });
    const [port, old] = openAll();
    for (const i of range(3)) port.enqueue('q', 0, i);
    await settle();
    port.enqueue('q', 0, 3);
    expect([old.close(), old.close()]).to.eql([[1, 2, 3].map((data) => ({ queue: 'q', flow: 0, data })), []]);
    expectCode(() => old.enqueue('q', 0, 0), 'CLOSED');
    port.enqueue('q', 0, 4);
    open(1);
    await settle();
    expect(log).to.have.length(1);
    held.open();
    await settle();
    expect([log.map(([data]) => data), log[1][1], managers[1].pending]).to.eql([[0, 4, 9], undefined, 0]);
    expect(stats('q')).to.include({ enqueued: 6, finished: 3, lost: 3, inFlight: 0 });
  });

  for (const [when, looks] of [
    ['before', 0],
    ['after', 1],
  ]) {
    for (const [what, close] of [
      ['port', ({ ports }) => ports[1].close()],
      ['manager', ({ managers }) => managers[1].close()],
    ]) {
      it(`gives loans back to their home, if its ${what} closes ${when} it has looked at them`, async () => {
        const out = recorder();
        const queues = { q: { schedule: 'ordered' }, sink: { schedule: 'pinned', workers: [0] } };
        const parts = rig(
          2,
          { queues },
          { q: (event) => event.forward('sink'), sink: ({ data }) => out(data) },
        );
        const [port] = parts.openAll();
        for (const i of range(20)) port.enqueue('q', 0, i);
        parts.managers[0].process(1);
        if (looks > 0) expect(parts.managers[1].process(1)).to.equal(1);
        close(parts);
        await parts.settle(0);
        expect([out.seen, parts.stats('q').lost]).to.eql([range(20), 0]);
      });
    }
  }
});

describe('a worker that dies', () => {
  it('loses what it held and no more, and all the room comes back', async () => {
    const seen = recorder();
    const q = (event) =>
      seen([event.data, event.state]) ?? (Object.assign(event, { state: 1 }).data === 0 && gate());
    const { group, open, openAll, settle, stats } = rig(2, { queues: { q: remote }, maxEvents: 64 }, { q });
    const [port] = openAll();
    for (const i of range(3)) port.enqueue('q', 0, i);
    await settle();
    port.enqueue('q', 0, 3);
    markWorkerGone(group, 1);
    expect(stats('q')).to.include({ lost: 3, inFlight: 1 });
    open(1);
    await settle();
    expect([seen.seen, stats('q').lost, stats('q').inFlight]).to.eql([
      [
        [0, undefined],
        [3, undefined],
      ],
      3,
      0,
    ]);
    expect([fill(port, 'q', () => 0), fill(port, 'q', (i) => i + 1)]).to.eql([8, 56]);
  });

  it('as a producer leaves its accepted events in their channel, for a successor to write behind', async () => {
    const out = recorder();
    const { group, open, openAll, settle } = rig(
      2,
      { queues: { q: remote }, maxFlowEvents: 4096 },
      { q: ({ data }) => out(data[0]) },
    );
    openAll();
    const parts = range(3).map((life) => {
      markWorkerGone(group, 0);
      const port = open(0);
      return range(100)
        .filter(() => port.enqueue('q', 0, new Uint8Array(1000).fill(life)))
        .map(() => life);
    });
    await settle();
    expect([out.seen, out.seen.length]).to.eql([parts.flat(), 300]);
  });

  it('as a borrower leaves no gap in an ordered flow', async () => {
    const out = recorder();
    const queues = { q: { schedule: 'ordered' }, sink: { schedule: 'pinned', workers: [0] } };
    const q = (event, worker) => (worker === 1 ? gate() : event.forward('sink'));
    const { group, openAll, settle, stats } = rig(2, { queues }, { q, sink: ({ data }) => out(data) });
    const [port] = openAll();
    for (const i of range(20)) port.enqueue('q', 0, i);
    await settle();
    markWorkerGone(group, 1);
    await settle();
    expect([out.seen.length + stats('q').lost, stats('q').inFlight]).to.eql([20, 0]);
    expect(out.seen)
      .to.eql(out.seen.toSorted((a, b) => a - b))
      .and.to.have.length.within(1, 19);
  });

  it('as a home has a successor that starts no atomic flow which a peer still runs', async () => {
    const held = gate();
    const log = [];
    const q = ({ flow, data }, worker) => log.push(`${flow}:${data}`) && worker === 1 && held;
    const { group, open, openAll, settle, inFlight } = rig(
      2,
      { queues: { q: { schedule: 'atomic' } } },
      { q },
    );
    const [port] = openAll();
    for (const flow of [0, 2]) port.enqueue('q', flow, 'old');
    await settle();
    markWorkerGone(group, 0);
    const successor = open(0);
    for (const flow of [0, 2]) successor.enqueue('q', flow, 'new');
    await settle();
    expect(log).to.eql(['2:old', '0:old', '2:new']);
    held.open();
    await settle();
    expect([log.at(-1), inFlight()]).to.eql(['0:new', 0]);
  });
});

describe('bad input to htimer/events', () => {
  const group = createGroup({ workers: 2 });
  const queues = { q: remote };
  const withQueue = (queue) => () => createScheduler(group, { queues: { q: { ...remote, ...queue } } });
  const scheduler = createScheduler(group, { queues });
  const [first, second] = range(2).map(() => new TimerManager({ group }));
  const port = new EventPort(first, scheduler);
  const calls = [
    [() => createScheduler({}, { queues }), Error, 'group'],
    [() => createScheduler(group), TypeError, 'options'],
    [() => createScheduler(group, { queues: {} }), RangeError, 'number of queues'],
    [
      () => createScheduler(group, { queues: Object.fromEntries(range(65).map((i) => [i, remote])) }),
      RangeError,
      '64',
    ],
    [() => createScheduler(group, { queues, maxEvents: 2 ** 20 + 1 }), RangeError, 'maxEvents'],
    [() => createScheduler(group, { queues, maxFlowEvents: 0 }), RangeError, 'maxFlowEvents'],
    [() => createScheduler(group, { queues, maxDataBytes: 2 ** 20 + 1 }), RangeError, 'maxDataBytes'],
    [withQueue({ schedule: 'serial' }), RangeError, 'queues.q.schedule'],
    [withQueue({ workers: [] }), RangeError, 'queues.q.workers'],
    [withQueue({ workers: [2] }), RangeError, 'queues.q.workers'],
    [withQueue({ priority: 256 }), RangeError, 'priority'],
    [withQueue({ concurrency: 0 }), RangeError, 'concurrency'],
    [withQueue({ worker: 1 }), TypeError, 'not an option'],
    [() => new EventPort({}, scheduler), TypeError, 'timers'],
    [() => new EventPort(second), TypeError, 'scheduler'],
    [() => new EventPort(second, JSON.parse(JSON.stringify(scheduler))), Error, 'JSON'],
    [() => new EventPort(second, { ...scheduler, buffer: group.buffer }), Error, 'no scheduler'],
    [() => new EventPort(second, { ...scheduler, maxEvents: 5 }), Error, 'changed'],
    [() => new EventPort(new TimerManager(), scheduler), Error, 'different groups'],
    [() => new EventPort(second, scheduler), TypeError, 'handlers.q is missing'],
    [() => new EventPort(second, scheduler, { handlers: { q: 1 } }), TypeError, 'handlers.q'],
    [() => new EventPort(second, scheduler, { handlers: { p: noop } }), RangeError, "'p'"],
    [() => new EventPort(first, scheduler, { handlers: { q: noop } }), TypeError, 'Remove the handler'],
    [() => new EventPort(first, structuredClone(scheduler)), Error, 'has a port'],
    [() => port.enqueue('p', 0, 0), RangeError, 'queue'],
    ...[-1, 0.5, 2 ** 53, 'é'.repeat(129)].map((flow) => [
      () => port.enqueue('q', flow, 0),
      RangeError,
      'flow',
    ]),
    [() => port.enqueue('q', 1n, 0), TypeError, 'flow'],
    [() => port.enqueue('q', 0), TypeError, 'data'],
    [() => port.enqueue('q', 0, new Uint8Array(65_537)), RangeError, "scheduler's maxDataBytes"],
    [() => port.enqueueBurst('q', [1], new Int8Array(1)), TypeError, 'flows'],
    [() => port.enqueueBurst('q', new Int8Array(1), new Int8Array(2)), RangeError, 'flows'],
    [() => port.enqueueBurst('q', Int8Array.of(1, -1), new Int8Array(2)), RangeError, 'flow'],
    [() => port.enqueueAfter('1', 'q', 0, 0), TypeError, 'delayMs'],
  ];

  it('gets an error that names it, and changes nothing', () => {
    for (const [call, type, words] of calls) expect(call, String(call)).to.throw(type, words);
    expect([schedulerStats(scheduler)[0].enqueued, first.pending]).to.eql([0, 0]);
  });
});

describe('htimer/events', () => {
  it('keeps several schedulers of one group apart, and prints in a few lines', async () => {
    const { group, managers, openAll, settle, scheduler } = rig(
      2,
      { queues: { q: remote } },
      { q: expect.fail },
    );
    const other = createScheduler(group, { queues: { q: remote } });
    const printed = recorder();
    openAll();
    new EventPort(managers[1], other, { handlers: { q: (event) => printed(inspect(event)) } });
    const port = new EventPort(managers[0], other);
    port.enqueue('q', 1, 2);
    await settle();
    expect(printed.seen).to.eql(["Event { queue: 'q', flow: 1, data: 2, timer: undefined }"]);
    expect([port, scheduler].map((value) => inspect(value)).join().length).to.be.below(350);
  });

  it('is not loaded by a program that does not import it', async () => {
    const { lines } = await runSource(`
      import { createRequire } from 'node:module'; import { readFileSync } from 'node:fs';
      const require = createRequire(process.cwd() + '/');
      const hasEvents = () => Object.keys(require.cache).some((file) => readFileSync(file, 'utf8').includes('createScheduler'));
      for (const name of ['index', 'promises', 'timers', 'workers']) require('../dist/cjs/' + name + '.js');
      console.log(String(hasEvents()), String(require('../dist/cjs/events.js') && hasEvents()));`);
    expect(lines).to.eql(['false true']);
  });
});
