// The comparisons that the default run makes, and what htimer aims for in each.
import { type Figure, released } from './runner.js';

export interface Headline {
  work: string;
  workload: string;
  metric: string;
  ours: string;
  /** Left out if the figure stands alone. */
  peer?: string;
  /** How many times less than the peer's our figure should be. With no peer, the most that it should be. */
  goal?: number;
}

export interface Outcome extends Headline {
  ourFigure: Figure;
  peerFigure: Figure | undefined;
  /** The peer's figure over ours, for the medians, for each side's best process, and for each round. */
  ratio: number;
  best: number;
  ratios: number[];
  isMet: boolean | undefined;
}

const NODE = 'Node timers';
const MANAGER = 'TimerManager';
const CLOCKED = 'TimerManager, clock read';
const STARTED = 'TimerManager, start()';
const DROP_IN = 'htimer/timers';
const OPERATIONS = 'operations/one-duration/100k';
const CPU = 'CPU for each expiry';
const WAYS = { 'manage()': MANAGER, 'wait()': 'TimerManager, wait()', 'start()': STARTED };

const STAGE = ['events/one-stage', 'for each event'] as const;
const STAGE_GOALS = { 'a postMessage stage': 25, 'a postMessage stage, batches of 64': 3, Piscina: 100 };

type Row = [work: string, workload: string, metric: string, ours: string, peer?: string, goal?: number];

const ROWS: Row[] = [
  ['add', OPERATIONS, 'add', CLOCKED, NODE],
  ['reset', OPERATIONS, 'reset', CLOCKED, NODE],
  ['cancel', OPERATIONS, 'cancel', MANAGER, NODE],
  ['add', OPERATIONS, 'add', CLOCKED, 'undici fast timers'],
  ['reset', OPERATIONS, 'reset', CLOCKED, 'undici fast timers'],
  ['addAt', OPERATIONS, 'add', MANAGER, released(MANAGER), 1.5],
  ['resetAt', OPERATIONS, 'reset', MANAGER, released(MANAGER), 1],
  ['cancel', OPERATIONS, 'cancel', MANAGER, released(MANAGER), 1.5],
  ['expire and re-arm, polling', 'steady/re-arm/100k', CPU, MANAGER, released(MANAGER)],
  ['expire and re-arm under start(), one duration', 'loop/one-duration', CPU, STARTED, NODE, 1.25],
  ['expire and re-arm under start(), 200 durations', 'loop/200-durations', CPU, STARTED, NODE, 2.5],
  ['TimerWheel, steady, 100,000', 'steady/re-arm/100k', CPU, 'TimerWheel', 'typed-array heap', 1.5],
  ['TimerWheel, steady, a million', 'steady/re-arm/1M', CPU, 'TimerWheel', 'typed-array heap', 1.5],
  ['htimer/timers, create and clear', OPERATIONS, 'add + cancel', DROP_IN, NODE, 1.2],
  ['htimer/timers, create and expire', 'one-shot/callbacks', 'CPU for each', DROP_IN, NODE, 1.2],
  ['sleep', 'one-shot/promises', 'CPU for each', STARTED, NODE, 2],
  ...Object.entries(WAYS).flatMap(([way, ours]): Row[] => [
    [`remote add, to ${way}`, 'remote/100k', 'add', ours, 'postMessage', 40],
    [`remote cancel, to ${way}`, 'remote/100k', 'cancel', ours, 'postMessage', 40],
  ]),
  ['remote add, to start()', 'remote/100k', 'add', STARTED, 'postMessage, batches of 64'],
  ['lone round trip, to manage()', 'remote/100k', 'round trip', MANAGER, 'postMessage', 15],
  ...['1M', '5M', '10M'].flatMap((size): Row[] => [
    [`longest 100 calls, growing to ${size}`, `pauses/${size}`, 'growing', CLOCKED, NODE, 4],
    [`longest 100 calls, turning ${size} over`, `pauses/${size}`, 'turning over', CLOCKED, NODE, 4],
  ]),
  ...['pinned', 'atomic'].flatMap((schedule) =>
    Object.entries(STAGE_GOALS).map(
      ([peer, goal]): Row => [
        `enqueue, one ${schedule} stage`,
        ...STAGE,
        `EventPort, ${schedule}`,
        peer,
        goal,
      ],
    ),
  ),
  ['enqueueBurst, one atomic stage', ...STAGE, 'EventPort, atomic, bursts of 64', 'DPDK event_dsw', 0.5],
  [
    'resident memory that stays of a million',
    'footprint/resident',
    'share of the peak',
    MANAGER,
    undefined,
    20,
  ],
  [
    'heap and buffers that stay of a million',
    'footprint/resident',
    'share of heap and buffers',
    MANAGER,
    undefined,
    20,
  ],
  ['a manager with ten timers', 'footprint/small', 'memory', MANAGER, undefined, 256],
  ['wake-ups for 1,000 dead timers', 'idle/wake-ups', 'wake-ups', MANAGER, undefined, 20],
  ['nextExpiry() with no change', 'idle/next-expiry', 'at 200,000', MANAGER, released(MANAGER)],
  ['bytes a timer, at a million', 'memory/1M', 'bytes a timer', MANAGER, undefined, 64],
  ['bytes a timer, at a million', 'memory/1M', 'bytes a timer', MANAGER, NODE],
];

export const HEADLINES: Headline[] = ROWS.map(([work, workload, metric, ours, peer, goal]) => ({
  work,
  workload,
  metric,
  ours,
  peer,
  goal,
}));

/** Whether any headline needs this contender in this workload. */
export const isInHeadlines = (id: string, label: string): boolean =>
  HEADLINES.some(({ workload, ours, peer }) => workload === id && (ours === label || peer === label));

/** The outcome of each headline for which the run has figures. */
export function judge(figures: Figure[]): Outcome[] {
  return HEADLINES.flatMap((headline): Outcome[] => {
    const { workload, metric, ours, peer, goal } = headline;
    const [ourFigure, peerFigure] = [ours, peer].map((name) =>
      figures.find(
        (figure) => figure.workload === workload && figure.metric === metric && figure.contender === name,
      ),
    );
    if (ourFigure === undefined || (peer !== undefined && peerFigure === undefined)) return [];
    const other = peerFigure ?? ourFigure;
    const ratio = other.median / ourFigure.median;
    const best = other.min / ourFigure.min;
    const ratios = other.values.map((value, round) => value / ourFigure.values[round]);
    // Two builds of one library feel the machine's moods alike, so their best runs say the most.
    const judged = peer === released(ours) ? best : ratio;
    const isMet =
      goal === undefined ? undefined : peer === undefined ? ourFigure.median <= goal : judged >= goal;
    return [{ ...headline, ourFigure, peerFigure, ratio, best, ratios, isMet }];
  });
}
