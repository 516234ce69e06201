import { once } from 'node:events';
import { expect } from 'chai';
import { createGroup, groupStats, TimerManager } from 'htimer';
import { createScheduler, EventPort } from 'htimer/events';
import { asyncAdd, asyncCancel } from 'htimer/promises';
import { startWorkers } from 'htimer/workers';
import { eventually, failureOf, noop, range, recorder } from '../support/helpers.js';
import { collectWarnings } from '../support/workers/supervision.js';

const FILE = new URL('../support/workers/draining.js', import.meta.url);
const LATER_MS = 1e6;
const GONE = 'ERR_HTIMER_WORKER_GONE';
const started = [];
const closeAll = () => Promise.all(started.splice(0).map((workers) => workers.close()));
const argsOf = ({ timers }) => timers.map(({ arg }) => arg);

/** This thread is worker 0. Events go from 'first' on worker 1 to 'last', which counts them. */
function service({ last = 2, ...groupOptions } = {}) {
  const group = createGroup({ workers: 3, ringSize: 16, handlers: ['run', 'stall', 'die'], ...groupOptions });
  const on = (worker) => ({ schedule: 'atomic', workers: [worker] });
  const scheduler = createScheduler(group, {
    queues: { first: on(1), last: on(last), stuck: on(1), arm: { schedule: 'pinned', workers: [1] } },
  });
  const counts = new Int32Array(new SharedArrayBuffer(4));
  const timers = new TimerManager({ group, workerId: 0 }).start();
  const handlers = last === 0 ? { last: () => void counts[0]++ } : {};
  const port = new EventPort(timers, scheduler, { handlers });
  async function start(workerIds, { isPolling, ...options } = {}) {
    const workers = await startWorkers(group, FILE, {
      workerIds,
      data: { scheduler, counts, isPolling },
      ...options,
    });
    started.push(workers.on('restart', noop));
    return workers;
  }
  const add = (worker, data) => asyncAdd(timers, worker, LATER_MS, 'run', data);
  return { group, timers, port, start, add, handled: () => Atomics.load(counts, 0) };
}

describe('workers.close, with work that was accepted', () => {
  afterEach(closeAll);
  const warnings = collectWarnings();

  for (const last of [2, 0]) {
    it(`lets each event go through a pipeline that ends on worker ${last}`, async () => {
      const { port, start, handled } = service({ last });
      const workers = await start([1, 2]);
      for (const i of range(500)) await port.send('first', i % 7, i);
      await workers.close();
      expect([handled(), warnings]).to.eql([500, []]);
    });
  }

  for (const order of [
    [1, 2],
    [2, 1],
  ]) {
    it(`lets each event go through a pipeline across two pools that close at once, in the order ${order}`, async () => {
      const { port, start, handled, timers } = service();
      const pools = await Promise.all(order.map((workerId) => start([workerId])));
      timers.asyncAdd(1, 0, 'stall', 30);
      for (const i of range(500)) await port.send('first', i % 7, i);
      await Promise.all(pools.map((workers) => workers.close()));
      expect([handled(), timers.closed, warnings]).to.eql([500, true, []]);
    });
  }

  for (const isPolling of [false, true]) {
    it(`serves the cancels that still wait on their sender, if the thread ${isPolling ? 'polls' : 'is started'}`, async () => {
      const { timers, start, add } = service();
      const workers = await start([1], { isPolling });
      const ids = await Promise.all(range(200).map((i) => add(1, i)));
      // It is overdue, or the waiting cancels could hold it back until the close.
      await asyncAdd(timers, 1, -1000, 'stall', 50);
      for (const id of ids.slice(2)) timers.asyncCancel(id);
      expect([argsOf(await workers.close()).sort(), warnings]).to.eql([[0, 1], []]);
    });
  }

  it('waits for the replacement of a thread that has just died', async () => {
    const { timers, port, start, add, handled } = service({ last: 1 });
    const workers = await start([1]);
    const [canceled] = await Promise.all([add(1, 'canceled'), add(1, 'old')]);
    await workers.thread(1).terminate();
    timers.asyncCancel(canceled);
    timers.asyncAdd(1, 2 * LATER_MS, 'run', 'new');
    for (const i of range(20)) await port.send('first', i, i);
    expect([argsOf(await workers.close({ timeoutMs: 20_000 })), handled(), warnings]).to.eql([
      ['old', 'new'],
      20,
      [],
    ]);
  });

  it('lists each add that was in a ring or has resolved, and leaves no promise open', async () => {
    const { start, add } = service();
    const workers = await start([1], { isPolling: true });
    const added = Promise.allSettled(range(100).map((i) => add(1, i)));
    const closed = await workers.close();
    expect(argsOf(closed)).to.include.members(range(16));
    for (const { value, reason } of await added) {
      if (reason) expect(reason.code).to.equal('ERR_HTIMER_CLOSED');
      else expect(closed.timers.map(({ id }) => id)).to.include(value);
    }
  });

  it('is not held up by a sender that goes on sending', async () => {
    const { timers, start, add } = service();
    const workers = await start([1]);
    const id = await add(1, 'flooded');
    const again = () => timers.closed || timers.asyncReset(id, LATER_MS, again);
    for (const _ of range(8)) again();
    const startMs = performance.now();
    expect([argsOf(await workers.close({ timeoutMs: 10_000 })), warnings]).to.eql([['flooded'], []]);
    expect(performance.now() - startMs).to.be.below(4000);
  });

  it('gives up on a stuck handler within timeoutMs, says so, and still returns the timers', async () => {
    const { port, start, add } = service();
    const workers = await start([1]);
    await add(1, 'left');
    for (const i of range(3)) await port.send('stuck', 1, i);
    const startMs = performance.now();
    expect(argsOf(await workers.close({ timeoutMs: 400 }))).to.eql(['left']);
    expect(performance.now() - startMs).to.be.within(300, 3000);
    expect(warnings[0]).to.match(/^HTIMER_CUT_SHORT: worker 1 .* 3 events unhandled/);
  });
});

describe('what workers.close resolves with', () => {
  afterEach(closeAll);
  const warnings = collectWarnings();

  it('lists each kept timer whole, in the order of deadlines, when the field is read', async () => {
    const { timers, start } = service();
    const workers = await start([1, 2]);
    const all = [
      { workerId: 2, handler: 'run', arg: '時計'.repeat(30) },
      { workerId: 1, handler: 'stall', arg: Uint8Array.from(range(200)) },
      { workerId: 2, handler: 'run', arg: 0.5, periodMs: 70, missed: 'skip' },
      { workerId: 1, handler: null, arg: '' },
    ].map((timer, i) => {
      const { workerId, handler, arg, periodMs, missed } = timer;
      const options = { periodMs, missed, notify: handler === null };
      const id = timers.asyncAddAt(workerId, LATER_MS - i, handler, arg, noop, options);
      timers.asyncResetAt(id, LATER_MS + i);
      return { ...timer, id, deadline: LATER_MS + i };
    });
    await new Promise((onEnd) => asyncAdd(timers, 1, 0, 'run', 'has run', { onEnd }));
    const closed = await workers.close();
    expect(Object.getOwnPropertyDescriptor(closed, 'timers').get).to.be.a('function');
    expect([closed.timers, warnings]).to.eql([all, []]);
    expect((await workers.close()).timers).to.equal(closed.timers);
  });

  it('lists nothing without kept timers', async () => {
    const { start, add } = service({ keepTimers: false });
    const workers = await start([1]);
    await add(1, 0);
    expect((await workers.close()).timers).to.eql([]);
  });

  it("lists only its own threads' timers, and leaves the group and the ids to other pools", async () => {
    const { group, timers, start, add } = service();
    const [first, second] = await Promise.all([start([1]), start([2], { isPolling: true })]);
    const heard = recorder();
    await asyncAdd(timers, 2, LATER_MS, 'run', 'second', { onEnd: heard });
    await add(1, 'first');
    const closed = await second.close();
    expect(groupStats(group).map(({ attached }) => attached)).to.eql([true, true, false]);
    await eventually(() => heard.seen.length > 0);
    const third = await start([2]);
    await add(2, 'third');
    expect([argsOf(await first.close()), timers.closed]).to.eql([['first'], false]);
    expect([argsOf(await third.close()), timers.closed]).to.eql([['third'], true]);
    expect([argsOf(closed), heard.seen, warnings]).to.eql([['second'], ['worker-gone'], []]);
  });
});

describe('an id that startWorkers gives up', () => {
  afterEach(closeAll);
  const warnings = collectWarnings();

  async function givenUp(onError) {
    const parts = service();
    const workers = await parts.start([1], { restart: false });
    const ends = recorder();
    const id = await asyncAdd(parts.timers, 1, LATER_MS, 'run', 'left', { onEnd: ends });
    workers.on('error', () => onError(workers, parts.group));
    parts.timers.asyncAdd(1, 0, 'die', 0);
    await once(workers, 'error');
    return { ...parts, workers, id, ends: ends.seen };
  }

  it('is abandoned at once, and close returns its timers, also after a later restart', async () => {
    const { timers, port, workers, id, ends, add } = await givenUp(noop);
    expect([await asyncCancel(timers, id), ends]).to.eql(['worker-gone', ['worker-gone']]);
    for (const refused of [add(1, 0), port.send('first', 1, 0)].map(failureOf))
      expect((await refused).code).to.equal(GONE);
    await workers.restart(1);
    await add(1, 'new');
    expect([argsOf(await workers.close()), warnings]).to.eql([['left', 'new'], []]);
  });

  it('has its flow timers counted by a warning, since close cannot return them', async () => {
    const { port, start, handled } = service();
    const workers = await start([1], { restart: false });
    for (const flow of range(3)) await port.send('arm', flow, 0);
    await port.idle();
    await Promise.all([once(workers, 'error'), workers.thread(1).terminate()]);
    expect(handled()).to.equal(3);
    expect(warnings.join()).to.match(/^HTIMER_WORKER_ABANDONED: worker 1 .* 3 kept timers/);
  });

  it('keeps its timers if a listener restarts it', async () => {
    const { timers, workers, id } = await givenUp((workers) => workers.restart(1));
    expect([await asyncCancel(timers, id), argsOf(await workers.close())]).to.eql(['canceled', []]);
  });

  it('leaves its timers to a manager that a listener attaches', async () => {
    let heir;
    const { workers, id, ends } = await givenUp((_, group) => {
      heir = new TimerManager({ group, workerId: 1, handlers: { run: noop } }).start();
    });
    expect([heir.pendingTimers().map((timer) => timer.id), ends]).to.eql([[id], []]);
    expect(argsOf(await workers.close())).to.eql([]);
  });
});
