// The tables of docs/performance.md, with the figure that belongs in each cell.
import type { FigureName } from './figure.js';
import * as n from './names.js';

/** Text, or figures with slashes between them. */
export type Cell = string | { figures: FigureName[]; hasRange?: boolean; unit?: string };

export interface DocTable {
  section: string;
  header: string[];
  rows: Cell[][];
}

const plain = (...name: FigureName): Cell => ({ figures: [name] });
const ranged = (...name: FigureName): Cell => ({ figures: [name], hasRange: true });
const inUnit = (unit: string, ...name: FigureName): Cell => ({ figures: [name], unit });
const joined = (workload: string, contender: string, metrics: string[]): Cell => ({
  figures: metrics.map((metric) => [workload, contender, metric]),
});

/** A row for each label, with the cells of what the label stands for. */
const rowsOf = (labels: Record<string, string>, cells: (name: string) => Cell[]): Cell[][] =>
  Object.entries(labels).map(([label, name]) => [label, ...cells(name)]);

const CALLS = ['add', 'reset', 'cancel'];
const HOST_SHAPED = { '`htimer/timers`': n.DROP_IN, "Node's timers": n.NODE };
const ONE_THREAD = { 'one thread': 'one thread', '`htimer/sockets`': 'htimer/sockets' };
const BATCHED_ECHO = { '`postMessage`, one batch for each turn of the loop': 'a postMessage echo, batched' };

const MAP_TABLE: DocTable = {
  section: 'ExpiringMap',
  header: [
    '100,000 string keys',
    '`set` of a new key, ns',
    '`set` of a present key, ns',
    'refreshing `get`, ns',
    'bytes a key',
  ],
  rows: rowsOf(
    {
      '`ExpiringMap`': n.EXPIRING_MAP,
      "a `Map` of Node's timeouts": n.TIMEOUT_MAP,
      '`@isaacs/ttlcache`': n.TTL_CACHE,
      '`lru-cache`, with `ttlAutopurge`': n.LRU_PURGING,
      '`lru-cache`, with no timers': n.LRU_LAZY,
    },
    (name) => [
      ...n.MAP_CALLS.map((metric) => ranged(n.MAP, name, metric)),
      plain(n.MAP, name, 'bytes a key'),
    ],
  ),
};

export const DOC_TABLES: DocTable[] = [
  {
    section: 'Add, reset and cancel',
    header: ['100,000 pending, ns', ...CALLS],
    rows: rowsOf(
      {
        '`add` and `reset`, which read the clock': n.CLOCKED,
        '`addAt` and `resetAt`': n.MANAGER,
        "Node's timers": n.NODE,
        "undici's fast timers": n.UNDICI,
      },
      (name) => CALLS.map((call) => ranged(n.OPERATIONS, name, call)),
    ),
  },
  {
    section: 'Add, reset and cancel',
    header: ['add / reset / cancel, ns', '1,000 pending', 'a million pending'],
    rows: rowsOf({ '`add`, `reset` and `cancel`': n.CLOCKED, "Node's timers": n.NODE }, (name) =>
      [n.FEW_OPERATIONS, 'operations/one-duration/1M'].map((id) => joined(id, name, CALLS)),
    ),
  },
  {
    section: 'Expiry on the event loop',
    header: ['CPU time for each timer, ns', 'htimer', 'Node'],
    rows: [
      ['expire and re-arm under `start()`, one duration', 'loop/spread/one-duration', n.STARTED, n.CPU],
      ['expire and re-arm under `start()`, 200 durations', 'loop/spread/200-durations', n.STARTED, n.CPU],
      ['`sleep`, beside `node:timers/promises`', 'one-shot/promises', n.STARTED, 'CPU for each'],
    ].map(([label, id, ours, metric]) => [label, ranged(id, ours, metric), ranged(id, n.NODE, metric)]),
  },
  {
    section: 'htimer/timers',
    header: ['ns', '`htimer/timers`', 'Node'],
    rows: [
      ...rowsOf(
        {
          'add / reset / cancel, 1,000 pending': n.FEW_OPERATIONS,
          'the same, 100,000 pending': n.OPERATIONS,
        },
        (id) => [n.DROP_IN, n.NODE].map((name) => joined(id, name, CALLS)),
      ),
      ...rowsOf(
        {
          'create and expire': 'one-shot/callbacks',
          'create and expire, in a store': 'in-store/expire',
          'create and clear, in a store': 'in-store/clear',
        },
        (id) => [n.DROP_IN, n.NODE].map((name) => ranged(id, name, 'CPU for each')),
      ),
    ],
  },
  {
    section: 'Expiry in a polling loop',
    header: ['ns', 'steady, 100', 'steady, a million', 'sparse, each timer', 'idle, each call'],
    rows: rowsOf(
      { '`TimerManager`': n.MANAGER, '`TimerWheel`': n.WHEEL, 'a heap in typed arrays': n.HEAP },
      (name) => [
        plain('steady/re-arm/100', name, n.CPU),
        ranged('steady/re-arm/1M', name, n.CPU),
        plain('drain/sparse', name, 'for each timer'),
        plain('drain/idle', name, 'for each call'),
      ],
    ),
  },
  {
    section: 'Overhead of a polling loop',
    header: ['at each expiry', 'overhead, %', 'a turn with no timers, ns'],
    rows: rowsOf(
      { 're-arm': 'overhead/re-arm', 'also cancel and add a second timer': 'overhead/second-timer' },
      (id) => [ranged(id, n.MANAGER, 'overhead'), plain(id, n.MANAGER, 'turn with no timers')],
    ),
  },
  {
    section: 'Overhead of a polling loop',
    header: ['nothing due, ns', '2 workers', '64 workers'],
    rows: rowsOf({ '`manageTime`': n.MANAGER, '`manage()`, which reads the clock': n.CLOCKED }, (name) =>
      [2, 64].map((workers) => plain(`empty-call/${workers}-workers`, name, 'call')),
    ),
  },
  {
    section: 'Against rte_timer',
    header: ['100,000 pending, ns', ...CALLS, 'expire and re-arm'],
    rows: [
      ['htimer', n.CLOCKED, n.MANAGER],
      ['`rte_timer`', n.RTE_TIMER, n.RTE_TIMER],
    ].map(([label, caller, expirer]) => [
      label,
      ...CALLS.map((call) => ranged('operations/many-durations/100k', caller, call)),
      ranged('steady/re-arm/100k', expirer, n.CPU),
    ]),
  },
  {
    section: 'Across threads',
    header: ['ns', 'add', 'cancel', 'cost to the sender', 'lone round trip'],
    rows: rowsOf(
      {
        ...Object.fromEntries(Object.entries(n.WAYS).map(([way, name]) => [`to \`${way}\``, name])),
        'to `manage()`, in bursts of 64': n.BURSTS,
        'to `manage()`, with `keepTimers: false`': n.UNKEPT,
        '`postMessage`': 'postMessage',
        '`postMessage`, in batches of 64': n.BATCHED,
      },
      (name) => [
        ranged(n.REMOTE, name, 'add'),
        ...['cancel', 'cost to sender', 'round trip'].map((metric) => plain(n.REMOTE, name, metric)),
      ],
    ),
  },
  {
    section: 'Across threads',
    header: ['add / cancel, ns', '1,000 pending', 'a million pending'],
    rows: rowsOf(
      {
        'a number': 'number',
        '18 characters': 'text',
        '32 bytes': 'bytes',
        '`notify`': 'notify',
        "to `'any'`": 'any',
        '`periodMs`': 'periodic',
        '`ref: false`': 'unref',
        'bursts over 64 workers': 'bursts, 64 workers',
      },
      (name) => ['1k', '1M'].map((size) => joined(`forms/${size}`, name, ['add', 'cancel'])),
    ),
  },
  {
    section: 'In a service',
    header: ['CPU time for each reset, ns', '2,000 a second', '20,000', '200,000'],
    rows: Object.entries({ unheard: 'no result', heard: 'with its result' }).flatMap(([kind, label]) =>
      rowsOf({ [`htimer, ${label}`]: n.MANAGER, [`\`postMessage\`, ${label}`]: 'postMessage' }, (name) =>
        ['2k', '20k', '200k'].map((rate) => ranged(`rate/${kind}/${rate}`, name, 'CPU for each')),
      ),
    ),
  },
  {
    section: 'In a service',
    header: ['a lease', 'CPU time, ns'],
    rows: rowsOf(
      { htimer: n.MANAGER, '`postMessage`, one batch for each turn of the loop': n.TURN_BATCHED },
      (name) => [ranged('leases', name, 'CPU for each')],
    ),
  },
  {
    section: 'Kept timers',
    header: ['a million kept timers', 'measured'],
    rows: rowsOf(
      {
        'more bytes for each': 'more bytes a timer',
        'taking them over, ms': 'takeover',
        'the longest step, ms': 'longest step',
      },
      (metric) => [ranged(n.KEPT, n.KEEPING, metric)],
    ),
  },
  {
    section: 'Pauses',
    header: ['growing / turning over, ms', 'a million', '5 million', '10 million'],
    rows: rowsOf({ '`TimerManager`': n.CLOCKED, "Node's timers": n.NODE }, (name) =>
      ['1M', '5M', '10M'].map((size) => joined(`pauses/${size}`, name, ['growing', 'turning over'])),
    ),
  },
  {
    section: 'Lateness',
    header: ['µs after the deadline', 'earliest', 'p50', 'p99', 'worst', 'idle CPU'],
    rows: rowsOf(
      {
        'polling `manage()`': 'TimerManager, polling',
        '`wait()`': n.WAYS['wait()'],
        '`start()`': n.STARTED,
        ...HOST_SHAPED,
      },
      (name) => [
        ...['earliest', 'p50', 'p99', 'worst'].map((metric) => plain('lateness', name, metric)),
        inUnit('%', 'lateness', name, 'idle CPU'),
      ],
    ),
  },
  {
    section: 'Memory',
    header: [
      '',
      '`TimerManager`',
      '`htimer/timers`',
      "Node's timers",
      '`TimerWheel`',
      'a heap in typed arrays',
    ],
    rows: [
      [
        'bytes a timer',
        ...[n.MANAGER, n.DROP_IN, n.NODE, n.WHEEL, n.HEAP].map((name) =>
          plain('memory/1M', name, 'bytes a timer'),
        ),
      ],
    ],
  },
  {
    section: 'Memory',
    header: ['what', 'measured'],
    rows: [
      ['a manager with ten timers, after 100,000 adds and cancels', 'small', 'memory', ' kB'],
      [
        'a group of 128 workers with two in use, resident',
        'large-group',
        'resident memory of 128 workers with two in use',
        ' MB',
      ],
      [
        'heap and buffers, two seconds after a million timers have run',
        'resident',
        'share of heap and buffers',
        '% of the peak',
      ],
      ['resident memory then', 'resident', 'share of the peak', '% of the peak'],
    ].map(([label, id, metric, unit]) => [label, inUnit(unit, `footprint/${id}`, n.MANAGER, metric)]),
  },
  MAP_TABLE,
  {
    section: 'The scheduler',
    header: ['stage', 'ns for each event'],
    rows: rowsOf(
      {
        '`enqueue`, pinned': 'EventPort, pinned',
        '`enqueue`, atomic': 'EventPort, atomic',
        '`enqueueBurst`, atomic, in bursts of 64': 'EventPort, atomic, bursts of 64',
        "DPDK's `event_dsw`": 'DPDK event_dsw',
        '`postMessage`': 'a postMessage stage',
        '`postMessage`, in batches of 64': 'a postMessage stage, batches of 64',
        Piscina: 'Piscina',
      },
      (name) => [ranged('events/one-stage', name, 'for each event')],
    ),
  },
  {
    section: 'The scheduler',
    header: ['driven by', 'million events a second', 'p50, µs', 'p99, µs', 'idle CPU'],
    rows: rowsOf({ '`manage()`': 'manage', '`wait()`': 'wait', '`start()`': 'start' }, (way) => [
      ...['rate', 'latency p50', 'latency p99'].map((metric) =>
        plain(`events/pipeline/${way}`, 'EventPort, pinned', metric),
      ),
      inUnit('%', `events/pipeline/${way}`, 'EventPort, pinned', 'idle CPU'),
    ]),
  },
  {
    section: 'Actors',
    header: ['ns for each call', '256 open', 'one at a time'],
    rows: rowsOf(
      {
        '`htimer/actors`': n.ACTORS,
        '`postMessage`, by hand': n.HAND_WRITTEN,
        Comlink: n.COMLINK,
        Piscina: n.PISCINA,
        "Piscina, with `atomics: 'disabled'`": n.PISCINA_UNBLOCKED,
      },
      (name) => ['256 open', 'one at a time'].map((metric) => ranged(n.ACTOR_CALLS, name, metric)),
    ),
  },
  {
    section: 'Actors',
    header: ['while idle', 'measured'],
    rows: [
      ['bytes for each of a million actors', ranged(n.ACTOR_MEMORY, n.ACTORS, 'bytes an actor')],
      ['of those, in the table of kept timers', ranged(n.ACTOR_MEMORY, n.ACTORS, 'kept bytes an actor')],
      ['resident bytes for each', ranged(n.ACTOR_MEMORY, n.ACTORS, 'resident bytes an actor')],
      ['CPU of `htimer/actors`', inUnit('%', n.ACTOR_IDLE, n.ACTORS, 'idle CPU')],
      ['CPU of `postMessage`, by hand', inUnit('%', n.ACTOR_IDLE, n.HAND_WRITTEN, 'idle CPU')],
    ],
  },
  {
    section: 'Actors',
    header: ['timers of actors', 'measured'],
    rows: [
      ['bytes for a named timer', n.ACTOR_NAMED, 'bytes a timer'],
      ['set, find and clear one beside one other, ns', n.ACTOR_NAMED, 'beside one'],
      ['the same beside 100,000, ns', n.ACTOR_NAMED, 'beside 100,000'],
      ['`stop` with 100,000, ms', `${n.ACTOR_DEPLOY}/100k`, 'stop'],
      ['`stop` with a million, ms', `${n.ACTOR_DEPLOY}/1M`, 'stop'],
      ['restoring a million, ms', `${n.ACTOR_DEPLOY}/1M`, 'restore'],
      ["the longest step of the caller's loop in either, ms", `${n.ACTOR_DEPLOY}/1M`, 'longest step'],
      ['a day of one-minute ticks under `testActors`, ms', n.ACTOR_DAY, 'a day'],
    ].map(([label, id, metric]) => [label, ranged(id, n.ACTORS, metric)]),
  },
  {
    section: 'Sockets',
    header: ['server', 'CPU time for each message, µs', 'time for each message, µs'],
    rows: rowsOf({ ...ONE_THREAD, '`postMessage`': 'a postMessage echo', ...BATCHED_ECHO }, (name) => [
      ranged('sockets/echo', name, 'CPU for each'),
      plain('sockets/echo', name, 'time for each'),
    ]),
  },
  {
    section: 'Sockets',
    header: ['time for each message, µs', '10 µs of work', '30 µs', '100 µs', '300 µs'],
    rows: rowsOf({ ...ONE_THREAD, ...BATCHED_ECHO }, (name) =>
      [10, 30, 100, 300].map((us) => plain(`sockets/work-${us}us`, name, 'time for each')),
    ),
  },
];
