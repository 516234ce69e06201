// What htimer aims for, and how the figures of one run compare.
import type { Figure } from './runner.js';

/** A workload, a contender and a metric. */
type Place = readonly [string, string, string];

interface Target {
  work: string;
  ours: Place;
  /** The best of these counts. With none, the goal is an upper bound on our own figure. */
  peers: readonly Place[];
  goal: number;
  /** Set if the goal bounds how many times slower we are. */
  isCeiling?: boolean;
}

export interface Outcome {
  work: string;
  against: string;
  ours: Figure;
  peer: Figure | undefined;
  /** The ratio, or our figure if there is no peer. */
  value: number;
  /** The same from each side's best process, which a noisy machine moves less. */
  best: number;
  goal: number;
  isCeiling: boolean;
  isMet: boolean;
}

const MANAGER = 'TimerManager';
const NODE = 'Node timers';
const OPERATIONS = 'operations/one-duration/100k';
const CPU = 'CPU for each expiry';
const HEAPS = ['flatqueue', 'typed-array heap'];

function race(work: string, ours: Place, peers: string[], goal: number): Target {
  return { work, ours, peers: peers.map((peer) => [ours[0], peer, ours[2]]), goal };
}

const bound = (work: string, ours: Place, goal: number): Target => ({
  work,
  ours,
  peers: [],
  goal,
  isCeiling: true,
});

const TARGETS: readonly Target[] = [
  race('addAt', [OPERATIONS, MANAGER, 'add'], [NODE], 12),
  race('resetAt', [OPERATIONS, MANAGER, 'reset'], [NODE], 15),
  race('cancel', [OPERATIONS, MANAGER, 'cancel'], [NODE], 8),
  race('add', [OPERATIONS, 'TimerManager, clock read', 'add'], [NODE], 5),
  race('reset', [OPERATIONS, 'TimerManager, clock read', 'reset'], [NODE], 2.5),
  race('htimer/timers, create and clear', [OPERATIONS, 'htimer/timers', 'add + cancel'], [NODE], 2),
  race('TimerWheel, steady, 100k', ['steady/re-arm/100k', 'TimerWheel', CPU], HEAPS, 1.5),
  race('TimerWheel, steady, 1M', ['steady/re-arm/1M', 'TimerWheel', CPU], HEAPS, 1.5),
  race('TimerManager, steady', ['steady/re-arm/100k', MANAGER, CPU], [NODE], 10),
  race('TimerManager, steady', ['steady/re-arm/100k', MANAGER, CPU], ['DPDK rte_timer'], 5),
  race('acknowledged asyncAddAt', ['remote/100k', MANAGER, 'add'], ['postMessage'], 50),
  race('acknowledged asyncAddAt', ['remote/100k', MANAGER, 'add'], ['postMessage, batches of 64'], 8),
  race('round trip', ['remote/100k', MANAGER, 'round trip'], ['postMessage'], 15),
  ...[2, 64].map((workers) => ({
    ...race(
      `idle manageTime, ${workers} workers`,
      [`empty-call/${workers}-workers`, MANAGER, 'call'],
      ['one Atomics.load'],
      3,
    ),
    isCeiling: true,
  })),
  {
    work: 'longest call with a limit of 1,000',
    ours: ['limit/1M', MANAGER, 'longest limited call'],
    peers: [['limit/1M', MANAGER, 'unlimited call']],
    goal: 100,
  },
  bound('TimerManager, memory for each timer', ['memory/1M', MANAGER, 'bytes a timer'], 64),
  bound('TimerWheel, memory for each timer', ['memory/1M', 'TimerWheel', 'bytes a timer'], 28),
  bound('TimerManager, GC in steady state', ['steady/re-arm/100k', MANAGER, 'GC'], 1),
];

/** The targets whose figures this run has. */
export function judge(figures: readonly Figure[]): Outcome[] {
  const find = (place: Place): Figure[] =>
    figures.filter(
      ({ workload, contender, metric }) => [workload, contender, metric].join() === place.join(),
    );

  return TARGETS.flatMap(({ work, ours: place, peers, goal, isCeiling = false }) => {
    const [ours] = find(place);
    const peer = peers
      .flatMap(find)
      .sort((a, b) => a.median - b.median)
      .at(0);
    if (ours === undefined || (peers.length > 0 && peer === undefined)) return [];
    const [value, best] = (['median', 'min'] as const).map((which) => {
      const share = ours[which] / (peer?.[which] ?? 1);
      return isCeiling ? share : 1 / share;
    });
    const against = peer?.contender === ours.contender ? peer.metric : (peer?.contender ?? '');
    return [
      {
        work,
        against,
        ours,
        peer,
        value,
        best,
        goal,
        isCeiling,
        isMet: isCeiling ? value <= goal : value >= goal,
      },
    ];
  });
}
