import { expect } from 'chai';
import { markWorkerGone, TimerManager } from 'htimer';
import { EventPort } from 'htimer/events';
import { internalsOfPort } from '../../build/lib/scheduler/internals.js';
import { hashOfFlow } from '../../build/lib/scheduler/shared/flow.js';
import { fill, flowsAt, gate, rig, watch } from '../support/events.js';
import { range, recorder } from '../support/helpers.js';

/** Ways for a worker to do no work. Each returns whether its manager still takes turns. */
const TROUBLES = {
  hung: ({ open }, worker) => !open(worker),
  absent: () => false,
  gone: ({ open, group }, worker) => open(worker) && markWorkerGone(group, worker) && false,
  'stuck in every handler': ({ open }, worker) => Boolean(open(worker)),
};

describe('the room of a scheduler', () => {
  for (const [trouble, cause] of Object.entries(TROUBLES)) {
    for (const [producers, troubled, data] of [
      [1, 1, 0],
      [3, 1, 'x'.repeat(2000)],
      [3, 3, 0],
      [2, 5, 0],
    ]) {
      it(`is not all taken by ${troubled} of its workers that are ${trouble}, with ${producers} producing`, async () => {
        const workers = range(troubled + 1).map((i) => producers + i);
        const q = (_, worker) => worker !== producers && gate();
        const parts = rig(
          producers + workers.length,
          { maxEvents: 512, queues: { q: { schedule: 'pinned', workers } } },
          { q },
        );
        const ports = range(producers + 1)
          .map(parts.open)
          .slice(0, producers);
        const awake = [...range(producers + 1), ...workers.slice(1).filter((worker) => cause(parts, worker))];
        const flows = workers.map((_, home) => flowsAt(home, workers.length, 400));
        const held = [];
        for (const round of range(25)) {
          for (const own of flows.slice(1))
            for (const port of ports) fill(port, 'q', (i) => own[i % own.length], data);
          const before = parts.stats('q').finished;
          const sent = ports.map((port) => watch(port.send('q', flows[0][round], data)));
          await parts.settle(...awake);
          expect([parts.stats('q').finished - before, sent.every(({ isDone }) => isDone)]).to.eql([
            producers,
            true,
          ]);
          held.push(parts.inFlight());
        }
        expect(held.at(-1), 'what they hold stops growing').to.equal(held[12]);
        expect(held.at(-1)).to.be.within(256, troubled === 1 ? 320 : 511);
      });
    }
  }

  it('goes to a worker’s waiting sends once it is back, in order', async () => {
    const out = recorder();
    const { openAll, settle } = rig(
      2,
      { maxEvents: 64, queues: { q: { schedule: 'pinned' } } },
      { q: ({ data }) => out(data) },
    );
    const [port] = openAll();
    const [own, ...others] = flowsAt(1, 2, 100);
    const taken = fill(port, 'q', (i) => others[i], 'old');
    for (const data of range(100)) port.send('q', own, data);
    await settle(0);
    await settle();
    expect([taken, out.seen.slice(taken)]).to.eql([32, range(100)]);
  });

  it('is all for its consumer, if it has only one', () => {
    const { open } = rig(2, { maxEvents: 512, queues: { q: { schedule: 'pinned', workers: [1] } } });
    expect(fill(open(0), 'q')).to.equal(512);
  });
});

describe('a worker that is gone for good', () => {
  it('has its flows taken over by a second manager and port of a living thread', async () => {
    const out = recorder();
    const q = ({ data, state }) => out([data, state]);
    const { group, scheduler, managers, openAll, settle, stats } = rig(
      2,
      { queues: { q: { schedule: 'pinned' } } },
      { q: (event) => Object.assign(event, { state: 'old' }) && gate() },
    );
    const [port] = openAll();
    const [flow] = flowsAt(1, 2, 1);
    port.enqueue('q', flow, 'held');
    await settle();
    port.enqueue('q', flow, 'unread');
    markWorkerGone(group, 1);
    port.enqueue('q', flow, 'in the gap');
    const idle = watch(port.idle());
    managers[1] = new TimerManager({ group, workerId: 1 });
    new EventPort(managers[1], scheduler, { handlers: { q } });
    port.enqueue('q', flow, 'after');
    await settle();
    expect(out.seen).to.eql(['unread', 'in the gap', 'after'].map((data) => [data, undefined]));
    expect([idle.isDone, stats('q').lost]).to.eql([true, 1]);
  });
});

describe('a producer that dies between writing events and publishing them', () => {
  for (const consumer of ['is open', 'opens later', 'is a successor']) {
    for (const isReplaced of [false, true]) {
      it(`has them run once by a consumer that ${consumer}${isReplaced ? ', before its successor’s' : ''}`, async () => {
        const out = recorder();
        const { group, open, ports, settle, inFlight } = rig(
          2,
          { maxEvents: 512, maxFlowEvents: 512, queues: { q: { schedule: 'pinned', workers: [0] } } },
          { q: ({ data }) => out(data) },
        );
        if (consumer !== 'opens later') open(0);
        const { endpoint } = internalsOfPort(open(1));
        await settle();
        for (const data of range(300))
          endpoint.room.offer(endpoint.router.specOf('q'), hashOfFlow(1), 1, data, 0);
        markWorkerGone(group, 1);
        if (consumer === 'is a successor') markWorkerGone(group, 0);
        if (consumer !== 'is open') open(0);
        if (isReplaced) open(1).enqueue('q', 1, 300);
        const idle = watch(ports[0].idle());
        await settle(0);
        expect(out.seen).to.eql(range(isReplaced ? 301 : 300));
        expect([idle.isDone, inFlight(), fill(ports[0], 'q')]).to.eql([true, 0, 512]);
      });
    }
  }
});

describe('a burst that comes before the workers have ports', () => {
  function early(schedule) {
    const ran = [0, 0, 0, 0];
    const queues = { q: { schedule, workers: [1, 2, 3] } };
    const parts = rig(4, { queues }, { q: (_, worker) => ran[worker]++ });
    return {
      ...parts,
      ran,
      burst: () => range(300).map((flow) => parts.ports[0].enqueue('q', flow, 0)),
      port: parts.open(0),
    };
  }

  for (const schedule of ['parallel', 'ordered', 'atomic']) {
    it(`is spread over all of them, on a queue that is ${schedule}`, async () => {
      const { open, settle, ran, burst } = early(schedule);
      burst();
      // Nobody lends to a worker that has no port, so each runs just what it was sent.
      for (const worker of [1, 2, 3]) {
        const port = open(worker);
        await settle(worker);
        port.close();
      }
      for (const count of ran.slice(1)) expect(count).to.be.within(90, 110);
    });
  }

  it('passes over a worker that has no manager, on a parallel queue', async () => {
    const { managers, open, settle, ran, burst } = early('parallel');
    managers[2].close();
    burst();
    for (const worker of [1, 3]) open(worker);
    await settle(1, 3);
    expect([ran[1] + ran[3], Math.min(ran[1], ran[3]) > 100]).to.eql([300, true]);
  });
});

describe('credit that producers drew while there was plenty of room', () => {
  it('does not let hung workers take the rest', () => {
    const [producers, healthy, hung] = [range(8), 8, [9, 10, 11]];
    const { openAll, managers } = rig(12, {
      queues: { q: { schedule: 'pinned', workers: [healthy, ...hung] } },
    });
    const ports = openAll();
    const flows = range(4).map((home) => flowsAt(home, 4, 500));
    for (const producer of producers) ports[producer].enqueue('q', flows[3][0], 0);
    for (const home of [1, 2, 3]) fill(ports[0], 'q', (i) => flows[home][i % 500]);
    for (const producer of producers) fill(ports[producer], 'q', (i) => flows[3][i % 500]);
    const taken = flows[0].filter(
      (flow) => ports[0].enqueue('q', flow, 0) && managers[healthy].process() > 0,
    );
    expect(taken).to.have.length(500);
  });
});
