import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import { markWorkerGone } from 'htimer';
import { bareMessage, RECEIPT } from '../../build/lib/scheduler/channels/records.js';
import { internalsOfPort } from '../../build/lib/scheduler/internals.js';
import { hashOfFlow, homeOf } from '../../build/lib/scheduler/shared/flow.js';
import { FIRST_FLOW } from '../../build/lib/scheduler/streams/marks.js';
import { gate } from '../support/events.js';
import { eventually, noop, range } from '../support/helpers.js';
import { client, HOST } from '../support/sockets.js';
import { ABORT, ENDINGS, nextTurn, pipeline, textOf } from './pipeline-rig.js';

const pinned = (...workers) => ({ schedule: 'pinned', workers });

/**
 * Each queue logs its events and forwards them to the next. `hooks` may have a function for a queue, which runs first.
 * If that returns a promise, the forward waits for it.
 */
function stages(queues, hooks = {}, receiveOptions = {}, schedulerOptions = {}, onError) {
  const names = Object.keys(queues);
  const log = [];
  const handlerOf = (queue, next) => (event, worker) => {
    log.push({ queue, flow: event.flow, text: textOf(event), worker });
    const forward = () => void (next && event.forward(next));
    const waited = hooks[queue]?.(event, worker);
    return waited instanceof Promise ? waited.then(forward) : forward();
  };
  const handlers = Object.fromEntries(names.map((name, i) => [name, handlerOf(name, names[i + 1])]));
  const parts = pipeline(4, { queues, ...schedulerOptions }, handlers, receiveOptions, onError);
  const seen = (name, { flow }) =>
    log.flatMap((one) => (one.queue === name && one.flow === flow ? one.text : []));

  /** The peer sends pieces, and null for its end. Then some workers, or all, do what they can. */
  async function say(socket, pieces, ...workers) {
    for (const piece of pieces) {
      socket.push(piece);
      await nextTurn();
    }
    await parts.settle(...workers);
    return socket;
  }

  /** The worker gets a new port, and all do what they can. */
  function replace(worker) {
    parts.open(worker);
    return parts.settle();
  }
  return { ...parts, log, seen, say, replace };
}

/** A hook that holds the events with a text, until `until` resolves. */
const holding =
  (text, until = gate()) =>
  (event) =>
    textOf(event) === text && until;

describe('a handler that fails for one piece of a connection', () => {
  const throwsFor = (text) => (event) => {
    if (textOf(event) === text) throw new Error('planned');
  };

  for (const schedule of ['pinned', 'atomic', 'ordered']) {
    for (const isLent of schedule === 'pinned' ? [false] : [false, true]) {
      it(`leaves a hole in that connection alone, in a ${schedule} queue${isLent ? ' that lends' : ''}`, async () => {
        const queues = { a: pinned(3), b: { schedule, workers: isLent ? [1, 2] : [1] }, c: pinned(3) };
        const rig = stages(queues, { b: throwsFor('B') }, {}, {}, noop);
        const [socket, other] = [rig.connect(), rig.connect()];
        if (isLent) await rig.ports[homeOf([1, 2], hashOfFlow(socket.flow))].unlink('b');
        await rig.say(other, ['X']);
        await rig.say(socket, ['A']);
        await rig.say(socket, ['B', 'C', null]);
        await rig.say(other, ['Y', null]);
        expect([rig.seen('c', socket), socket.destroyed]).to.eql([['A', ABORT], true]);
        expect([rig.seen('c', other), other.destroyed]).to.eql([['X', 'Y', ''], false]);
      });
    }
  }

  it('does so too when it is given up, or when a full flow drops a piece', async () => {
    const dropping = { ...pinned(1), whenFull: 'drop', timeoutMs: 50 };
    for (const pieces of [
      ['A', 'held', null],
      ['A', 'held', 'C', 'D', 'E', null],
    ]) {
      const rig = stages(
        { a: pinned(2), b: dropping, c: pinned(3) },
        { b: holding('held') },
        {},
        { maxFlowEvents: 2 },
        noop,
      );
      const socket = rig.connect();
      for (const piece of pieces) await rig.say(socket, [piece]);
      rig.managers[1].manageTime(100);
      await rig.settle();
      expect([rig.seen('c', socket).filter((text) => text !== ABORT), socket.destroyed]).to.eql([
        ['A'],
        true,
      ]);
    }
  });
});

describe('a connection that has closed', () => {
  it('leaves no state that only its aborted last event has made', async () => {
    const remember = (event) => Object.assign(event, { state: 'never cleared' });
    const rig = stages({ a: pinned(1), b: pinned(2), c: pinned(2) }, { b: remember, c: remember });
    const socket = rig.connect();
    const held = () => internalsOfPort(rig.ports[2]).endpoint.home.listFlows().length;
    socket.destroy();
    await eventually(() => rig.settle() && rig.seen('c', socket).length === 1);
    await eventually(() => rig.settle() && held() === 0);
    expect(rig.seen('c', socket)).to.eql([ABORT]);
  });

  it("leaves no state at any stage once it has no timer, and touches no other flow's", async () => {
    function remember(event) {
      event.state = 'never cleared';
      if (event.queue === 'b' && textOf(event) === 'A') event.setTimer('late', 50);
      if (event.queue === 'a') event.forward('c', 7);
    }
    const rig = stages(
      { a: pinned(1), b: pinned(2), c: pinned(3) },
      { a: remember, b: remember, c: (event) => event.flow === 7 && remember(event) },
    );
    const socket = await rig.say(rig.connect(), ['A', null]);
    const flowsAt = (worker) =>
      internalsOfPort(rig.ports[worker])
        .endpoint.home.listFlows()
        .map(({ flow }) => flow);
    socket.destroy();
    for (const _ of range(10)) await pause(5).then(() => rig.settle());
    expect([1, 2, 3].map(flowsAt), 'while one stage has a timer').to.eql([[socket.flow], [socket.flow], [7]]);
    rig.managers[2].manageTime(50);
    await eventually(() => rig.settle() && flowsAt(1).length + flowsAt(2).length === 0);
    expect([flowsAt(2), flowsAt(3)]).to.eql([[], [7]]);
  });

  it('leaves no state at a stage that only a flow timer or an enqueue has reached', async () => {
    function first(event) {
      if (event.timer !== undefined) return event.forward('b');
      if (textOf(event) !== 'A') return;
      event.setTimer('late', 50);
      rig.ports[1].enqueue('c', event.flow, 'aside');
    }
    const remember = (event) => Object.assign(event, { state: 'never cleared' });
    const queues = { a: pinned(1), b: pinned(2), c: pinned(3) };
    const rig = pipeline(4, { queues }, { a: first, b: remember, c: remember });
    const held = () => [2, 3].map((id) => internalsOfPort(rig.ports[id]).endpoint.home.listFlows().length);
    const socket = rig.connect();
    socket.push('A');
    await rig.settle();
    rig.managers[1].manageTime(50);
    await rig.settle();
    expect(held()).to.eql([1, 1]);
    socket.destroy();
    await eventually(() => rig.settle() && held().every((count) => count === 0));
  });
});

describe('a failure under another flow', () => {
  for (const [where, store] of Object.entries({ 'the same worker': 1, another: 2, "the receiver's": 0 })) {
    it(`on ${where} resets its own connection alone, and nothing after it is handled`, async () => {
      const stored = [];
      const handlers = {
        parse: (event) => event.forward('store', 'one key'),
        store(event) {
          if (textOf(event) === '000') throw new Error('no');
          stored.push(textOf(event));
        },
      };
      const queues = { parse: pinned(1), store: pinned(store) };
      const rig = pipeline(3, { queues }, handlers, {}, () => {});
      const [other, failing] = [rig.connect(), rig.connect()];
      await rig.settle();
      for (const piece of ['pay 10', '000', ' to ada']) failing.push(piece);
      other.push('more');
      await rig.settle();
      await eventually(() => rig.settle() && stored.includes(ABORT));
      expect(stored).to.have.members(['pay 10', 'more', ABORT]);
      expect([failing.destroyed, other.destroyed]).to.eql([true, false]);
    });
  }
});

describe('a hole in a connection', () => {
  for (const [how, end] of Object.entries(ENDINGS)) {
    describe(`when a worker ${how}`, () => {
      for (const schedule of ['pinned', 'atomic', 'ordered']) {
        for (const keepsFlow of [false, true]) {
          it(`ends what a later ${schedule} stage sees, with keepsFlow ${keepsFlow}`, async () => {
            const late = gate();
            const queues = { a: pinned(2), b: { schedule, workers: [1], concurrency: 1 }, c: pinned(3) };
            const rig = stages(queues, { b: holding('B', late) }, { keepsFlow });
            const socket = await rig.say(rig.connect(), ['A', 'B', 'C']);
            await rig.say(socket, ['D', null], 0, 2);
            end(rig, 1);
            // A closed port's handler goes on, and comes before the hole.
            if (how === 'closes its port') late.open();
            await rig.replace(1);
            const isBThrough = how === 'closes its port' && schedule !== 'ordered';
            // A port that closes also takes in, and loses, all that has been sent to it.
            const last = how === 'closes its port' ? [] : [ABORT];
            expect(rig.seen('a', socket)).to.eql(['A', 'B', 'C', 'D', '']);
            expect(rig.seen('b', socket)).to.eql(['A', 'B', ...last]);
            expect(rig.seen('c', socket)).to.eql(['A', ...(isBThrough ? ['B'] : []), ...last]);
            expect([socket.destroyed, rig.inFlight()]).to.eql([true, 0]);
          });
        }
      }

      for (const [what, keep] of Object.entries({
        state: (event) => Object.assign(event, { state: 1 }),
        'a flow timer': (event) => event.setTimer('idle', 1000),
      })) {
        it(`comes from losing ${what}, and with keepsFlow costs only that connection`, async () => {
          const a = (event) => textOf(event) === 'keep' && keep(event);
          const rig = stages({ a: pinned(1) }, { a }, { keepsFlow: true });
          const kept = await rig.say(rig.connect(), ['keep']);
          const other = await rig.say(rig.connect(), ['A']);
          end(rig, 1);
          for (const socket of [kept, other]) await rig.say(socket, ['B', null], 2);
          await rig.replace(1);
          expect([rig.seen('a', kept), kept.destroyed]).to.eql([['keep', ABORT], true]);
          expect([rig.seen('a', other), other.destroyed]).to.eql([['A', 'B', ''], false]);
        });
      }

      it('costs all that have had events without keepsFlow, and none that are silent or begin in the gap', async () => {
        const rig = stages({ a: pinned(1) }, { a: holding('held') });
        const [held, other, silent] = range(3).map(rig.connect);
        await rig.say(other, ['A']);
        await rig.say(held, ['held', 'lost']);
        end(rig, 1);
        const early = await rig.say(rig.connect(), ['A']);
        // This moves the era on between the loss and the successor.
        rig.ports[2].close();
        await rig.replace(1);
        for (const socket of [silent, early]) await rig.say(socket, ['B', null]);
        expect([held, other, silent, early].map(({ destroyed }) => destroyed)).to.eql([
          true,
          true,
          false,
          false,
        ]);
        expect([other, silent, early].map((socket) => rig.seen('a', socket))).to.eql([
          ['A', ABORT],
          ['B', ''],
          ['A', 'B', ''],
        ]);
      });

      it('gives the first stage another last event for one that waited there', async () => {
        const busy = gate();
        const rig = stages({ a: pinned(1) }, { a: holding('A', busy) }, { keepsFlow: true });
        const socket = await rig.say(rig.connect(), ['A', null]);
        end(rig, 1);
        busy.open();
        await rig.replace(1);
        expect([rig.seen('a', socket), socket.destroyed]).to.eql([['A', ABORT], true]);
      });

      it('gives it none for one that was handled, even if the receiver has yet to hear so', async () => {
        const rig = stages({ a: pinned(1) });
        const socket = await rig.say(rig.connect(), ['A', null], 1);
        end(rig, 1);
        await rig.replace(1);
        expect(rig.seen('a', socket)).to.eql(['A', '']);
      });
    });
  }

  it('stays when successors die too, with a port or without, before anybody has looked', async () => {
    const rig = stages({ a: pinned(1), b: pinned(2) }, { a: holding('B') }, { keepsFlow: true });
    const socket = await rig.say(rig.connect(), ['A', 'B']);
    await rig.say(socket, ['C', null], 0);
    for (const closesPort of [false, true, false]) {
      markWorkerGone(rig.group, 1);
      const port = rig.open(1);
      if (closesPort) port.close();
    }
    await rig.settle();
    expect([rig.seen('a', socket), rig.seen('b', socket)]).to.eql([
      ['A', 'B', ABORT],
      ['A', ABORT],
    ]);
  });

  it('is found in a connection that began in one gap and lost an event in the next', async () => {
    const rig = stages({ a: pinned(1) }, { a: holding('A') }, { keepsFlow: true });
    await rig.say(rig.connect(), ['first']);
    markWorkerGone(rig.group, 1);
    const socket = await rig.say(rig.connect(), ['A']);
    await rig.replace(1);
    await rig.say(socket, ['B'], 0);
    markWorkerGone(rig.group, 1);
    await rig.replace(1);
    expect(rig.seen('a', socket)).to.eql(['A', ABORT]);
  });

  it('is followed by a last event for each successor that dies with one', async () => {
    let deaths = 0;
    const rig = stages({ a: pinned(1) }, { a: () => deaths < 3 && gate() });
    const socket = await rig.say(rig.connect(), [null]);
    while (deaths++ < 3) {
      markWorkerGone(rig.group, 1);
      await rig.replace(1);
    }
    expect(rig.seen('a', socket)).to.eql(['', ABORT, ABORT, ABORT]);
  });

  it('brings no second last event if the death is seen in the middle of a turn', async () => {
    const rig = stages({ a: pinned(1) });
    const socket = await rig.say(rig.connect(), ['A', null], 0);
    rig.managers[0].add(0, () => {
      rig.managers[1].process();
      markWorkerGone(rig.group, 1);
      rig.connect();
    });
    await rig.settleAt(10, 0);
    await rig.replace(1);
    expect(rig.seen('a', socket)).to.eql(['A', '']);
  });

  it('brings no second last event to a parallel queue when another of its workers dies', async () => {
    const late = gate();
    const rig = stages({ a: { schedule: 'parallel', workers: [1, 2] } }, { a: holding('', late) });
    const socket = await rig.say(rig.connect(), [null]);
    markWorkerGone(rig.group, 3 - rig.log[0].worker);
    await rig.settle();
    late.open();
    await rig.settle();
    expect(rig.seen('a', socket)).to.eql(['']);
  });

  for (const schedule of ['atomic', 'ordered']) {
    it(`comes from the death of a borrower of an ${schedule} queue`, async () => {
      const home = homeOf([1, 2], hashOfFlow(0));
      const queues = { a: { schedule, workers: [1, 2] }, b: pinned(3) };
      const rig = stages(queues, { a: holding('B') }, { keepsFlow: true });
      await rig.ports[home].unlink('a');
      const socket = await rig.say(rig.connect(), ['A', 'B', 'C', null]);
      markWorkerGone(rig.group, 3 - home);
      rig.ports[home].link('a');
      await rig.settle();
      // In an ordered queue the later ones had run already, and their forwards were waiting.
      expect(rig.seen('a', socket)).to.eql(schedule === 'atomic' ? ['A', 'B', ABORT] : ['A', 'B', 'C', '']);
      expect([rig.seen('b', socket), socket.destroyed, rig.inFlight()]).to.eql([['A', ABORT], true, 0]);
    });
  }

  it('comes from state that a handler sets after its port has closed', async () => {
    const late = gate();
    const a = (event) => textOf(event) === 'A' && late.then(() => Object.assign(event, { state: 1 }));
    const rig = stages({ a: pinned(1) }, { a });
    const socket = await rig.say(rig.connect(), ['A']);
    rig.ports[1].close();
    await rig.replace(1);
    await rig.say(socket, ['B']);
    expect(socket.destroyed).to.equal(false);
    late.open();
    await rig.settle();
    expect([rig.seen('a', socket), socket.destroyed]).to.eql([['A', ABORT], true]);
  });

  it('is heeded under another flow without keepsFlow, where an empty forward of a last event is one too', async () => {
    const seen = [];
    const handlers = {
      a: (event) => event.forward('b', 'user', textOf(event)),
      b(event) {
        seen.push(event.data);
        event.state = 1;
      },
    };
    const rig = pipeline(2, { queues: { a: pinned(0), b: pinned(1) } }, handlers);
    const socket = rig.connect();
    socket.push('A');
    await rig.settle();
    socket.push('B');
    socket.push(null);
    await rig.settle(0);
    rig.managers[1].close();
    rig.open(1);
    await rig.settle();
    expect([seen, socket.destroyed]).to.eql([['A', ABORT], true]);
  });

  it('takes the bytes and the end that wait for room with it', async () => {
    const rig = stages({ a: pinned(1) }, { a: holding('A') }, {}, { maxFlowEvents: 1, maxDataBytes: 1 });
    const socket = await rig.say(rig.connect(), ['ABC', null]);
    markWorkerGone(rig.group, 1);
    await rig.replace(1);
    expect(rig.seen('a', socket)).to.eql(['A', ABORT]);
    expect(rig.receiver.stats()).to.include({ connections: 0, dropped: 2 });
  });

  it('turns an end into a reset, even before the receiver has had a turn', async () => {
    const rig = stages({ a: pinned(1) }, { a: holding('A') });
    const socket = await rig.say(rig.connect(), ['A']);
    markWorkerGone(rig.group, 1);
    rig.receiver.end(socket.flow);
    expect([socket.writableEnded, socket.destroyed]).to.eql([false, true]);
  });

  it('stops a send as soon as a successor has noted it', async () => {
    const rig = stages({ a: pinned(1) }, { a: holding('A') });
    const socket = await rig.say(rig.connect(), ['A']);
    markWorkerGone(rig.group, 1);
    rig.open(1);
    expect([rig.receiver.send(socket.flow, 'reply'), socket.destroyed]).to.eql([false, true]);
  });

  it('does not come to a silent connection from a loss in its bucket', async () => {
    const rig = stages({ a: pinned(1) }, { a: holding('held') });
    const socket = rig.connect();
    rig.ports[0].enqueue('a', socket.flow, 'held');
    await rig.settle();
    markWorkerGone(rig.group, 1);
    await rig.replace(1);
    await rig.say(socket, ['A', null]);
    expect([rig.seen('a', socket), socket.destroyed]).to.eql([['held', 'A', ''], false]);
  });

  it('comes to a silent connection only from losing an event of its onConnection', async () => {
    const onConnection = (flow) => rig.ports[0].enqueue('a', flow, flow === FIRST_FLOW ? 'held' : 'hello');
    const rig = stages({ a: pinned(1) }, { a: holding('held') }, { onConnection });
    const sockets = range(2).map(rig.connect);
    await rig.settle();
    markWorkerGone(rig.group, 1);
    await rig.replace(1);
    expect(sockets.map(({ destroyed }) => destroyed)).to.eql([true, false]);
  });

  for (const keepsFlow of [false, true]) {
    it(`comes from an event of onConnection whose borrower dies as the first bytes come, with keepsFlow ${keepsFlow}`, async () => {
      const onConnection = (flow) => rig.ports[0].enqueue('a', flow, 'held');
      const queues = { a: { schedule: 'atomic', workers: [1, 2] } };
      const rig = stages(queues, { a: holding('held') }, { onConnection, keepsFlow });
      await rig.ports[1].unlink('a');
      const socket = await rig.say(rig.connect(), []);
      expect(
        rig.log.map(({ worker }) => worker),
        'who has run it',
      ).to.eql([2]);
      markWorkerGone(rig.group, 2);
      await rig.say(socket, ['A'], 0);
      await rig.replace(2);
      expect(rig.seen('a', socket)).to.eql(['held', ABORT]);
      expect(socket.destroyed, 'reset').to.equal(true);
    });
  }

  it('comes from a death inside port.close() while a flow that is text has state', async () => {
    const a = (event) => event.forward('b', 'ada');
    const b = (event) => Object.assign(event, { state: event.flow === 'ada' ? 1 : undefined });
    const rig = stages({ a: pinned(1), b: pinned(2) }, { a, b });
    const socket = await rig.say(rig.connect(), ['A']);
    internalsOfPort(rig.ports[2]).endpoint.home.clear = () => {
      markWorkerGone(rig.group, 2);
      throw new Error('dead');
    };
    expect(() => rig.ports[2].close()).to.throw('dead');
    await rig.replace(2);
    expect(rig.seen('a', socket)).to.eql(['A', ABORT]);
    expect(socket.destroyed, 'reset').to.equal(true);
  });

  it('comes from losing the receipt for a last event, so that the connection is not remembered for ever', async () => {
    const rig = stages({ a: pinned(1) }, {}, { keepsFlow: true }, { maxEvents: 16 });
    const socket = await rig.say(rig.connect(), ['A']);
    const { outbound } = internalsOfPort(rig.ports[1]).endpoint;
    for (let left = 1e5; left > 0 && !outbound.hasOverflow(); left--)
      outbound.sendMessage(0, bareMessage(RECEIPT, 1));
    await rig.say(socket, [null], 1);
    expect(rig.seen('a', socket)).to.eql(['A', '']);
    markWorkerGone(rig.group, 1);
    await rig.replace(1);
    rig.receiver.close();
    await rig.settle();
    expect(
      internalsOfPort(rig.ports[0]).endpoint.home.receipts.onReceipt.all.size,
      "listeners for receipts, of which one is the worker's own",
    ).to.equal(1);
  });

  it("is not made by the death of a worker that is in no queue's list", async () => {
    const rig = stages({ a: pinned(1) });
    const socket = await rig.say(rig.connect(), ['A']);
    markWorkerGone(rig.group, 2);
    await rig.replace(2);
    await rig.say(socket, ['B', null]);
    expect([rig.seen('a', socket), socket.destroyed]).to.eql([['A', 'B', ''], false]);
  });

  describe('over TCP', () => {
    let rig;
    afterEach(() => {
      rig.receiver.close();
      for (const timers of rig.managers) timers.close();
      return new Promise((resolve) => rig.server.close(resolve));
    });

    async function listen() {
      await once(rig.server.listen(0, HOST), 'listening');
      return () => client(rig.server.address().port);
    }

    const runUntil = (isDone, workers = range(4)) =>
      eventually(() => {
        for (const worker of workers) rig.managers[worker].process();
        return isDone();
      });

    it('keeps the bytes beyond it from a later stage, and resets the peer', async () => {
      rig = stages({ parse: pinned(1), store: pinned(0) }, { parse: holding('B') });
      const peer = await (await listen())();
      const errors = [];
      peer.on('error', ({ code }) => errors.push(code));
      for (const [count, piece] of ['A', 'B'].entries()) {
        peer.write(piece);
        await runUntil(() => rig.seen('parse', { flow: FIRST_FLOW }).length > count);
      }
      peer.write('C');
      await runUntil(() => rig.receiver.stats().enqueued === 3, [0]);
      rig.managers[1].close();
      rig.open(1);
      await runUntil(() => peer.closed && rig.seen('store', { flow: FIRST_FLOW }).length > 1);
      expect([rig.seen('store', { flow: FIRST_FLOW }), errors]).to.eql([['A', ABORT], ['ECONNRESET']]);
    });

    for (const how of ['closes its port', 'closes its manager']) {
      it(`is not made when a worker ${how} with nothing lost`, async () => {
        const echo = ({ flow, data }) => rig.receiver.send(flow, data === ABORT ? '' : data);
        const queues = { echo: pinned(0), reports: { schedule: 'parallel', workers: [1] } };
        rig = stages(queues, { echo });
        const peers = await Promise.all(range(10).map(await listen()));
        async function ping(heard) {
          for (const peer of peers) peer.write('x');
          await runUntil(() => peers.every((peer) => peer.closed || peer.heard().length === heard));
          await rig.settle();
        }
        await ping(1);
        ENDINGS[how](rig, 1);
        await rig.settle();
        await rig.replace(1);
        await ping(2);
        expect([rig.receiver.stats().connections, rig.stats('reports').lost]).to.eql([10, 0]);
      });
    }
  });
});
