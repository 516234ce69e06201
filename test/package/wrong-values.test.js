import { expect } from 'chai';
import * as htimer from 'htimer';
import * as promises from 'htimer/promises';
import * as dropIn from 'htimer/timers';
import { noop, settle, team } from '../support/helpers.js';
import {
  anything,
  arg,
  choice,
  data,
  finite,
  flag,
  fn,
  integer,
  isNumbers,
  isObject,
  on,
  only,
  optional,
  options,
  positive,
  signal,
  time,
  timerOptions,
  tryWrongValues,
  untriedOf,
  withOptions,
} from './wrong-values.js';

const { ExpiringMap, TimerManager, TimerWheel } = htimer;

/** Every function of htimer, htimer/promises and htimer/timers, as the arguments that it takes and a call with them. */
function callsOn({ group, timers, wheel, map, ownId }) {
  const id = integer(ownId, 'id', 0, 2 ** 53 - 1);
  const onResult = arg(noop, 'onResult', (value) => value == null || typeof value === 'function');
  const limit = optional(arg(1, 'limit', (n) => n === Infinity || (Number.isInteger(n) && n > 0)));
  const worker = arg(1, 'worker', (n) => n === 0 || n === 1);
  const handler = only('run', 'handler');
  const ids = arg(new Float64Array(1), 'ids', (value) => value instanceof Float64Array);
  const [delay, at, key] = [time('delayMs'), time('timeMs'), integer(1, 'key', 0, 2 ** 24 - 1)];
  const tick = integer(9, 'tick', 0, 2 ** 53 - 1);
  const [theGroup, manager] = [only(group, 'group'), only(timers, 'timers')];
  const workerId = integer(1, 'workerId', 0, 1);
  const ttl = arg(1, 'ttlMs', (n) => typeof n === 'number' && n >= 0);

  const common = {
    tickMs: optional(positive('tickMs')),
    clock: choice('clock'),
    monitor: flag('monitor'),
  };
  const ofAnyManager = {
    handlers: optional(arg({}, 'handlers', isObject)),
    maxTimers: optional(integer(1, 'maxTimers', 1, 16e6)),
    onError: optional(fn('onError')),
  };
  const remote = { ...timerOptions, notify: flag('notify') };
  const delayed = { signal, ref: flag('ref') };
  const numbers = new Int32Array(1);
  const monitored = new TimerManager({ clock: 'manual', monitor: true });
  const { lateness } = htimer.timingStats(monitored)[0];

  return [
    ...on(timers, {
      add: [delay, fn('callback'), anything, options],
      timeOf: [arg(1, 'date', (value) => Number.isFinite(value) || value instanceof Date)],
      addAt: [at, fn('callback'), anything, options],
      reset: [id, delay],
      resetAt: [id, at],
      cancel: [id],
      deadline: [id],
      ownerOf: [id],
      asyncAdd: [worker, delay, handler, data, onResult, options],
      asyncAddAt: [worker, at, handler, data, onResult, options],
      asyncReset: [id, delay, onResult],
      asyncResetAt: [id, at, onResult],
      asyncCancel: [id, onResult],
      asyncAddBurst: [
        worker,
        arg(1, 'delayMs', (value) => delay.mayBeGood(value) || isNumbers(value)),
        handler,
        arg(new Int32Array(1), 'data', isNumbers),
        ids,
        onResult,
        options,
      ],
      asyncCancelBurst: [ids, onResult],
      manage: [limit],
      manageTime: [arg(1, 'timeMs', (n) => at.mayBeGood(n) && n >= 0), limit],
      process: [limit],
      wait: [optional(arg(0, 'maxMs', (n) => typeof n === 'number' && n >= 0))],
    }),
    ...withOptions('add', (given) => timers.add(1, noop, 0, given), {}, timerOptions),
    ...withOptions('addAt', (given) => timers.addAt(1, noop, 0, given), {}, timerOptions),
    ...withOptions('asyncAdd', (given) => timers.asyncAdd(1, 1, 'run', 0, noop, given), {}, remote),
    ...withOptions('asyncAddAt', (given) => timers.asyncAddAt(1, 1, 'run', 0, noop, given), {}, remote),
    ...withOptions(
      'asyncAddBurst',
      (given) => timers.asyncAddBurst(1, 1, 'run', numbers, ids.good, noop, given),
      {},
      remote,
    ),
    ...on(wheel, { schedule: [key, tick], cancel: [key], deadline: [key], advance: [tick] }),
    ...on(htimer, {
      createGroup: [arg({}, 'options', isObject)],
      closeGroup: [theGroup],
      groupStats: [theGroup],
      timingStats: [only(monitored, 'source')],
      percentile: [
        only(lateness, 'histogram'),
        arg(50, 'percent', (n) => typeof n === 'number' && n >= 0 && n <= 100),
        optional(only(lateness, 'earlier')),
      ],
      markWorkerGone: [theGroup, workerId],
      watchWorker: [theGroup, workerId, only({ once: noop }, 'worker')],
      createWorkerLocal: [theGroup, only(Int32Array, 'Type'), integer(1, 'length', 1, 2 ** 28)],
      msToTicks: [arg(1, 'ms', (n) => at.mayBeGood(n) && n >= 0), positive('tickMs')],
      ticksToMs: [integer(1, 'ticks', 0, 2 ** 53 - 1), positive('tickMs')],
      msToNs: [finite('ms')],
      msToUs: [finite('ms')],
      nsToMs: [finite('ns')],
      usToMs: [finite('us')],
    }),
    ...withOptions(
      'createGroup',
      htimer.createGroup,
      { workers: 1 },
      {
        ...common,
        workers: integer(1, 'workers', 1, 128),
        ringSize: optional(integer(1, 'ringSize', 1, 2 ** 19)),
        handlers: optional(arg([], 'handlers', Array.isArray)),
        maxDataBytes: optional(integer(1, 'maxDataBytes', 0, 2 ** 20)),
        keepTimers: flag('keepTimers'),
      },
    ),
    ...withOptions('TimerManager', (given) => new TimerManager(given), {}, { ...common, ...ofAnyManager }),
    ...withOptions(
      'TimerManager',
      (given) => new TimerManager(given),
      { group },
      {
        group: theGroup,
        workerId: optional(workerId),
        ...ofAnyManager,
      },
    ),
    ...withOptions(
      'TimerWheel',
      (given) => new TimerWheel(given),
      {},
      {
        startTick: optional(integer(0, 'startTick', 0, 2 ** 53 - 1)),
        capacity: optional(integer(0, 'capacity', 0, 2 ** 24)),
      },
    ),
    {
      name: 'ExpiringMap',
      args: [arg({ ttlMs: 1 }, 'options', isObject)],
      call: (given) => new ExpiringMap(given),
    },
    ...withOptions(
      'ExpiringMap',
      (given) => new ExpiringMap(given),
      { ttlMs: 1 },
      {
        ttlMs: ttl,
        refreshOnGet: flag('refreshOnGet'),
        onExpire: optional(fn('onExpire')),
        onRemove: optional(fn('onRemove')),
        maxSize: optional(arg(1, 'maxSize', limit.mayBeGood)),
        timers: optional(manager),
      },
    ),
    { name: 'set', args: [optional(ttl)], call: (ttlMs) => map.set('key', 'wrong', ttlMs) },
    { name: 'setTtl', args: [ttl], call: (ttlMs) => map.setTtl('key', ttlMs) },
    {
      name: 'getOrInsertComputed',
      args: [fn('callback')],
      call: (callback) => map.getOrInsertComputed('key', callback),
    },
    ...on(map, { forEach: [fn('callback')] }),
    ...on(promises, {
      closed: [manager, arg(undefined, 'options', (value) => value === undefined || isObject(value))],
      sleep: [manager, delay, options],
      timeoutSignal: [manager, delay, options],
      asyncAdd: [manager, worker, delay, handler, data, options],
      asyncReset: [manager, id, delay, options],
      asyncCancel: [manager, id, options],
    }),
    {
      name: 'interval',
      args: [manager, positive('periodMs'), options],
      call: (...values) => promises.interval(...values).next(),
    },
    ...withOptions('sleep', (given) => promises.sleep(timers, 1, given), {}, delayed),
    ...withOptions('interval', (given) => promises.interval(timers, 1, given).next(), {}, delayed),
    ...withOptions('timeoutSignal', (given) => promises.timeoutSignal(timers, 1, given), {}, delayed),
    ...withOptions('closed', (given) => promises.closed(timers, given), {}, { signal }),
    ...withOptions(
      'promises.asyncAdd',
      (given) => promises.asyncAdd(timers, 1, 1, 'run', 0, given),
      {},
      { ...timerOptions, signal },
    ),
    ...withOptions(
      'promises.asyncReset',
      (given) => promises.asyncReset(timers, ownId, 1, given),
      {},
      { signal },
    ),
    ...withOptions(
      'promises.asyncCancel',
      (given) => promises.asyncCancel(timers, ownId, given),
      {},
      { signal },
    ),
    ...on(promises, {
      advance: [manager, arg(1, 'ms', (n) => at.mayBeGood(n) && n >= 0)],
    }),
    ...on(dropIn, { setTimeout: [fn('callback')], setInterval: [fn('callback')] }),
  ];
}

describe('wrong values', () => {
  const { group, all } = team(2);
  const [timers, peer] = all();
  const wheel = new TimerWheel();
  const ownId = timers.add(7, noop);
  const map = new ExpiringMap({ ttlMs: 7, timers: peer }).set('key', 'right');
  const calls = callsOn({ group, timers, wheel, map, ownId });
  wheel.schedule(1, 7);

  it('are tried on every function of these entry points that takes any', () => {
    const owners = [ExpiringMap, TimerManager, TimerWheel].map(({ prototype }) => prototype);
    const untried = untriedOf([...owners, htimer, promises, dropIn], calls);
    // The immediates are the runtime's own functions.
    const immediates = ['setImmediate', 'clearImmediate'];
    const takeAnyKey = ['get', 'has', 'getOrInsert', 'replace', 'touch', 'remainingMs', 'delete'];
    expect(untried).to.have.members([
      'TimerError',
      'clearInterval',
      'clearTimeout',
      ...immediates,
      ...takeAnyKey,
    ]);
  });

  tryWrongValues(calls);

  it('have changed nothing, and the manager works on', () => {
    expect([timers.process(), peer.process(), timers.pending, wheel.deadline(1), wheel.size]).to.eql([
      0, 0, 1, 7, 1,
    ]);
    expect([[...map], map.remainingMs('key')]).to.eql([[['key', 'right']], 7]);
    timers.asyncAdd(1, 0, 'run', 'works');
    settle(peer);
    expect([timers.manageTime(6), timers.manageTime(7), peer.ran]).to.eql([0, 1, ['works']]);
  });
});
