import { expect } from 'chai';
import { startActors } from 'htimer/actors';
import { eventually, failureOf, range } from '../support/helpers.js';

const SLEEPER = new URL('./classes/sleeper.js', import.meta.url);
const GIVEN_UP = 'ERR_HTIMER_GIVEN_UP';
const RING = ['ring', 0, 'old'];
/** It is due after every other timer of its test, so a run that has not come by then never will. */
const LAST = ['last', 40];

const newWord = () => new Int32Array(new SharedArrayBuffer(4));
const times = (count, steps) => range(count).map(() => steps);

describe("an actor's timer that wakes its key", () => {
  let actors;
  afterEach(() => actors.close({ timeoutMs: 100 }));

  /** `plans` has the steps of each key's starts, from its second on. */
  async function start(plans, options) {
    const keys = Object.fromEntries(
      Object.entries(plans).map(([key, plan]) => [key, { plan, starts: newWord() }]),
    );
    const isUp = newWord();
    const [log, restarts] = [[], []];
    actors = await startActors(SLEEPER, { threads: 1, idleMs: 0, data: { keys, isUp }, ...options });
    actors.on('message', (note, key) => log.push({ key, ...note }));
    actors.on('error', (error, key, timer) => log.push({ key, error, timer }));
    actors.on('restart', (_, { interrupted }) => restarts.push(interrupted));
    const logOf = (key, field) =>
      log.filter((entry) => entry.key === key && (field === undefined || field in entry));
    const runsOf = (key) => logOf(key, 'rang').map(({ rang }) => rang);
    return {
      restarts,
      logOf,
      runsOf,
      bringUp: () => Atomics.store(isUp, 0, 1),
      leave: (key, ...timers) => actors.get(key).leaveWith(...timers),
      async runsBeforeLast(key) {
        await eventually(() => runsOf(key).includes('last'));
        return runsOf(key).slice(0, -1);
      },
    };
  }

  const setLast = ['set', ...LAST];
  const clear = ['clear', 'ring'];
  const setIn = (delayMs) => ['set', 'ring', delayMs, 'new'];

  it('is cleared, restored or set anew by what the start does to it', async () => {
    const cases = Object.entries({
      'left alone': [[], ['old']],
      cleared: [[clear], []],
      'set and then cleared': [[setIn(0), clear], []],
      'set to now': [[setIn(0)], ['new']],
      'set 10 ms ahead': [[setIn(10)], ['new']],
      'set further ahead': [[setIn(11)], ['old', 'new']],
      'cleared and then set': [[clear, setIn(11)], ['new']],
      'set twice': [[['set', 'ring', 20, 'first'], setIn(0)], ['new']],
    });
    const plans = cases.map(([key, [steps]]) => [key, [[...steps, setLast]]]);
    const { leave, runsBeforeLast } = await start(Object.fromEntries(plans));
    await Promise.all(cases.map(([key]) => leave(key, RING)));
    for (const [key, [, runs]] of cases) expect(await runsBeforeLast(key), key).to.eql(runs);
  });

  const meddling = [clear, ['set', 'chime', 0, 'draft'], ['end']];
  for (const [how, code, options] of [
    ['throw', undefined, {}],
    ['hang', 'ERR_HTIMER_WORKER_HUNG', { hangMs: 600 }],
  ]) {
    it(`stays as it was after a start that ends in a ${how}, whether it or a call began that`, async () => {
      const plan = [[...meddling, [how]], [setLast]];
      const { leave, logOf, runsBeforeLast } = await start({ byTimer: plan, byCall: plan }, options);
      await Promise.all([leave('byTimer', RING), leave('byCall', ['ring', 3_600_000, 'old'])]);
      await eventually(() => actors.stats().actors <= 1 && logOf('byTimer', 'startedMs').length > 1);
      expect((await failureOf(actors.get('byCall').ping())).code).to.equal(code);
      await actors.get('byCall').ping();
      expect(await runsBeforeLast('byCall'), 'after a call').to.eql([]);
      expect(await runsBeforeLast('byTimer'), 'after a timer').to.eql(['old']);
      expect(logOf('byTimer', 'error').map(({ error, timer }) => [error.code, timer])).to.eql([
        [code, { method: 'ring', id: undefined, args: ['old'] }],
      ]);
    });
  }

  it('is not cleared by the failed start of a call', async () => {
    const { leave, logOf, runsBeforeLast, bringUp } = await start({
      key: [[['throw']], [...meddling, ['throw']], ...times(9, [['connect'], setLast])],
    });
    await leave('key', RING);
    await eventually(() => logOf('key', 'error').length > 0);
    await failureOf(actors.get('key').ping());
    bringUp();
    expect(await runsBeforeLast('key')).to.eql(['old']);
  });

  it('runs once on the new thread after a death during the start, as do those of other keys', async () => {
    const keys = range(200).map(String);
    const loading = [[setIn(0), ['set', 'chime', 0, 'draft'], ['hang']], [setLast]];
    const { leave, logOf, restarts, runsBeforeLast } = await start({
      ...Object.fromEntries(keys.map((key) => [key, loading])),
      killer: [],
    });
    await Promise.all(keys.map((key) => leave(key, RING)));
    await eventually(() => keys.every((key) => logOf(key, 'startedMs').length === 2));
    await failureOf(actors.get('killer').exit());
    for (const key of keys) expect(await runsBeforeLast(key), key).to.eql(['old']);
    expect(restarts, 'the runs that were cut short').to.eql([[]]);
  });

  it('is tried again after pauses that double from 100 ms', async () => {
    const { leave, logOf, runsBeforeLast } = await start({ key: [...times(2, [['throw']]), [setLast]] });
    await leave('key', RING);
    expect(await runsBeforeLast('key')).to.eql(['old']);
    const [, ...starts] = logOf('key', 'startedMs').map(({ startedMs }) => startedMs);
    for (const [i, pauseMs] of [100, 200].entries())
      expect(starts[i + 1] - starts[i], `pause ${i + 1}`).to.be.at.least(pauseMs - 1);
  });

  it('runs as soon as a call has started its key, however long the pause has grown', async () => {
    const { leave, logOf, runsOf, bringUp } = await start({ key: times(20, [['connect']]) });
    await leave('key', RING, ['chime', 0, 'other']);
    await eventually(() => logOf('key', 'error').length > 0);
    await Promise.all(range(11).map(() => failureOf(actors.get('key').ping())));
    // By now the timers have come up again, and have been put off for a minute.
    await new Promise((resolve) => setTimeout(resolve, 150));
    bringUp();
    await actors.get('key').ping();
    await eventually(() => runsOf('key').length === 2);
    expect(runsOf('key')).to.have.members(['old', 'other']);
  });

  it('outlives two deaths during its starts', async () => {
    const { leave, runsBeforeLast } = await start({ key: [...times(2, [['exit']]), [setLast]] });
    await leave('key', RING);
    expect(await runsBeforeLast('key')).to.eql(['old']);
  });

  it('is given up by name after three', async () => {
    const { leave, logOf, restarts, runsBeforeLast } = await start({
      key: [...times(3, [['exit']]), [setLast]],
    });
    await leave('key', RING);
    await eventually(() => logOf('key', 'error').length > 0);
    await actors.get('key').ping();
    expect(await runsBeforeLast('key')).to.eql([]);
    expect(logOf('key', 'error').map(({ error, timer }) => [error.code, timer.args])).to.eql([
      [GIVEN_UP, ['old']],
    ]);
    expect(restarts, 'the runs that each death cut short').to.eql([[], [], []]);
  });

  it("is named in the 'error' of its method, and is not run again", async () => {
    const { leave, logOf, runsBeforeLast } = await start({ key: [[setLast]] });
    await leave('key', ['fail', 0, new Map([[1, 2]])]);
    await runsBeforeLast('key');
    expect(logOf('key', 'error').map(({ error, timer }) => [error.message, timer])).to.eql([
      ['planned', { method: 'fail', id: undefined, args: [new Map([[1, 2]])] }],
    ]);
  });

  it("is named in one 'restart' if a death cuts its run short, and is not run again", async () => {
    const { leave, runsOf, restarts } = await start({ awaits: [], exits: [], over: [] });
    await Promise.all([leave('awaits', ['stick', 0]), leave('over', RING)]);
    await eventually(() => runsOf('awaits').length + runsOf('over').length === 2);
    await leave('exits', ['exit', 0]);
    await eventually(() => restarts.length === 1);
    await failureOf(actors.get('exits').exit());
    await eventually(() => restarts.length === 2);
    expect(restarts[0]).to.have.deep.members([
      { key: 'awaits', method: 'stick', id: undefined, args: [] },
      { key: 'exits', method: 'exit', id: undefined, args: [] },
    ]);
    expect(restarts[1], 'after the next death').to.eql([]);
    expect(['awaits', 'over'].map(runsOf)).to.eql([['stuck'], ['old']]);
  });
});
