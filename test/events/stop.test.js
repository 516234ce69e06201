import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import { markWorkerGone } from 'htimer';
import { flowsAt, gate, rig, watch } from '../support/events.js';
import { expectCode, failureOf, noop, range, recorder } from '../support/helpers.js';

describe('stop', () => {
  /** Flow 1 has a handler under way, a timer at 5 ms, and one event behind. */
  async function busy(more) {
    const [held, out] = [gate(), recorder()];
    async function q(event) {
      out(event.data);
      event.state = 'begun';
      event.setTimer('t', 5, 'due');
      await held;
      event.state = 'ended';
    }
    const parts = rig(1, { queues: { q: { schedule: 'pinned', ...more } } }, { q }, { onError: noop });
    const port = parts.open(0);
    for (const data of ['first', 'second']) port.enqueue('q', 1, data);
    await parts.settle();
    return { ...parts, port, held, seen: out.seen };
  }
  const second = { queue: 'q', flow: 1, data: 'second' };
  const flowWith = (state) => ({
    queue: 'q',
    flow: 1,
    state,
    timers: [{ name: 't', deadline: 5, data: 'due' }],
  });

  it('starts no handler, waits for those under way, and then closes the port', async () => {
    const { port, held, seen, settle, managers, inFlight } = await busy();
    const { signal } = new AbortController();
    const stopped = watch(port.stop({ signal }));
    port.enqueue('q', 2, 'late');
    await settle();
    expect(stopped.isDone).to.equal(false);
    held.open();
    await settle();
    expect(stopped.value).to.eql({
      events: [second, { queue: 'q', flow: 2, data: 'late' }],
      flows: [flowWith('ended')],
    });
    expect([seen, managers[0].pending, inFlight(), getEventListeners(signal, 'abort')]).to.eql([
      ['first'],
      0,
      0,
      [],
    ]);
    expectCode(() => port.enqueue('q', 1, 0), 'CLOSED');
  });

  it('lists a timer that falls due meanwhile as a timer, and not as an event too', async () => {
    const { port, held, settleAt } = await busy();
    const stopped = port.stop();
    await settleAt(50);
    held.open();
    expect(await stopped).to.eql({ events: [second], flows: [flowWith('ended')] });
  });

  it('lists each flow that has state or timers, and no other', async () => {
    const JOBS = {
      state: (event) => Object.assign(event, { state: 0 }),
      timers: (event) => ['a', 'b'].map((name, i) => event.setTimer(name, 10 + i, i)),
      cleared: (event) => event.setTimer('a', 1) ?? event.clearTimer('a'),
      nothing: noop,
    };
    const { open, settle } = rig(
      1,
      { queues: { q: { schedule: 'pinned' } } },
      { q: (event) => JOBS[event.flow](event) },
    );
    const port = open(0);
    for (const flow of Object.keys(JOBS)) port.enqueue('q', flow, 0);
    await settle();
    const timers = ['a', 'b'].map((name, i) => ({ name, deadline: 10 + i, data: i }));
    expect((await port.stop()).flows).to.eql([
      { queue: 'q', flow: 'state', state: 0, timers: [] },
      { queue: 'q', flow: 'timers', state: undefined, timers },
    ]);
  });

  for (const when of ['before', 'during']) {
    it(`resolves with what there is if its signal aborts ${when} the wait`, async () => {
      const { port } = await busy();
      const controller = new AbortController();
      if (when === 'before') controller.abort();
      const stopped = port.stop({ signal: controller.signal });
      controller.abort();
      expect(await stopped).to.eql({ events: [second], flows: [flowWith('begun')] });
    });
  }

  it('waits no longer than timeoutMs', async () => {
    const { port, settleAt } = await busy({ timeoutMs: 3 });
    const stopped = watch(port.stop());
    await settleAt(3);
    expect(stopped.value).to.eql({ events: [second], flows: [flowWith('begun')] });
  });

  it('hands everything out once, however often it is called', async () => {
    const { port, held } = await busy();
    const both = Promise.all([port.stop(), port.stop()]);
    held.open();
    const nothing = { events: [], flows: [] };
    expect([...(await both), await port.stop()]).to.eql([
      { events: [second], flows: [flowWith('ended')] },
      nothing,
      nothing,
    ]);
  });

  it('rejects if the manager closes', async () => {
    const { port, managers } = await busy();
    const stopped = port.stop();
    managers[0].close();
    for (const one of [stopped, port.stop()])
      expect((await failureOf(one)).code).to.equal('ERR_HTIMER_CLOSED');
  });

  it('rejects wrong options, and the port works on', async () => {
    const { port, held, seen, settle } = await busy();
    for (const options of [null, 5, { signal: 5 }, { signal: {} }])
      expect((await failureOf(port.stop(options))).message).to.match(/(options|signal) must be/);
    held.open();
    await settle();
    expect(seen).to.eql(['first', 'second']);
  });

  it('is not undone by link', async () => {
    const { openAll, settle, stats } = rig(
      1,
      { queues: { q: { schedule: 'atomic' } } },
      { q: ({ flow }) => flow === 1 && gate() },
    );
    const [port] = openAll();
    port.enqueue('q', 1, 0);
    await settle();
    port.stop();
    port.link('q');
    port.enqueue('q', 2, 0);
    await settle();
    expect(stats('q').finished).to.equal(0);
  });

  for (const how of ['ends', 'dies']) {
    it(`takes back the loans that have not begun, and waits until a borrower that has begun ${how}`, async () => {
      const [held, flows] = [gate(), flowsAt(0, 2, 4)];
      const { group, openAll, managers, settle } = rig(
        2,
        { queues: { q: { schedule: 'atomic' } } },
        { q: () => held },
      );
      const [port] = openAll();
      await port.unlink('q');
      for (const [i, flow] of flows.entries()) port.enqueue('q', flow, i);
      await settle(0);
      managers[1].process(1);
      const stopped = watch(port.stop());
      await settle();
      expect(stopped.isDone).to.equal(false);
      if (how === 'ends') held.open();
      else markWorkerGone(group, 1);
      await settle(...range(how === 'ends' ? 2 : 1));
      expect(stopped.value.events.map(({ data }) => data)).to.have.members([1, 2, 3]);
    });
  }
});
