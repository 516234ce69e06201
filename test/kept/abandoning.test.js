import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { closeGroup, createGroup, groupStats, markWorkerGone, TimerManager } from 'htimer';
import { asyncAdd } from 'htimer/promises';
import { fill, flowsAt, rig, watch } from '../support/events.js';
import { expectCode, failureOf, noop, range, recorder, settle, survivors, team } from '../support/helpers.js';
import { keptPair } from '../support/kept.js';
import { collectWarnings } from '../support/workers/supervision.js';

const PATIENCE_MS = 30_000;
const GONE = 'ERR_HTIMER_WORKER_GONE';

function abandon(group, workerId, witness) {
  markWorkerGone(group, workerId);
  witness.process();
  witness.manageTime(witness.currentTime + PATIENCE_MS);
}

describe('an id that was marked gone and gets no successor', () => {
  const warnings = collectWarnings();

  it('is abandoned after 30 seconds, which answers all that is open, waiting or later', async () => {
    const pair = keptPair({ ringSize: 2 });
    const { sender } = pair;
    const [ends, results] = [recorder(), recorder()];
    const ids = range(3).map((i) => pair.add(1e6, i, ends, { notify: true }));
    pair.settle();
    ends.seen.length = 0;
    pair.kill();
    sender.start();
    for (const id of ids) sender.asyncCancel(id, results);
    const added = failureOf(asyncAdd(sender, 1, 5, 'run', 0));
    for (const time of [1000, 1000 + PATIENCE_MS - 1]) sender.manageTime(time);
    settle(sender);
    expect([ends.seen, results.seen, warnings]).to.eql([[], [], []]);

    sender.manageTime(1000 + PATIENCE_MS);
    settle(sender);
    sender.asyncReset(ids[0], 5, results);
    settle(sender);
    expectCode(() => sender.asyncAdd(1, 5, 'run', 0), 'WORKER_GONE');
    expect([ends.seen, results.seen]).to.eql([3, 4].map((count) => Array(count).fill('worker-gone')));
    expect([(await added).code, sender.stats().waitingRequests, sender.close()]).to.eql([GONE, 0, []]);
    expect(warnings.join()).to.match(
      /^HTIMER_WORKER_ABANDONED: worker 1 [^:]* 3 kept timers will never run$/,
    );
  });

  it('is abandoned too if its thread never attached, and by a manager that came later', () => {
    const { group, join } = team(2);
    const heard = recorder();
    markWorkerGone(group, 1);
    const sender = join(0);
    sender.asyncAdd(1, 5, 'run', 0, heard);
    for (const time of [0, PATIENCE_MS]) sender.manageTime(time);
    settle(sender);
    expect([heard.seen, warnings]).to.eql([['worker-gone'], []]);
  });

  it('gets 30 seconds anew at each death', () => {
    const pair = keptPair();
    const id = pair.add(1e6);
    pair.settle();
    for (const life of range(4)) {
      pair.kill();
      for (const time of [0, PATIENCE_MS - 1]) pair.sender.manageTime(life * PATIENCE_MS + time);
      expect(pair.replace().deadline(id)).to.equal(1e6);
    }
    pair.sender.manageTime(10 * PATIENCE_MS);
    expect([pair.target.closed, warnings]).to.eql([false, []]);
  });

  it('is warned of once, however many managers time it', () => {
    const { group, all } = team(3);
    const [a, b, c] = all();
    a.asyncAdd(1, 1e6, 'run', 0);
    settle(b);
    markWorkerGone(group, 1);
    for (const time of [0, PATIENCE_MS]) for (const timers of [a, c]) timers.manageTime(time);
    expect(warnings.join()).to.match(/^[^:]*:[^:]* 1 kept timer will never run$/);
  });

  it('has its timers counted if the group closes first', () => {
    const pair = keptPair();
    for (const _ of range(2)) pair.add(1e6);
    pair.settle();
    pair.kill();
    pair.sender.process();
    closeGroup(pair.group);
    pair.sender.close();
    expect(warnings.join()).to.match(/^HTIMER_WORKER_ABANDONED: .*group closed, and 2 kept timers/);
  });

  it('can be taken again, by a manager that inherits nothing and keeps its own timers', () => {
    const pair = keptPair();
    const old = pair.add(10, 'old');
    pair.settle();
    pair.add(10, 'unserved', noop);
    abandon(pair.group, 1, pair.sender);
    expect([pair.replace().pendingTimers(), pair.target.cancel(old)]).to.eql([[], 'stale']);
    pair.add(10, 'new');
    pair.settle();
    pair.replace().manageTime(10);
    expect(pair.target.ran).to.eql(['new']);
  });
});

describe('the flows of an abandoned worker', () => {
  const warnings = collectWarnings();
  const [[here], [away]] = [0, 1].map((home) => flowsAt(home, 2, 1));

  function pipeline(options) {
    const [errors, handled] = [[], []];
    const queues = { first: { schedule: 'atomic', workers: [0] }, q: { schedule: 'pinned' } };
    const handlers = { first: (event) => event.forward('q', away), q: ({ data }) => void handled.push(data) };
    const onError = ({ code }, { data }) => errors.push([code, data]);
    const parts = rig(2, { queues, ...options }, handlers, {}, { onError });
    const [port] = parts.openAll();
    return { ...parts, port, errors, handled, giveUp: () => abandon(parts.group, 1, parts.managers[0]) };
  }

  for (const keepTimers of [true, false]) {
    it(`refuse new events, until a port opens there again, with keepTimers ${keepTimers}`, async () => {
      const { port, giveUp, settle, open, handled } = pipeline({ keepTimers });
      giveUp();
      expect((await failureOf(port.send('q', away, 1))).code).to.equal(GONE);
      expect([
        port.enqueue('q', away, 2),
        port.enqueueBurst('q', Float64Array.of(away), Float64Array.of(3)),
      ]).to.eql([false, 0]);
      expect(port.enqueue('q', here, 4)).to.equal(true);
      await settle();
      open(1);
      await port.send('q', away, 5);
      await settle();
      expect(handled).to.eql([4, 5]);
    });
  }

  it('reject a send that was waiting, and hold up no idle()', async () => {
    const { port, giveUp, settle } = pipeline({ maxEvents: 64 });
    const taken = fill(port, 'q', () => away);
    const failure = failureOf(port.send('q', away, 1));
    const idle = watch(port.idle());
    await settle(0);
    expect(idle.isDone).to.equal(false);
    giveUp();
    await settle(0);
    expect([idle.isDone, (await failure).code]).to.eql([true, GONE]);
    expect(warnings.join()).to.include(
      `HTIMER_WORKER_ABANDONED: worker 1 was abandoned with ${taken} events`,
    );
  });

  it('leave the room that their events took to the other flows', async () => {
    const { port, giveUp, settle, handled } = pipeline({ maxEvents: 64 });
    fill(port, 'q', () => away);
    giveUp();
    for (const i of range(200)) port.send('q', here, i);
    await settle(0);
    expect(handled).to.eql(range(200));
  });

  it('drop forwards and delayed events, and tell onError of each', async () => {
    const { port, giveUp, settleAt, errors, inFlight } = pipeline();
    port.enqueueAfter(2 * PATIENCE_MS, 'q', away, 'delayed');
    giveUp();
    port.enqueue('first', 1, 'forwarded');
    await settleAt(PATIENCE_MS, 0);
    await settleAt(2 * PATIENCE_MS, 0);
    expect([errors, inFlight()]).to.eql([
      [
        [GONE, 'forwarded'],
        [GONE, 'delayed'],
      ],
      0,
    ]);
  });

  it('drop the forwards that were waiting for room in its channel', async () => {
    const errors = recorder();
    const queues = { first: { schedule: 'atomic', workers: [0] }, q: { schedule: 'pinned', workers: [1] } };
    const first = (event) => {
      for (const flow of range(1000)) event.forward('q', flow, 'x'.repeat(2000));
    };
    const { group, managers, openAll, settle, inFlight } = rig(
      2,
      { queues, maxEvents: 64, maxDataBytes: 2048 },
      { first },
      {},
      { onError: errors },
    );
    const [port] = openAll();
    port.enqueue('first', 1, 0);
    await settle(0);
    const idle = watch(port.idle());
    abandon(group, 1, managers[0]);
    await settle(0);
    expect(new Set(errors.seen.map(({ code }) => code))).to.eql(new Set([GONE]));
    expect([errors.seen.length + inFlight(), idle.isDone]).to.eql([1000, true]);
    expect(warnings.join()).to.include(`abandoned with ${inFlight()} events`);
  });

  it('do not include those of a parallel queue, while it has another worker', async () => {
    const handled = recorder();
    const queues = { q: { schedule: 'parallel', workers: [1, 2] } };
    const { group, managers, openAll, settle } = rig(3, { queues }, { q: ({ data }) => handled(data) });
    const [port] = openAll();
    abandon(group, 1, managers[0]);
    await Promise.all(range(20).map((i) => port.send('q', i, i)));
    await settle();
    expect(handled.seen).to.have.members(range(20));
    abandon(group, 2, managers[0]);
    expect((await failureOf(port.send('q', 1, 0))).code).to.equal(GONE);
  });

  it('drop a delayed event that was waiting for room', async () => {
    const { port, giveUp, settleAt, settle, errors } = pipeline({ maxEvents: 64 });
    fill(port, 'q', () => away);
    port.enqueueAfter(5, 'q', away, 'delayed');
    await settleAt(5, 0);
    giveUp();
    await settle(0);
    expect(errors).to.eql([[GONE, 'delayed']]);
  });
});

describe('a Worker that nobody watches', () => {
  const spawn = (code, workerData) =>
    new Worker(
      `import('htimer').then(({ createGroup, TimerManager }) => {
        const { workerData: group, parentPort } = require('node:worker_threads');
        ${code};
      })`,
      { eval: true, workerData },
    );

  it('has freed all its ids when its exit is told, although it is older than the group', async () => {
    const worker = spawn(`parentPort.once('message', (group) => {
      for (const workerId of [1, 2]) new TimerManager({ group, workerId, handlers: { run() {} } }).process();
      process.exit();
    })`);
    const { group, join } = team(3);
    const sender = join(0);
    const id = sender.asyncAdd(1, 1e6, 'run', 0);
    worker.postMessage(group);
    const attached = await new Promise((resolve) =>
      worker.once('exit', () => resolve(groupStats(group).map((row) => row.attached))),
    );
    expect([attached, join(1).deadline(id)]).to.eql([[true, false, false], 1e6]);
  });

  it('holds no group in memory while it runs', async () => {
    const worker = spawn('setInterval(() => {}, 1000)');
    await once(worker, 'online');
    const refs = range(20).flatMap(() => {
      const group = createGroup({ workers: 2, clock: 'manual' });
      new TimerManager({ group }).add(5, noop);
      return [group.buffer, ...group.keptBuffers].map((buffer) => new WeakRef(buffer));
    });
    const count = await survivors(refs);
    await worker.terminate();
    expect(count).to.equal(0);
  });

  it("does not share the ids of its first group with another thread's", async () => {
    const code = `parentPort.postMessage(new TimerManager({ clock: 'manual' }).add(1, () => {}))`;
    const ids = await Promise.all(range(2).map(async () => (await once(spawn(code), 'message'))[0]));
    expect(new Set([...ids, 2 ** 31 + 1025]).size).to.equal(3);
  });
});
