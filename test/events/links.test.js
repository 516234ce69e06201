import { expect } from 'chai';
import { markWorkerGone } from 'htimer';
import { flowsAt, gate, rig, watch } from '../support/events.js';
import { expectCode, failureOf, range, recorder } from '../support/helpers.js';

const RECALL_MS = 250;

for (const schedule of ['atomic', 'ordered', 'parallel']) {
  /** Flows have worker 0 as their home. `ran` has each event that has begun. One whose data is a gate's name awaits it. */
  function shared(workers, more) {
    const [ran, gates] = [[], { slow: gate(), hung: gate() }];
    const q = ({ flow, data }, worker) => ran.push({ flow, data, worker }) && gates[data];
    const parts = rig(workers, { queues: { q: { schedule, ...more } } }, { q });
    const [port] = parts.openAll();
    const flows = flowsAt(0, workers, 8);
    const feed = (count) => range(count).map((i) => port.enqueue('q', flows[i % flows.length], i));
    const workersOf = () => [...new Set(ran.map(({ worker }) => worker))].sort();
    const numbers = () =>
      ran.flatMap(({ data }) => (typeof data === 'number' ? data : [])).sort((a, b) => a - b);
    return { ...parts, ...gates, port, ran, flows, feed, workersOf, numbers };
  }

  describe(`unlink on a queue that is ${schedule}`, () => {
    it('leaves all to the peers, with what had come already, until link', async () => {
      const { port, ran, feed, settle, stats, workersOf, numbers } = shared(3);
      feed(600);
      await port.unlink('q');
      await settle();
      expect([workersOf(), numbers()]).to.eql([[1, 2], range(600)]);
      ran.length = 0;
      port.link('q');
      feed(600);
      await settle();
      expect(workersOf()).to.include(0);
      expect(stats('q')).to.include({ finished: 1200, lost: 0, inFlight: 0 });
    });

    it('resolves only once its handlers here have ended', async () => {
      const { ports, flows, slow, settle } = shared(2);
      await ports[1].unlink('q');
      ports[0].enqueue('q', flows[0], 'slow');
      await settle();
      const unlinked = watch(ports[0].unlink('q'));
      await settle();
      expect(unlinked.isDone).to.equal(false);
      slow.open();
      await settle();
      expect(unlinked.isDone).to.equal(true);
    });

    for (const worker of [0, 1]) {
      it(`lets events wait while nobody is linked, until worker ${worker} is`, async () => {
        const { ports, ran, feed, settle, settleAt, workersOf, numbers } = shared(2);
        await Promise.all(ports.map((port) => port.unlink('q')));
        feed(100);
        await settleAt(10 * RECALL_MS);
        expect(ran).to.eql([]);
        ports[worker].link('q');
        await settle();
        expect([workersOf(), numbers()]).to.eql([[worker], range(100)]);
      });
    }

    it('gives back the loans that have not begun', async () => {
      const { ports, feed, settle, workersOf, numbers } = shared(2);
      await ports[0].unlink('q');
      feed(50);
      await settle(0);
      await ports[1].unlink('q');
      ports[0].link('q');
      await settle();
      expect([workersOf(), numbers()]).to.eql([[0], range(50)]);
    });

    it('keeps to the concurrency of a peer, which gets the rest when it has a place', async () => {
      const { port, ran, slow, feed, settle, settleAt, numbers } = shared(2, { concurrency: 1 });
      await port.unlink('q');
      port.enqueue('q', flowsAt(1, 2, 1)[0], 'slow');
      await settle();
      feed(20);
      for (const round of range(4)) await settleAt(round * RECALL_MS);
      expect(ran).to.have.length(1);
      slow.open();
      await settle();
      expect(numbers()).to.eql(range(20));
    });

    it('shares a peer that is always at its limit with that peer’s own events', async () => {
      const [gates, out] = [[], recorder()];
      const q = ({ data }) => out(data) ?? gates[gates.push(gate()) - 1];
      const { openAll, settle } = rig(2, { queues: { q: { schedule, concurrency: 1 } } }, { q });
      const ports = openAll();
      await Promise.all(ports.map((port) => port.unlink('q')));
      for (const i of range(20))
        for (const home of [0, 1]) ports[0].enqueue('q', flowsAt(home, 2, 20)[i], home);
      ports[1].link('q');
      for (const _ of range(10)) await settle().then(() => gates.at(-1).open());
      expect(out.seen.filter((home) => home === 0).length).to.be.within(3, 7);
    });

    it('takes its loans back from a hung borrower after 250 ms, and lends to it again once it is back', async () => {
      const { ports, ran, feed, settle, settleAt, workersOf, numbers } = shared(3);
      await Promise.all(ports.map((port) => port.unlink('q')));
      feed(24);
      ports[1].link('q');
      ports[2].link('q');
      await settle(0, 2);
      await settleAt(RECALL_MS - 1, 0, 2);
      const before = ran.length;
      await settleAt(RECALL_MS, 0, 2);
      // Of a parallel queue, the third that went straight to the hung worker waits for it.
      expect([ran.length > before, ran.length]).to.eql([true, schedule === 'parallel' ? 16 : 24]);
      await settle();
      expect(numbers()).to.eql(range(24));
      ran.length = 0;
      feed(24);
      await settle();
      expect(workersOf()).to.eql([1, 2]);
    });

    it('loses nothing that a dead borrower had not begun', async () => {
      const { group, ports, feed, settle, stats, numbers } = shared(2);
      await ports[1].unlink('q');
      feed(30);
      ports[1].link('q');
      await ports[0].unlink('q');
      await settle(0);
      markWorkerGone(group, 1);
      ports[0].link('q');
      await settle(0);
      expect([numbers(), stats('q').lost]).to.eql([range(30), 0]);
    });
  });

  describe(`a loan of a queue that is ${schedule}`, () => {
    it('does not wait at a borrower whose only place a third worker’s hung loan has', async () => {
      const { ports, managers, ran, settle, numbers } = shared(3, { concurrency: 1 });
      const linkOnly = (...linked) =>
        ports.map((port, i) => port[linked.includes(i) ? 'link' : 'unlink']('q'));
      linkOnly(1);
      ports[1].enqueue('q', flowsAt(1, 3, 1)[0], 'hung');
      linkOnly(2);
      for (const [i, flow] of flowsAt(2, 3, 12).entries()) ports[2].enqueue('q', flow, i);
      // Both lend to worker 0 while it still shows a free place.
      linkOnly(0);
      managers[1].process();
      linkOnly(0, 2);
      managers[2].process(1);
      await settle();
      expect([ran.find(({ data }) => data === 'hung').worker, numbers()]).to.eql([0, range(12)]);
    });
  });
}

describe('a home that is unlinked', () => {
  const [flow] = flowsAt(0, 3, 1);

  for (const schedule of ['atomic', 'ordered']) {
    for (const from of ['outside', 'its own handler']) {
      it(`from ${from} keeps a flow ${schedule}`, async () => {
        const [out, gates, running] = [recorder(), [], []];
        async function q(event, worker) {
          if (from !== 'outside' && worker === 0) ports[0].unlink('q');
          running.push(gates.push(gate()));
          await gates.at(-1);
          event.forward('next');
        }
        const queues = { q: { schedule }, next: { schedule: 'pinned' } };
        const { openAll, settle, inFlight } = rig(3, { queues }, { q, next: ({ data }) => out(data) });
        const ports = openAll();
        for (const port of ports.slice(1)) await port.unlink('q');
        for (const data of range(12)) ports[0].enqueue('q', flow, data);
        if (schedule === 'atomic') for (const port of ports) port.link('q');
        await settle();
        for (const port of ports.slice(1)) port.link('q');
        if (from === 'outside') ports[0].unlink('q');
        for (await settle(); gates.length > 0; await settle()) gates.pop().open();
        expect([out.seen, inFlight()]).to.eql([range(12), 0]);
        if (schedule === 'atomic') expect(Math.max(...running)).to.equal(1);
      });
    }
  }

  it('from a handler lends nothing of that handler’s flow until it has returned', async () => {
    const log = [];
    function q({ data }, worker) {
      log.push(`begin ${data}`);
      if (worker === 0) {
        ports[0].unlink('q');
        // A peer on another thread could take its turn now.
        managers[1].process();
      }
      log.push(`end ${data}`);
    }
    const { openAll, managers, settle } = rig(3, { queues: { q: { schedule: 'atomic' } } }, { q });
    const ports = openAll();
    for (const data of range(2)) ports[0].enqueue('q', flow, data);
    await settle();
    expect(log).to.eql(['begin 0', 'end 0', 'begin 1', 'end 1']);
  });
});

describe('unlink and link', () => {
  const queues = {
    q: { schedule: 'atomic', workers: [0] },
    other: { schedule: 'atomic', workers: [0] },
    pinned: { schedule: 'pinned' },
    away: { schedule: 'parallel', workers: [1] },
  };

  async function busy() {
    const parts = rig(2, { queues }, { q: gate });
    const [port] = parts.openAll();
    port.enqueue('q', 1, 0);
    await parts.settle();
    return { ...parts, port, unlinked: port.unlink('q') };
  }

  it('throw at once for a pinned queue, a queue of other workers, a wrong name and a closed port', () => {
    const port = rig(2, { queues }).open(0);
    for (const call of ['unlink', 'link']) {
      expect(() => port[call]('pinned')).to.throw(TypeError, 'is pinned');
      expect(() => port[call]('away')).to.throw(TypeError, 'this is worker 0');
      for (const name of ['nope', undefined, 0, null])
        expect(() => port[call](name)).to.throw('queue must be');
    }
    port.close();
    for (const call of ['unlink', 'link']) expectCode(() => port[call]('q'), 'CLOSED');
  });

  it('leave the other queues running, and a link ends the wait', async () => {
    const { port, settle, stats, unlinked } = await busy();
    const state = watch(unlinked);
    port.enqueue('other', 1, 0);
    await settle();
    expect([stats('other').finished, state.isDone]).to.eql([1, false]);
    port.link('q');
    await settle();
    expect(state.isDone).to.equal(true);
  });

  it('reject a wait that the manager’s close cuts short', async () => {
    const { managers, unlinked } = await busy();
    managers[0].close();
    expect((await failureOf(unlinked)).code).to.equal('ERR_HTIMER_CLOSED');
  });

  it('do not outlast their port', async () => {
    const { port, open, settle, stats } = await busy();
    await port.unlink('other');
    port.close();
    open(0).enqueue('other', 1, 0);
    await settle();
    expect(stats('other').finished).to.equal(1);
  });
});
