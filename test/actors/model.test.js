import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { startActors, testActors } from 'htimer/actors';
import { eventually, noop, seeded } from '../support/helpers.js';
import { failNextLoads, LOAD_FAILURE } from '../support/loading.js';
import Scripted from './classes/scripted.js';
import { createJournal, nowMs, read } from './journal.js';
import { nameOf } from './ledger.js';
import { KeyModel } from './model.js';
import { LISTENER_FAILURE, Player } from './play.js';
import { calmPrograms, deadlyCall, deadlyPrograms, HOUR_MS, IDLE_MS, steadyPrograms } from './programs.js';

const FILE = new URL('./classes/scripted.js', import.meta.url);
const OPTIONS = { threads: 2, timeoutMs: 30_000, hangMs: 400, idleMs: IDLE_MS };
const PATIENCE_MS = 20_000;

const dataOf = (program) => program.map(({ starts, ends }) => ({ starts, ends, journal: createJournal() }));

/** Returns the model of each key, and throws unless all are over. */
function modelsOf(data, player) {
  const journals = data.map(({ journal }) => read(journal));
  const dead = new Set(journals.flat().flatMap(({ kind, thread }) => (kind === 'die' ? thread : [])));
  expect(player.deaths.length, 'restarts').to.equal(dead.size);
  return journals.map((journal, key) => {
    try {
      const model = new KeyModel(journal, dead, player.told[key]);
      model.checkOver();
      return model;
    } catch (cause) {
      const lines = [...journal, player.told[key]].map((entry) => JSON.stringify(entry));
      throw new Error(`key ${key}: ${cause.message}\n${lines.join('\n')}`, { cause });
    }
  });
}

/** What is not over yet looks like a fault, so only one that lasts is thrown. */
async function whenOver(check) {
  for (const endMs = nowMs() + PATIENCE_MS; ; await pause(50)) {
    try {
      return check();
    } catch (error) {
      if (nowMs() > endMs || error instanceof fc.PreconditionFailure) throw error;
    }
  }
}

/** What each key has done and what its caller was told, without the times and the threads. */
function reportOf(data, player, startedAt) {
  const sorted = (timers) => timers.toSorted((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));
  const hours = (ms) => Math.round(ms / HOUR_MS);
  const listed = ({ remainingMs, ...timer }) => ({ ...timer, hours: hours(remainingMs) });
  const saved = ({ dueAt, ...record }) => ({ ...record, hours: hours(dueAt - startedAt) });
  const keys = player.told.map(({ calls, errors, stops, ...rest }, key) => ({
    ...rest,
    journal: read(data[key].journal).map(({ atMs, thread, timers = [], ...entry }) => ({
      ...entry,
      timers: sorted(timers).map(listed),
    })),
    calls: calls.map(({ messages, ...call }) => call),
    errors: errors.map(({ atMs, ...error }) => error),
    stops: stops.map(({ records }) => sorted(records).map(saved)),
  }));
  return { keys, stats: player.actors.stats(), unsaved: player.unsaved };
}

/** Plays the rounds with a death and a stop between them. `settle` gets a function that reports, after each stage. */
async function playRounds(rounds, { start, kill, settle }) {
  const [data, startedAt] = [dataOf(rounds[0]), Date.now()];
  const options = { data, hangMs: Infinity };
  const player = new Player(await start({ ...options, threads: 1 }), data.length);
  const hasDied = () => read(data[0].journal).some(({ kind }) => kind === 'die');
  const die = async () => {
    // The key's start may be one that throws.
    while (!hasDied()) {
      let isOver = false;
      const call = player.play(deadlyCall).then(() => (isOver = true));
      await eventually(() => isOver || hasDied());
      if (hasDied()) await kill(player.actors);
      await call;
    }
  };
  const stages = [
    () => player.play(rounds[0]),
    die,
    () => player.play(rounds[1]),
    () => player.handOver((timers) => start({ ...options, threads: 2, timers })),
    () => player.play(rounds[2]),
    () => player.stop(),
  ];
  try {
    for (const [i, stage] of stages.entries()) {
      await stage();
      await settle(
        () => reportOf(data, player, startedAt),
        i < stages.length - 1 ? player.actors : undefined,
      );
    }
  } finally {
    await player.actors.close();
    await nextTurn();
  }
}

describe('actors against their model', function () {
  this.timeout(120_000);
  let uncaught;
  beforeEach(() => process.setUncaughtExceptionCaptureCallback((error) => uncaught.push(error)));
  afterEach(() => process.setUncaughtExceptionCaptureCallback(null));

  /** Returns the cases that it has met, and the ways in which timers have ended. */
  async function run(program, isStopped) {
    uncaught = [];
    failNextLoads(0);
    const data = dataOf(program);
    const start = (options) => startActors(FILE, { ...OPTIONS, data, ...options });
    const player = new Player(await start({ threads: isStopped ? 1 : 2 }), program.length);
    const only = (isLate) => program.map((key) => (Boolean(key.isLate) === isLate ? key : { calls: [] }));
    const playLate = async () => {
      await eventually(() =>
        program.every(({ isAwaited }, key) => !isAwaited || player.told[key].errors.length > 0),
      );
      if (isStopped) await player.handOver((timers) => start({ timers }));
      await player.play(only(true));
    };
    const check = () => {
      // A busy machine may stall a thread for hangMs. It is then ended at a point that no journal shows.
      fc.pre(!player.deaths.some(({ code }) => code === 'ERR_HTIMER_WORKER_HUNG'));
      expect(player.actors.stats()).to.eql({ actors: 0, pendingCalls: 0, restarts: player.deaths.length });
      return modelsOf(data, player);
    };
    try {
      await Promise.all([player.play(only(false)), playLate()]);
      // A timer that was moved or cleared gets the time to run all the same.
      const lastDueMs = Math.max(...(await whenOver(check)).map(({ ledger }) => ledger.lastDueMs));
      await pause(Math.max(lastDueMs - nowMs(), 0) + 20);
    } finally {
      await player.actors.close({ timeoutMs: 1000 });
      await nextTurn();
    }
    const models = check();
    const total = (bound) => models.reduce((sum, { unsaved }) => sum + unsaved[bound], 0);
    expect(player.unsaved, 'unsaved').to.be.within(total('least'), total('most'));
    expect(uncaught, "the listeners' throws").to.eql(Array(player.listenerThrows).fill(LISTENER_FAILURE));
    for (const { message } of player.strayErrors) expect(message).to.include(LOAD_FAILURE);
    return models.flatMap(({ met, ledger }) => [...met, ...ledger.endings.values()]);
  }

  /** Time has a part in what a program meets, so it is run again if it has missed one of these cases. */
  async function agree(programs, { isStopped }, cases) {
    const missed = new Set(cases);
    const property = fc.asyncProperty(programs, async (program) => {
      for (const name of await run(program, isStopped)) missed.delete(name);
    });
    const { seed, numRuns } = seeded(1);
    for (let tries = 0; tries < 4 && missed.size > 0; tries++) {
      const result = await fc.check(property, {
        seed: seed + tries,
        numRuns,
        endOnFailure: true,
        maxSkipsPerRun: 3,
      });
      if (result.failed) throw result.errorInstance ?? new Error('threads keep hanging');
    }
    expect([...missed], 'the cases that were never met').to.eql([]);
  }

  it('agree on calls and timers, while starts and ends await, throw, hang and change timers, and over a stop', () =>
    agree(calmPrograms, { isStopped: true }, [
      ...['a retry', 'a stop saves a timer', 'a stop saves a period', 'a stop saves a retry'],
      ...['ran', 'moved', 'cleared'],
      ...['a start restores its timer', 'a start sets a further run', 'a start clears its timer'],
      ...['a start hangs', 'a start is tried again'],
    ]));

  it('agree when threads die, and a replacement fails to load', () =>
    agree(deadlyPrograms, { isStopped: false }, [
      ...['a retry follows a death', 'a period follows a death'],
      'interrupted',
      'given up',
      ...['call', 'timer', 'start', 'end'].map((kind) => `a death in a ${kind}`),
    ]));

  it('report the same under testActors as on real threads, over a death and a stop', async () => {
    uncaught = [];
    failNextLoads(0);
    for (const rounds of fc.sample(steadyPrograms, seeded(1))) {
      const reports = [];
      await playRounds(rounds, {
        start: (options) => testActors(Scripted, options),
        kill: (actors) => actors.crash(),
        async settle(report, actors) {
          await actors?.advance(1000);
          reports.push(structuredClone(report()));
        },
      });
      expect(
        reports.at(-1).keys.flatMap(({ stops }) => stops.flat()),
        'saved timers',
      ).to.have.length.above(20);
      await playRounds(rounds, {
        start: (options) => startActors(FILE, options),
        kill: noop,
        settle: (report) => whenOver(() => expect(report()).to.eql(reports[0])).then(() => reports.shift()),
      });
    }
    expect([...new Set(uncaught)], "only the listeners' throws are uncaught").to.eql([LISTENER_FAILURE]);
  });
});
