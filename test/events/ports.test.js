import { expect } from 'chai';
import { createGroup, markWorkerGone, TimerManager } from 'htimer';
import { createScheduler, EventPort } from 'htimer/events';
import { internalsOfPort } from '../../build/lib/scheduler/internals.js';
import { fill, flowsAt, gate, rig } from '../support/events.js';
import { noop, range, recorder, survivors } from '../support/helpers.js';

describe('a port', () => {
  it('that its own handler closes keeps none of the state and timers which that goes on to set', async () => {
    const out = recorder();
    function q(event) {
      out([event.timer, event.state]);
      if (event.data !== 'close') return;
      ports[0].close();
      event.state = 'old';
      event.setTimer('t', 1);
    }
    const { open, ports, managers, settle } = rig(1, { queues: { q: { schedule: 'pinned' } } }, { q });
    open(0).enqueue('q', 1, 'close');
    await settle();
    expect(managers[0].pending).to.equal(0);
    open(0).enqueue('q', 1, 0);
    await settle();
    expect(out.seen).to.eql(range(2).map(() => [undefined, undefined]));
  });

  it('returns the loans that have come back to it in their order', () => {
    const { openAll, managers } = rig(
      2,
      { queues: { q: { schedule: 'ordered', concurrency: 4 } } },
      { q: gate },
    );
    const [home, peer] = openAll();
    for (const i of range(12)) home.enqueue('q', flowsAt(0, 2, 1)[0], i);
    managers[0].process();
    peer.close();
    expect(home.close().map(({ data }) => data)).to.eql([0, 1, 2, 3, 8, 9, 10, 11]);
  });

  it('lets go of its scheduler once it has closed and its handlers have ended', async () => {
    const group = createGroup({ workers: 1, clock: 'manual' });
    const timers = new TimerManager({ group });
    const held = gate();
    const buffers = [noop, () => held].map((q) => {
      const scheduler = createScheduler(group, { queues: { q: { schedule: 'pinned' } } });
      const port = new EventPort(timers, scheduler, { handlers: { q } });
      port.enqueue('q', 1, 0);
      timers.process();
      port.close();
      return new WeakRef(scheduler.buffer);
    });
    expect(await survivors(buffers)).to.equal(1);
    held.open();
    expect([await survivors(buffers), timers.closed]).to.eql([0, false]);
  });

  it('lets in a send that only an aborted one held up', async () => {
    const queues = { away: { schedule: 'pinned', workers: [1] }, here: { schedule: 'pinned', workers: [0] } };
    const { open, settle, stats } = rig(2, { queues });
    const port = open(0);
    const large = 'x'.repeat(2048);
    const controller = new AbortController();
    fill(port, 'away', undefined, large);
    port.send('away', 'f', large, { signal: controller.signal }).catch(noop);
    port.send('here', 'f', 1);
    await settle();
    expect(stats('here').finished).to.equal(0);
    controller.abort();
    await settle();
    expect(stats('here').finished).to.equal(1);
  });

  for (const isSuccessor of [false, true]) {
    it(`goes on lending when the numbers of its loans wrap${isSuccessor ? ', as a successor too' : ''}`, async () => {
      const ran = [0, 0];
      const { group, open, openAll, ports, settle, inFlight } = rig(
        2,
        { queues: { q: { schedule: 'ordered' } } },
        { q: (_, worker) => ran[worker]++ },
      );
      async function run() {
        for (const i of range(500)) ports[0].enqueue('q', flowsAt(0, 2, 1)[0], i);
        await settle();
      }
      openAll();
      await run();
      if (isSuccessor) {
        markWorkerGone(group, 0);
        open(0);
      }
      const { control, layout } = internalsOfPort(ports[0]).endpoint.context.scheduler;
      control[layout.loansWord(0, 1)] = 2 ** 22 - 10;
      ran.fill(0);
      await run();
      await run();
      await run();
      expect([ran[0] + ran[1], ran[1] > 64, inFlight()]).to.eql([1500, true, 0]);
    });
  }
});
