// What is compared with what, and what htimer aims for. The default run measures TARGETS and HEADLINES.
import type { Comparison } from './comparisons.js';
import * as n from './names.js';

type Row = [work: string, workload: string, metric: string, ours: string, peer?: string, goal?: number];

const STAGE = ['events/one-stage', 'for each event'] as const;
const STAGE_GOALS = { 'a postMessage stage': 35, 'a postMessage stage, batches of 64': 1 };

const comparisons = (rows: Row[]): Comparison[] =>
  rows.map(([work, workload, metric, ours, peer, goal]) => ({ work, workload, metric, ours, peer, goal }));

const pauses = (size: string): Row[] => [
  [`longest 100 calls, growing to ${size}`, `pauses/${size}`, 'growing', n.CLOCKED, n.NODE, 4],
  [`longest 100 calls, turning ${size} over`, `pauses/${size}`, 'turning over', n.CLOCKED, n.NODE, 4],
];

const mapCalls = (keys: string, workload: string): Row[] =>
  n.MAP_CALLS.map((call) => [
    `\`ExpiringMap\`, ${keys} keys: ${call}`,
    workload,
    call,
    n.EXPIRING_MAP,
    n.TIMEOUT_MAP,
    1.7,
  ]);

export const TARGETS = comparisons([
  ['`add`, 1,000 pending', n.FEW_OPERATIONS, 'add', n.CLOCKED, n.NODE],
  ['`reset`, 1,000 pending', n.FEW_OPERATIONS, 'reset', n.CLOCKED, n.NODE],
  ['`cancel`, 1,000 pending', n.FEW_OPERATIONS, 'cancel', n.CLOCKED, n.NODE],
  ['a burst under `start()`, one duration', 'loop/burst/one-duration', n.CPU, n.STARTED, n.NODE, 1.6],
  ['a burst under `start()`, 200 durations', 'loop/burst/200-durations', n.CPU, n.STARTED, n.NODE, 1.6],
  ['`htimer/timers` in a store, create and clear', 'in-store/clear', 'CPU for each', n.DROP_IN, n.NODE, 1.5],
  ['`htimer/timers` in a store, create and expire', 'in-store/expire', 'CPU for each', n.DROP_IN, n.NODE, 1],
  ['`sleep`', 'one-shot/promises', 'CPU for each', n.STARTED, n.NODE, 2],
  ...Object.entries(n.WAYS).flatMap(([way, ours]): Row[] => [
    [`remote add, to \`${way}\``, n.REMOTE, 'add', ours, 'postMessage', 35],
    [`remote cancel, to \`${way}\``, n.REMOTE, 'cancel', ours, 'postMessage', 35],
  ]),
  ['remote add, in bursts of 64', n.REMOTE, 'add', n.BURSTS, 'postMessage', 80],
  ['remote cancel, in bursts of 64', n.REMOTE, 'cancel', n.BURSTS, 'postMessage', 80],
  ['more memory for each kept timer', n.KEPT, 'more bytes a timer', n.KEEPING, undefined, 48],
  ['taking over a million kept timers', n.KEPT, 'takeover', n.KEEPING, undefined, 300],
  ['the longest step of that', n.KEPT, 'longest step', n.KEEPING],
  ...['pinned', 'atomic'].flatMap((schedule) =>
    Object.entries(STAGE_GOALS).map(
      ([peer, goal]): Row => [`\`enqueue\`, ${schedule}`, ...STAGE, `EventPort, ${schedule}`, peer, goal],
    ),
  ),
  [
    'an echo through a worker',
    'sockets/echo',
    'CPU for each',
    'htimer/sockets',
    'a postMessage echo, batched',
    1,
  ],
  ['a call to an actor, 256 open', n.ACTOR_CALLS, '256 open', n.ACTORS, n.HAND_WRITTEN, 2.5],
  ['a call to an actor, 256 open', n.ACTOR_CALLS, '256 open', n.ACTORS, n.COMLINK, 5],
  ['a call to an actor, one at a time', n.ACTOR_CALLS, 'one at a time', n.ACTORS, n.HAND_WRITTEN, 0.8],
  ['memory for each of a million idle actors', n.ACTOR_MEMORY, 'bytes an actor', n.ACTORS, undefined, 400],
  ["memory for each of an actor's named timers", n.ACTOR_NAMED, 'bytes a timer', n.ACTORS, undefined, 300],
  ['stopping a million timers of actors', `${n.ACTOR_DEPLOY}/1M`, 'stop', n.ACTORS, undefined, 2000],
  ['restoring them', `${n.ACTOR_DEPLOY}/1M`, 'restore', n.ACTORS, undefined, 3000],
  ['a virtual day of one-minute ticks', n.ACTOR_DAY, 'a day', n.ACTORS, undefined, 100],
  ['CPU of idle actors', n.ACTOR_IDLE, 'idle CPU', n.ACTORS, undefined, 0.5],
  ['`TimerWheel`, steady', 'steady/re-arm/100k', n.CPU, n.WHEEL, n.HEAP, 1.5],
  ['`TimerWheel`, steady, a million pending', 'steady/re-arm/1M', n.CPU, n.WHEEL, n.HEAP, 1.5],
  ...mapCalls('string', n.MAP),
  ...mapCalls('number', n.NUMBER_MAP),
  ['`ExpiringMap`, memory for each key', n.MAP, 'bytes a key', n.EXPIRING_MAP, undefined, 110],
  ...pauses('1M'),
  ['memory for each of a million timers', 'memory/1M', 'bytes a timer', n.MANAGER, undefined, 48],
  ['a manager with ten timers', 'footprint/small', 'memory', n.MANAGER, undefined, 256],
]);

/** The rows of the README's table, in its order. */
export const HEADLINES = comparisons([
  [
    'a reset on another thread, 20,000 a second',
    'rate/unheard/20k',
    'CPU for each',
    n.MANAGER,
    'postMessage',
  ],
  ['the same, with its result', 'rate/heard/20k', 'CPU for each', n.MANAGER, 'postMessage'],
  ['a whole lease, with a text key and a notice', 'leases', 'CPU for each', n.MANAGER, n.TURN_BATCHED, 1.25],
  ['the peak of acknowledged adds', n.REMOTE, 'add', n.STARTED, 'postMessage'],
  ['the peak of acknowledged adds', n.REMOTE, 'add', n.STARTED, n.BATCHED],
  ['`add` on one thread', n.OPERATIONS, 'add', n.CLOCKED, n.NODE],
  ['`reset` on one thread', n.OPERATIONS, 'reset', n.CLOCKED, n.NODE],
  ['`cancel` on one thread', n.OPERATIONS, 'cancel', n.CLOCKED, n.NODE],
  ['expire and re-arm on the event loop', 'loop/spread/one-duration', n.CPU, n.STARTED, n.NODE],
  ['a call to an actor, with 256 open', n.ACTOR_CALLS, '256 open', n.ACTORS, n.HAND_WRITTEN],
]);

/** These are shown when a run happens to have their figures. */
export const OTHER_COMPARISONS = comparisons([
  ['`add`', n.OPERATIONS, 'add', n.CLOCKED, n.UNDICI],
  ['`reset`', n.OPERATIONS, 'reset', n.CLOCKED, n.UNDICI],
  ['spread out under `start()`, 200 durations', 'loop/spread/200-durations', n.CPU, n.STARTED, n.NODE, 2.5],
  ['`htimer/timers`, create and clear', n.OPERATIONS, 'add + cancel', n.DROP_IN, n.NODE, 1.2],
  ['`htimer/timers`, create and expire', 'one-shot/callbacks', 'CPU for each', n.DROP_IN, n.NODE, 1.2],
  ['lone round trip, to `manage()`', n.REMOTE, 'round trip', n.MANAGER, 'postMessage', 15],
  ...['5M', '10M'].flatMap(pauses),
  ['`enqueue`, pinned', ...STAGE, 'EventPort, pinned', n.PISCINA],
  ['`enqueueBurst`, atomic', ...STAGE, 'EventPort, atomic, bursts of 64', 'DPDK event_dsw', 0.5],
  ...[n.PISCINA, n.PISCINA_UNBLOCKED].flatMap((peer) =>
    ['256 open', 'one at a time'].map(
      (metric): Row => [`a call to an actor, ${metric}`, n.ACTOR_CALLS, metric, n.ACTORS, peer],
    ),
  ),
  ['resident memory that stays', 'footprint/resident', 'share of the peak', n.MANAGER, undefined, 20],
  ['heap and buffers that stay', 'footprint/resident', 'share of heap and buffers', n.MANAGER, undefined, 20],
  ['wake-ups for 1,000 dead timers', 'idle/wake-ups', 'wake-ups', n.MANAGER, undefined, 20],
  ['memory for each of a million timers', 'memory/1M', 'bytes a timer', n.MANAGER, n.NODE],
]);
