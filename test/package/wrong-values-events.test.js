import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'chai';
import * as events from 'htimer/events';
import * as sockets from 'htimer/sockets';
import { noop, settle, team } from '../support/helpers.js';
import {
  arg,
  choice,
  count,
  data,
  flag,
  flowOrKey,
  fn,
  integer,
  isNumbers,
  isObject,
  on,
  only,
  optional,
  options,
  positive,
  rejecting,
  signal,
  time,
  timerOptions,
  tryWrongValues,
  untriedOf,
  withOptions,
} from './wrong-values.js';

const { createScheduler, EventPort } = events;
const flow = flowOrKey('flow');
const queue = only('held', 'queue');

function schedulerCalls({ group, scheduler, spare }) {
  const create = (given) => createScheduler(group, given);
  const queues = { held: { schedule: 'pinned' } };
  return [
    ...on(events, {
      createScheduler: [only(group, 'group'), arg({ queues }, 'options', isObject)],
      schedulerStats: [only(scheduler, 'scheduler')],
    }),
    ...withOptions(
      'createScheduler',
      create,
      { queues },
      {
        queues: arg(queues, 'queues', (value) => isObject(value) && Object.keys(value).length > 0),
        maxEvents: optional(integer(1, 'maxEvents', 1, 2 ** 20)),
        maxFlowEvents: optional(integer(1, 'maxFlowEvents', 1, 2 ** 20)),
        maxDataBytes: optional(integer(1, 'maxDataBytes', 0, 2 ** 20)),
      },
    ),
    ...withOptions('a queue', (held) => create({ queues: { held } }), queues.held, {
      schedule: only('pinned', 'schedule'),
      workers: optional(
        arg(
          [0],
          'workers',
          (list) => Array.isArray(list) && list.length > 0 && list.every((n) => n === 0 || n === 1),
        ),
      ),
      priority: optional(integer(1, 'priority', 0, 255)),
      concurrency: count('concurrency'),
      timeoutMs: optional(arg(1, 'timeoutMs', (n) => typeof n === 'number' && n > 0)),
      whenFull: choice('whenFull'),
    }),
    {
      name: 'EventPort',
      args: [only(spare, 'timers'), only(scheduler, 'scheduler'), options],
      call: (...values) => new EventPort(...values),
    },
    ...withOptions(
      'EventPort',
      (given) => new EventPort(spare, scheduler, given),
      {},
      {
        handlers: optional(arg({}, 'handlers', isObject)),
        onError: optional(fn('onError')),
      },
    ),
  ];
}

function portCalls(port) {
  const numbers = (word) => arg(new Int32Array(1), word, isNumbers);
  return [
    ...on(port, {
      enqueue: [queue, flow, data],
      enqueueBurst: [queue, numbers('flows'), numbers('data')],
      enqueueAfter: [time('delayMs'), queue, flow, data, options],
      link: [queue],
      unlink: [queue],
    }),
    ...withOptions('enqueueAfter', (given) => port.enqueueAfter(1, 'held', 1, 0, given), {}, timerOptions),
    ...rejecting([
      ...on(port, { send: [queue, flow, data, options], idle: [options], stop: [options] }),
      ...withOptions('send', (given) => port.send('held', 1, 0, given), {}, { signal }),
      ...withOptions('idle', (given) => port.idle(given), {}, { signal }),
      ...withOptions('stop', (given) => port.stop(given), {}, { signal }),
    ]),
  ];
}

function eventCalls(event) {
  const name = arg('ring', 'name', (value) => typeof value === 'string');
  return on(event, {
    forward: [queue, optional(flow), optional(data)],
    setTimer: [name, time('delayMs'), optional(data)],
    clearTimer: [name],
  });
}

function socketCalls({ port, server, datagrams, receiver }) {
  const good = { queue: 'held' };
  const goodForTcp = { ...good, abortData: -1 };
  const common = {
    queue,
    weight: optional(positive('weight')),
    maxUnsentBytes: optional(integer(1, 'maxUnsentBytes', 0, 2 ** 53 - 1)),
    encoding: optional(arg('utf8', 'encoding', Buffer.isEncoding)),
  };
  const bytes = arg('text', 'data', (value) => typeof value === 'string' || value instanceof Uint8Array);
  return [
    ...on(sockets, {
      receive: [only(port, 'port'), only(server, 'source'), arg(goodForTcp, 'options', isObject)],
    }),
    ...withOptions('receive for UDP', (given) => sockets.receive(port, datagrams, given), good, {
      ...common,
      flowOf: optional(fn('flowOf')),
    }),
    ...withOptions('receive for TCP', (given) => sockets.receive(port, server, given), goodForTcp, {
      ...common,
      abortData: { ...data, word: 'abortData' },
      onConnection: optional(fn('onConnection')),
      keepsFlow: flag('keepsFlow'),
    }),
    ...on(receiver, { send: [flow, bytes], end: [flow], destroy: [flow] }),
    ...rejecting(on(receiver, { drained: [flow] })),
  ];
}

describe('wrong values in htimer/events and htimer/sockets', () => {
  const { group, all } = team(2);
  const [timers, spare] = all();
  const scheduler = createScheduler(group, { queues: { held: { schedule: 'pinned', workers: [0] } } });
  const handled = [];
  // Each event stays under way, so that its methods can be called.
  const held = (event) => new Promise(() => handled.push(event));
  const port = new EventPort(timers, scheduler, { handlers: { held } });
  port.enqueue('held', 'first', 0);
  settle(timers);
  const [server, datagrams] = [createServer(noop), createSocket('udp4')];
  const receiver = sockets.receive(port, server, { queue: 'held', abortData: '' });
  const calls = [
    ...schedulerCalls({ group, scheduler, spare }),
    ...portCalls(port),
    ...eventCalls(handled[0]),
    ...socketCalls({ port, server, datagrams, receiver }),
  ];

  before(() =>
    Promise.all([
      once(server.listen(0, '127.0.0.1'), 'listening'),
      once(datagrams.bind(0, '127.0.0.1'), 'listening'),
    ]),
  );
  after(() => {
    for (const one of [receiver, server, datagrams, timers, spare]) one.close();
  });

  it('are tried on every function that takes any', () => {
    expect(untriedOf([events, sockets, EventPort.prototype, receiver], calls)).to.eql([]);
  });

  tryWrongValues(calls);

  it('have changed nothing, and the port works on', () => {
    expect(timers.pending).to.equal(0);
    expect(events.schedulerStats(scheduler)[0]).to.include({ enqueued: 1, refused: 0, inFlight: 1 });
    expect(receiver.stats()).to.include({ sent: 0, dropped: 0 });
    port.enqueue('held', 'second', 0);
    settle(timers);
    expect(handled.map((event) => event.flow)).to.eql(['first', 'second']);
  });
});
