import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { createGroup, groupStats, TimerManager } from 'htimer';
import { joinGroup, startWorkers } from 'htimer/workers';
import { eventually, expectCode, failureOf, recorder, stall } from '../support/helpers.js';
import { collectWarnings } from '../support/workers/supervision.js';

const FILE = new URL('../support/workers/supervised.js', import.meta.url);

describe('startWorkers', () => {
  const warnings = collectWarnings();
  let group;
  let timers;
  let lives;
  let workers;
  let threads;
  const note = (thread) => threads.push(thread);
  const attached = () => groupStats(group).map((row) => row.attached);
  const running = () => threads.filter(({ threadId }) => threadId !== -1).length;

  async function start(script = {}, options = {}, file = FILE) {
    workers = await startWorkers(group, file, { data: { lives, script }, ...options });
  }

  beforeEach(() => {
    group = createGroup({ workers: 3, handlers: ['end'] });
    timers = new TimerManager({ group, workerId: 0 }).start();
    lives = new Int32Array(new SharedArrayBuffer(12));
    threads = [];
    workers = undefined;
    process.on('worker', note);
  });

  afterEach(async () => {
    await workers?.close();
    timers.close();
    process.off('worker', note);
    expect(running()).to.equal(0);
  });

  it('resolves once every thread has attached, and closes the group with them', async () => {
    await start({}, {}, fileURLToPath(FILE));
    expect(attached()).to.eql([true, true, true]);
    await workers[Symbol.asyncDispose]();
    expect([timers.closed, running()]).to.eql([true, 0]);
  });

  const FAILURES = {
    throw: (error) =>
      expect(error).to.be.instanceOf(RangeError).and.have.property('stack').that.includes('breakDown'),
    leave: (error) => expect(error.message).to.match(/worker 2 .*supervised.js.* never joined/),
    dawdle: (error) => expect(error.message).to.match(/not joined .* 2000 ms/),
  };
  for (const [act, check] of Object.entries(FAILURES)) {
    it(`rejects with the cause, and leaves no thread, if one does this first: ${act}`, async () => {
      check(await failureOf(start({ 2: [act] }, { joinTimeoutMs: 2000 })));
      expect([running(), attached()]).to.eql([0, [true, false, false]]);
    });
  }

  it('does not blame a thread that joined in time while this one stalled', async () => {
    const started = start({}, { joinTimeoutMs: 1 });
    for (let waits = 0; attached().includes(false) && waits < 1000; waits++) stall(20);
    stall(200);
    await started;
    expect(attached()).to.eql([true, true, true]);
  });

  it('says which file is missing', async () => {
    expect((await failureOf(start({}, {}, './nowhere.js'))).message).to.match(/Cannot find.*nowhere\.js/);
  });

  const DEATHS = {
    throw: [() => timers.asyncAdd(1, 0, 'end', 'throw'), 'broken'],
    exit: [() => timers.asyncAdd(1, 0, 'end', 'exit'), 'code 7'],
    'lack of memory': [() => timers.asyncAdd(1, 0, 'end', 'memory'), 'memory'],
    terminate: [() => threads[0].terminate(), 'code 1'],
  };
  for (const [how, [kill, words]] of Object.entries(DEATHS)) {
    it(`replaces a thread after a ${how}, and tells the cause once the new one has attached`, async () => {
      await start({}, { workerOptions: { resourceLimits: { maxOldGenerationSizeMb: 32 } } });
      const heard = recorder();
      const id = timers.asyncAdd(1, 1e6, null, 0, heard, { notify: true });
      await eventually(() => heard.seen.length === 1);
      kill();
      const [workerId, cause] = await once(workers, 'restart');
      expect([workerId, attached(), heard.seen]).to.eql([1, [true, true, true], ['added']]);
      expect(cause.message).to.include(words);
      timers.asyncReset(id, 0);
      await eventually(() => heard.seen.length === 2);
      expect(heard.seen).to.eql(['added', 'expired']);
    });
  }

  it('gives an id up at its fifth death, and keeps the others', async () => {
    await start({ 1: ['serve', 'throw', 'undriven', 'throw'] });
    timers.asyncAdd(1, 0, 'end', 'exit');
    const [error] = await once(workers, 'error');
    expect([error.code, error.cause.message, lives[1]]).to.eql(['ERR_HTIMER_WORKER_GONE', 'broken', 5]);
    expect(attached()).to.eql([true, false, true]);
    expect(warnings).to.have.length(4);
  });

  it('with restart off, emits the error of a thread that dies', async () => {
    await start({}, { restart: false, workerIds: [2] });
    timers.asyncAdd(2, 0, 'end', 'throw');
    expect([(await once(workers, 'error'))[0].message, attached()]).to.eql(['broken', [true, false, false]]);
  });

  it('does not replace a thread that closed its manager', async () => {
    await start();
    timers.asyncAdd(1, 0, 'end', 'close');
    await eventually(() => running() === 1);
    timers.asyncAdd(2, 0, 'end', 'exit');
    expect([(await once(workers, 'restart'))[0], lives[1]]).to.eql([2, 1]);
  });

  it('closes while threads die, tells of a throw, and replaces none', async () => {
    await start({ 1: ['throw on close'], 2: ['exit on close'] });
    const errors = recorder();
    await workers.on('error', errors).close();
    expect([errors.seen.map(String), [...lives]]).to.eql([['RangeError: broken'], [0, 1, 1]]);
  });

  it('closes during the pause before a restart, and terminates a thread that lingers', async () => {
    await start({ 2: ['linger'] });
    await threads[0].terminate();
    await workers.close();
    expect([...lives]).to.eql([0, 1, 1]);
    expect(warnings.at(-1)).to.match(/CUT_SHORT: worker 2 .* 5000 ms/);
  });

  it('refuses bad options before it starts anything', async () => {
    const bad = [
      [{ workerIds: [3] }, 'workerIds'],
      [{ workerIds: [1, 1] }, 'unique'],
      [{ workerIds: 1 }, 'workerIds'],
      [{ restart: 1 }, 'restart'],
      [{ joinTimeoutMs: 0 }, 'joinTimeoutMs'],
      [{ hangMs: 0 }, 'hangMs'],
      [{ workerOptions: { workerData: 1 } }, 'Use the option data'],
      [{ workers: 2 }, 'not an option'],
      [{ data: () => {} }, 'clone'],
    ];
    for (const [options, words] of bad)
      expect((await failureOf(start({}, options))).message).to.include(words);
    expect([...lives]).to.eql([0, 0, 0]);
    expect(() => joinGroup({ onClose: 1 })).to.throw(TypeError, 'onClose');
    expectCode(() => joinGroup(), 'BAD_GROUP');
  });
});
