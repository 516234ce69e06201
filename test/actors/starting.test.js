import { availableParallelism } from 'node:os';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { startActors } from 'htimer/actors';
import { failureOf } from '../support/helpers.js';
import { runSource } from '../support/programs.js';
import { expectFailure, FRAGILE, failLoads, keysByThread, ownProbes, PROBE } from './probes.js';

const moduleOf = (source) => `data:text/javascript,${encodeURIComponent(source)}`;

describe('startActors', () => {
  const start = ownProbes();
  let threads;
  const onWorker = (worker) => threads.push(worker);
  beforeEach(() => {
    threads = [];
    process.on('worker', onWorker);
  });
  afterEach(() => process.off('worker', onWorker));
  /** A thread that has ended has no id. */
  const areRunning = () => threads.map(({ threadId }) => threadId !== -1);

  it('takes a path, spreads the keys over its threads, and gives each data and workerOptions', async () => {
    const data = { rate: new Map([['tax', 1n]]) };
    const options = { threads: 2, data, workerOptions: { env: { PROBE_NAME: 'named' } } };
    const starting = start(options, relative('.', fileURLToPath(PROBE)));
    data.rate.clear();
    const actors = await starting;
    expect(actors.stats()).to.eql({ actors: 0, pendingCalls: 0, restarts: 0 });
    const byThread = await keysByThread(actors);
    expect(byThread).to.have.length(2);
    for (const [key] of byThread)
      expect(await actors.get(key).about()).to.deep.include({
        key,
        rate: new Map([['tax', 1n]]),
        name: 'named',
      });
    await actors.close();
    expect(areRunning()).to.eql([false, false]);
  });

  it('starts one thread fewer than there are cores, and at least one', async () => {
    await failureOf(startActors(moduleOf('throw 1')));
    expect(threads).to.have.length(Math.max(availableParallelism() - 1, 1));
  });

  it("rejects with the file's own error if one thread fails to load it, and leaves no thread", async () => {
    failLoads(1);
    const error = await failureOf(startActors(FRAGILE, { threads: 2 }));
    expect(error).to.include({ name: 'RangeError', message: 'cannot load', code: 'E_LOAD' });
    expect(areRunning()).to.eql([false, false]);
  });

  for (const [what, file, name, message] of [
    ['is not there', new URL('./missing.js', PROBE), 'Error', /Cannot find module .*missing\.js/],
    ['has no class of actors', moduleOf('export default class {}'), 'TypeError', /extends Actor/],
    ['ends its thread', moduleOf('process.exit(0)'), 'TimerError', /did not finish loading/],
  ]) {
    it(`rejects if the file ${what}`, async () => {
      await expectFailure(startActors(file, { threads: 1 }), name, message);
      expect(areRunning()).to.eql([false]);
    });
  }

  it('names the file and joinTimeoutMs if the file takes too long to load', async () => {
    const file = moduleOf('await new Promise((resolve) => setTimeout(resolve, 60_000))');
    const error = await failureOf(startActors(file, { threads: 1, joinTimeoutMs: 50 }));
    expect(error.message).to.equal(
      `a thread of actors did not finish loading ${file} within joinTimeoutMs (50)`,
    );
    expect(areRunning()).to.eql([false]);
  });

  it('rejects bad arguments, and starts no thread', async () => {
    for (const file of [undefined, null, 5, {}])
      await expectFailure(startActors(file), 'TypeError', /^filename/);
    const outOfRange = {
      threads: [0, 1.5, 128],
      timeoutMs: [-1, Number.NaN, 2 ** 31],
      hangMs: [0, Number.NaN],
      idleMs: [-1, Number.NaN],
      maxPendingCalls: [0, Infinity],
      maxDataBytes: [0, Infinity],
    };
    for (const [name, values] of Object.entries(outOfRange)) {
      const message = new RegExp(`^${name} must`);
      for (const value of values)
        await expectFailure(startActors(PROBE, { [name]: value }), 'RangeError', message);
      for (const value of ['1', null])
        await expectFailure(startActors(PROBE, { [name]: value }), 'TypeError', message);
    }
    for (const [options, message] of [
      [null, /^options must/],
      [{ thread: 1 }, /'thread' is not an option/],
      [{ workerOptions: 1 }, /^workerOptions must/],
      [{ workerOptions: { eval: true } }, /cannot have eval/],
      [{ workerOptions: { workerData: 1 } }, /Use the option data/],
    ])
      await expectFailure(startActors(PROBE, options), 'TypeError', message);
    await expectFailure(startActors(PROBE, { data: () => {} }), 'DataCloneError', /could not be cloned/);
    await new Promise(setImmediate);
    expect(threads).to.eql([]);
  });
});

describe('a process with actors', () => {
  const run = (source) =>
    runSource(`
      import { once } from 'node:events';
      import { startActors } from 'htimer/actors';
      const actors = await startActors('${PROBE}', { threads: 1 });
      const ref = actors.get('key');
      ${source}`);

  it('lives until close and ends after it, though an actor has left a handle open', async () => {
    const outcome = await run(`
      await ref.leak();
      actors.on('message', (note) => console.log(note));
      setTimeout(() => actors.close({ timeoutMs: Infinity }).then(() => console.log('closed')), 30).unref();`);
    expect(outcome).to.eql({ code: 0, lines: ['start', 'end closed 0', 'closed'], stderr: '' });
  });

  it('warns of errors and deaths that nobody listens for, and goes on after listeners that throw', async () => {
    const { code, lines } = await run(`
      const next = async (event) => (await once(process, event))[0];
      ref.arm('fail', 0, new Error('unheard'));
      let warning = await next('warning');
      console.log(warning.code, /'key'.*unheard/.test(warning.message));
      ref.exit(3).catch(() => {});
      warning = await next('warning');
      console.log(warning.code, /code 3/.test(warning.message));

      for (const [event, act] of [
        ['message', () => ref.say('a')],
        ['error', () => ref.arm('fail', 0, 1)],
        ['restart', () => ref.exit().catch(() => {})],
      ]) {
        actors.once(event, () => { throw new Error(event); });
        const [error] = await Promise.all([next('uncaughtException'), act()]);
        console.log(error.message, await ref.add('a'));
      }
      await actors.close();`);
    const warnings = ['HTIMER_ACTOR_FAILED true', 'HTIMER_WORKER_DIED true'];
    expect({ code, lines }).to.eql({ code: 0, lines: [...warnings, 'message 1', 'error 2', 'restart 1'] });
  });
});
