import { expect } from 'chai';
import { closeGroup, createGroup } from 'htimer';
import * as actorsEntry from 'htimer/actors';
import * as workersEntry from 'htimer/workers';
import { noop } from '../support/helpers.js';
import {
  arg,
  choice,
  count,
  flag,
  flowOrKey,
  fn,
  integer,
  isObject,
  on,
  only,
  optional,
  options,
  positive,
  rejecting,
  signal,
  time,
  tryWrongValues,
  untriedOf,
  withOptions,
} from './wrong-values.js';

const { Actor, startActors, testActors, timersOf } = actorsEntry;
const { joinGroup, startWorkers } = workersEntry;
const CLASS_FILE = new URL('../actors/classes/timed.js', import.meta.url);
const JOINS = `import { joinGroup } from '${import.meta.resolve('htimer/workers')}'; joinGroup().timers.start();`;
const WORKER_FILE = new URL(`data:text/javascript,${encodeURIComponent(JOINS)}`);

const filename = (good) => arg(good, 'filename', (value) => typeof value === 'string');
const span = (word) =>
  optional(arg(1, word, (n) => n === Infinity || (typeof n === 'number' && n >= 0 && n < 2 ** 31)));
const patience = (word) =>
  optional(arg(1, word, (n) => n === Infinity || (Number.isInteger(n) && n >= 1 && n < 2 ** 31)));
const ofThreads = {
  joinTimeoutMs: patience('joinTimeoutMs'),
  hangMs: patience('hangMs'),
  workerOptions: optional(arg({}, 'workerOptions', isObject)),
};

describe('wrong values in htimer/workers', () => {
  const [group, unstarted] = [createGroup({ workers: 2 }), createGroup({ workers: 2 })];
  const isWorkerId = (n) => n === 0 || n === 1;
  const workerId = arg(1, 'workerId', isWorkerId);
  let workers;
  before(async () => {
    workers = await startWorkers(group, WORKER_FILE);
  });
  after(async () => {
    await workers.close();
    closeGroup(unstarted);
  });

  const calls = [
    ...on(workersEntry, { joinGroup: [options] }),
    ...withOptions('joinGroup', joinGroup, {}, { onClose: optional(fn('onClose')) }),
    { name: 'thread', args: [workerId], call: (id) => workers.thread(id) },
    ...rejecting([
      ...on(workersEntry, { startWorkers: [only(unstarted, 'group'), filename(WORKER_FILE), options] }),
      ...withOptions(
        'startWorkers',
        (given) => startWorkers(unstarted, WORKER_FILE, given),
        {},
        {
          ...ofThreads,
          workerIds: optional(arg([1], 'workerIds', (list) => Array.isArray(list) && list.every(isWorkerId))),
          restart: flag('restart'),
        },
      ),
      { name: 'restart', args: [workerId], call: (id) => workers.restart(id) },
      { name: 'close', args: [options], call: (given) => workers.close(given) },
      ...withOptions('close', (given) => workers.close(given), {}, { timeoutMs: span('timeoutMs') }),
    ]),
  ];

  it('are tried on every function that takes any', () => {
    expect(untriedOf([workersEntry], calls)).to.eql([]);
  });

  tryWrongValues(calls);

  it("include those of joinGroup's manager, on the thread that joins", async () => {
    for (const name of ['handlers', 'maxTimers', 'onError']) {
      const source = JOINS.replace('joinGroup()', `joinGroup({ ${name}: 'wrong' })`);
      const file = new URL(`data:text/javascript,${encodeURIComponent(source)}`);
      const error = await startWorkers(createGroup({ workers: 2 }), file).catch((error) => error);
      expect(error.name, name).to.equal('TypeError');
      expect(error.message).to.include(`${name} must be`);
    }
  });

  it('have left the thread running', () => {
    expect(workers.thread(1).threadId).to.be.above(0);
  });
});

describe('wrong values in htimer/actors', () => {
  let instance;
  class Bell extends Actor {
    ring() {
      instance = this;
      return timersOf(this).length;
    }
  }
  let actors;
  before(async () => {
    actors = testActors(Bell).on('error', noop);
    await actors.get(1).ring();
  });
  after(() => actors.close());

  const isIterable = (value) => typeof value === 'object' && value !== null && Symbol.iterator in value;
  const ofActors = {
    ...ofThreads,
    threads: optional(integer(1, 'threads', 1, 127)),
    timeoutMs: span('timeoutMs'),
    idleMs: span('idleMs'),
    maxPendingCalls: optional(integer(1, 'maxPendingCalls', 1, 2 ** 18)),
    maxDataBytes: optional(integer(16, 'maxDataBytes', 16, 2 ** 28)),
    timers: optional(arg([], 'timers', isIterable)),
    context: optional(fn('context')),
    monitor: flag('monitor'),
  };
  const ofClose = { timeoutMs: span('timeoutMs'), concurrency: count('concurrency') };
  const method = only('ring', 'method');
  const methodOrSpec = arg(
    'ring',
    'method',
    (value) => value === 'ring' || (typeof value === 'object' && value !== null),
  );
  const id = optional(flowOrKey('id'));
  const ofTimer = {
    method,
    id,
    periodMs: optional(positive('periodMs')),
    missed: choice('missed'),
    retries: optional(integer(1, 'retries', 0, 1e6)),
  };
  const calls = [
    ...on(actorsEntry, { testActors: [only(Bell, 'Class'), options] }),
    ...withOptions(
      'testActors',
      (given) => testActors(Bell, given),
      {},
      { ...ofActors, now: optional(arg(0, 'now', Number.isFinite)) },
    ),
    {
      name: 'setTimer',
      args: [methodOrSpec, time('delayMs')],
      call: (...values) => instance.setTimer(...values),
    },
    ...withOptions('setTimer', (given) => instance.setTimer(given, 1), { method: 'ring' }, ofTimer),
    { name: 'clearTimer', args: [methodOrSpec], call: (timer) => instance.clearTimer(timer) },
    ...withOptions('clearTimer', (given) => instance.clearTimer(given), { method: 'ring' }, { method, id }),
    { name: 'timersOf', args: [only(Bell, 'actor')], call: (actor) => timersOf(actor) },
    { name: 'timersOf', args: [options], call: (filter) => timersOf(instance, filter) },
    ...withOptions('timersOf', (given) => timersOf(instance, given), {}, { method: optional(method), id }),
    ...rejecting([
      ...on(actorsEntry, { startActors: [filename(CLASS_FILE), options] }),
      ...withOptions('startActors', (given) => startActors(CLASS_FILE, given), {}, ofActors),
      { name: 'get', args: [flowOrKey('key'), options], call: (...values) => actors.get(...values).ring() },
      ...withOptions(
        'get',
        (given) => actors.get(1, given).ring(),
        {},
        { signal, timeoutMs: span('timeoutMs') },
      ),
      {
        name: 'advance',
        args: [arg(1, 'ms', (n) => Number.isFinite(n) && n >= 0 && n < 2 ** 53)],
        call: (ms) => actors.advance(ms),
      },
      ...['close', 'stop'].flatMap((name) => [
        { name, args: [options], call: (given) => actors[name](given) },
        ...withOptions(name, (given) => actors[name](given), {}, ofClose),
      ]),
    ]),
  ];

  it('are tried on every function that takes any', () => {
    const ofTestActors = Object.getPrototypeOf(actors);
    const owners = [actorsEntry, Actor.prototype, ofTestActors];
    const unreachable = ['Pool'];
    // What `emit` cannot copy is tried in test/actors/values.test.js.
    expect(untriedOf(owners, calls)).to.have.members([...unreachable, 'emit']);
  });

  tryWrongValues(calls);

  it('have changed nothing, and the actor works on', async () => {
    expect(await actors.get(1).ring()).to.equal(0);
    expect(actors.stats()).to.eql({ actors: 1, pendingCalls: 0, restarts: 0 });
  });
});
