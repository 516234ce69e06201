// What is compared with what, and what htimer aims for. The default run measures TARGETS and HEADLINES.
import type { Comparison } from './comparisons.js';
import {
  ACTOR_CALLS,
  ACTOR_DAY,
  ACTOR_DEPLOY,
  ACTOR_IDLE,
  ACTOR_MEMORY,
  ACTOR_NAMED,
  ACTORS,
  BATCHED,
  BURSTS,
  CLOCKED,
  COMLINK,
  CPU,
  DROP_IN,
  EXPIRING_MAP,
  FEW_OPERATIONS,
  HAND_WRITTEN,
  HEAP,
  KEEPING,
  KEPT,
  MANAGER,
  MAP,
  MAP_CALLS,
  NODE,
  NUMBER_MAP,
  OPERATIONS,
  PISCINA,
  PISCINA_UNBLOCKED,
  REMOTE,
  STARTED,
  TIMEOUT_MAP,
  TURN_BATCHED,
  UNDICI,
  WAYS,
  WHEEL,
} from './names.js';

type Row = [work: string, workload: string, metric: string, ours: string, peer?: string, goal?: number];

const STAGE = ['events/one-stage', 'for each event'] as const;
const STAGE_GOALS = { 'a postMessage stage': 35, 'a postMessage stage, batches of 64': 1 };

const comparisons = (rows: Row[]): Comparison[] =>
  rows.map(([work, workload, metric, ours, peer, goal]) => ({ work, workload, metric, ours, peer, goal }));

const pauses = (size: string): Row[] => [
  [`longest 100 calls, growing to ${size}`, `pauses/${size}`, 'growing', CLOCKED, NODE, 4],
  [`longest 100 calls, turning ${size} over`, `pauses/${size}`, 'turning over', CLOCKED, NODE, 4],
];

const mapCalls = (keys: string, workload: string): Row[] =>
  MAP_CALLS.map((call) => [
    `\`ExpiringMap\`, ${keys} keys: ${call}`,
    workload,
    call,
    EXPIRING_MAP,
    TIMEOUT_MAP,
    1.7,
  ]);

export const TARGETS = comparisons([
  ['`add`, 1,000 pending', FEW_OPERATIONS, 'add', CLOCKED, NODE],
  ['`reset`, 1,000 pending', FEW_OPERATIONS, 'reset', CLOCKED, NODE],
  ['`cancel`, 1,000 pending', FEW_OPERATIONS, 'cancel', CLOCKED, NODE],
  ['a burst under `start()`, one duration', 'loop/burst/one-duration', CPU, STARTED, NODE, 1.6],
  ['a burst under `start()`, 200 durations', 'loop/burst/200-durations', CPU, STARTED, NODE, 1.6],
  ['`htimer/timers` in a store, create and clear', 'in-store/clear', 'CPU for each', DROP_IN, NODE, 1.5],
  ['`htimer/timers` in a store, create and expire', 'in-store/expire', 'CPU for each', DROP_IN, NODE, 1],
  ['`sleep`', 'one-shot/promises', 'CPU for each', STARTED, NODE, 2],
  ...Object.entries(WAYS).flatMap(([way, ours]): Row[] => [
    [`remote add, to \`${way}\``, REMOTE, 'add', ours, 'postMessage', 35],
    [`remote cancel, to \`${way}\``, REMOTE, 'cancel', ours, 'postMessage', 35],
  ]),
  ['remote add, in bursts of 64', REMOTE, 'add', BURSTS, 'postMessage', 80],
  ['remote cancel, in bursts of 64', REMOTE, 'cancel', BURSTS, 'postMessage', 80],
  ['a lease with a text key and a notice', 'leases', 'CPU for each', MANAGER, TURN_BATCHED, 1.25],
  ['more memory for each kept timer', KEPT, 'more bytes a timer', KEEPING, undefined, 48],
  ['taking over a million kept timers', KEPT, 'takeover', KEEPING, undefined, 300],
  ['the longest step of that', KEPT, 'longest step', KEEPING],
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
  ['a call to an actor, 256 open', ACTOR_CALLS, '256 open', ACTORS, HAND_WRITTEN, 2.5],
  ['a call to an actor, 256 open', ACTOR_CALLS, '256 open', ACTORS, COMLINK, 5],
  ['a call to an actor, one at a time', ACTOR_CALLS, 'one at a time', ACTORS, HAND_WRITTEN, 0.8],
  ['memory for each of a million idle actors', ACTOR_MEMORY, 'bytes an actor', ACTORS, undefined, 400],
  ["memory for each of an actor's named timers", ACTOR_NAMED, 'bytes a timer', ACTORS, undefined, 300],
  ['stopping a million timers of actors', `${ACTOR_DEPLOY}/1M`, 'stop', ACTORS, undefined, 2000],
  ['restoring them', `${ACTOR_DEPLOY}/1M`, 'restore', ACTORS, undefined, 3000],
  ['a virtual day of one-minute ticks', ACTOR_DAY, 'a day', ACTORS, undefined, 100],
  ['CPU of idle actors', ACTOR_IDLE, 'idle CPU', ACTORS, undefined, 0.5],
  ['`TimerWheel`, steady', 'steady/re-arm/100k', CPU, WHEEL, HEAP, 1.5],
  ['`TimerWheel`, steady, a million pending', 'steady/re-arm/1M', CPU, WHEEL, HEAP, 1.5],
  ...mapCalls('string', MAP),
  ...mapCalls('number', NUMBER_MAP),
  ['`ExpiringMap`, memory for each key', MAP, 'bytes a key', EXPIRING_MAP, undefined, 110],
  ...pauses('1M'),
  ['memory for each of a million timers', 'memory/1M', 'bytes a timer', MANAGER, undefined, 48],
  ['a manager with ten timers', 'footprint/small', 'memory', MANAGER, undefined, 256],
]);

/** The rows of the README's table, in its order. */
export const HEADLINES = comparisons([
  ['`add` with a delay', OPERATIONS, 'add', CLOCKED, NODE],
  ['`reset` with a delay', OPERATIONS, 'reset', CLOCKED, NODE],
  ['`cancel`', OPERATIONS, 'cancel', CLOCKED, NODE],
  ['expire and re-arm on the event loop', 'loop/spread/one-duration', CPU, STARTED, NODE],
  ['acknowledged add to a started worker', REMOTE, 'add', STARTED, 'postMessage'],
  ['acknowledged add to a started worker', REMOTE, 'add', STARTED, BATCHED],
  ['a call to an actor, with 256 open', ACTOR_CALLS, '256 open', ACTORS, HAND_WRITTEN],
]);

/** These are shown when a run happens to have their figures. */
export const OTHER_COMPARISONS = comparisons([
  ['`add`', OPERATIONS, 'add', CLOCKED, UNDICI],
  ['`reset`', OPERATIONS, 'reset', CLOCKED, UNDICI],
  ['spread out under `start()`, 200 durations', 'loop/spread/200-durations', CPU, STARTED, NODE, 2.5],
  ['`htimer/timers`, create and clear', OPERATIONS, 'add + cancel', DROP_IN, NODE, 1.2],
  ['`htimer/timers`, create and expire', 'one-shot/callbacks', 'CPU for each', DROP_IN, NODE, 1.2],
  ['lone round trip, to `manage()`', REMOTE, 'round trip', MANAGER, 'postMessage', 15],
  ...['5M', '10M'].flatMap(pauses),
  ['`enqueue`, pinned', ...STAGE, 'EventPort, pinned', PISCINA],
  ['`enqueueBurst`, atomic', ...STAGE, 'EventPort, atomic, bursts of 64', 'DPDK event_dsw', 0.5],
  ...[PISCINA, PISCINA_UNBLOCKED].flatMap((peer) =>
    ['256 open', 'one at a time'].map(
      (metric): Row => [`a call to an actor, ${metric}`, ACTOR_CALLS, metric, ACTORS, peer],
    ),
  ),
  ['resident memory that stays', 'footprint/resident', 'share of the peak', MANAGER, undefined, 20],
  ['heap and buffers that stay', 'footprint/resident', 'share of heap and buffers', MANAGER, undefined, 20],
  ['wake-ups for 1,000 dead timers', 'idle/wake-ups', 'wake-ups', MANAGER, undefined, 20],
  ['memory for each of a million timers', 'memory/1M', 'bytes a timer', MANAGER, NODE],
]);
