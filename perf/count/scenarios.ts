// The calls whose instructions are counted. Each scenario has a process to itself, and a manual clock.
import { createGroup, type TimerId, TimerManager, TimerWheel } from 'htimer';
import { createScheduler, EventPort } from 'htimer/events';
import { expectCount, randomSource, shuffledKeys } from '../tools.js';

/** Makes many calls of one kind, checks what they did, and returns how many it made. */
export type Pass = () => number;

export interface Scenario {
  name: string;
  /** What each pass does, in the order in which `prepare` returns them and they run. */
  calls: string[];
  prepare(): Pass[] | Promise<Pass[]>;
}

const TIMERS = 16_384;
const DEADLINE_MS = 30_000;
/** Adds come in a stream, so this many share a deadline. */
const ADDS_A_MS = 1024;
const POLL_MS = 16;
/** A timer that expires is armed again for between this long and three times as long. */
const SHORTEST_MS = 2048;
/** Requests or events that are sent before the other side looks. */
const BATCH = 256;
const FLOWS = 1024;

const noop = (): void => {};
const deadlineOf = (key: number): number => DEADLINE_MS + ((key / ADDS_A_MS) | 0);
const randomOrder = (): Int32Array => shuffledKeys(TIMERS, randomSource());
const randomDelays = (): Int32Array => randomOrder().map((key) => SHORTEST_MS + (key % (2 * SHORTEST_MS)));
const firstDeadlineOf = (key: number): number => 1 + Math.floor((key * 2 * SHORTEST_MS) / TIMERS);

function local(): Pass[] {
  const timers = new TimerManager({ clock: 'manual' });
  const sessions = Array.from({ length: TIMERS }, (_, key) => ({ key }));
  const ids = new Float64Array(TIMERS);
  const order = randomOrder();
  function leaving(pending: number): number {
    expectCount('pending', timers.pending, pending);
    return TIMERS;
  }
  return [
    () => {
      for (let key = 0; key < TIMERS; key++) ids[key] = timers.addAt(deadlineOf(key), noop, sessions[key]);
      return leaving(TIMERS);
    },
    () => {
      for (let i = 0; i < TIMERS; i++) timers.resetAt(ids[order[i]] as TimerId, DEADLINE_MS + 1000);
      return leaving(TIMERS);
    },
    () => {
      for (let i = 0; i < TIMERS; i++) timers.cancel(ids[order[i]] as TimerId);
      return leaving(0);
    },
  ];
}

function polling(options: { monitor?: boolean } = {}): Pass[] {
  const timers = new TimerManager({ clock: 'manual', ...options });
  let expiries = 0;
  function rearm(delayMs: number, id: TimerId): void {
    timers.resetAt(id, timers.currentTime + delayMs);
    expiries++;
  }
  for (const [key, delayMs] of randomDelays().entries()) timers.addAt(firstDeadlineOf(key), rearm, delayMs);
  return [
    () => {
      expiries = 0;
      while (expiries < TIMERS && timers.pending > 0) timers.manageTime(timers.currentTime + POLL_MS);
      expectCount('pending', timers.pending, TIMERS);
      return expiries;
    },
  ];
}

function wheel(): Pass[] {
  const timers = new TimerWheel();
  const delays = randomDelays();
  for (let key = 0; key < TIMERS; key++) timers.schedule(key, firstDeadlineOf(key));
  return [
    () => {
      let expiries = 0;
      while (expiries < TIMERS && timers.size > 0) {
        const tick = timers.currentTick + POLL_MS;
        timers.advance(tick);
        for (let key = timers.takeExpired(); key !== -1; key = timers.takeExpired()) {
          timers.schedule(key, tick + delays[key]);
          expiries++;
        }
      }
      expectCount('pending', timers.size, TIMERS);
      return expiries;
    },
  ];
}

interface Pair {
  group: ReturnType<typeof createGroup>;
  near: TimerManager;
  far: TimerManager;
  /** Sends batch after batch, and waits for each to arrive. Returns how many were sent. */
  stream(sendBatch: (first: number) => void): number;
  onArrival(): void;
}

/** Two workers that take turns on this thread, so that a count covers the work of both. */
function pair(options: { keepTimers?: boolean } = {}): Pair {
  const group = createGroup({
    workers: 2,
    clock: 'manual',
    handlers: ['noop'],
    keepTimers: false,
    ...options,
  });
  const near = new TimerManager({ group, workerId: 0 });
  const far = new TimerManager({ group, workerId: 1, handlers: { noop } });
  let arrivals = 0;
  function stream(sendBatch: (first: number) => void): number {
    arrivals = 0;
    for (let sent = 0; sent < TIMERS; ) {
      sendBatch(sent);
      sent += BATCH;
      for (let turn = 0; arrivals < sent && turn < TIMERS; turn++) {
        far.process();
        near.process();
      }
      expectCount('arrivals', arrivals, sent);
    }
    return TIMERS;
  }
  return { group, near, far, stream, onArrival: (): void => void arrivals++ };
}

function remote({ near, far, stream, onArrival }: Pair): Pass[] {
  const ids = new Float64Array(TIMERS);
  const order = randomOrder();
  function add(first: number): void {
    for (let key = first; key < first + BATCH; key++)
      ids[key] = near.asyncAddAt(1, deadlineOf(key), 'noop', key, onArrival) as TimerId;
  }
  function cancel(first: number): void {
    for (let i = first; i < first + BATCH; i++) near.asyncCancel(ids[order[i]] as TimerId, onArrival);
  }
  const leaving = (pending: number, sendBatch: typeof add) => (): number => {
    const sent = stream(sendBatch);
    expectCount('pending on the target', far.pending, pending);
    return sent;
  };
  return [leaving(TIMERS, add), leaving(0, cancel)];
}

function events(): Pass[] {
  const { group, near, far, stream, onArrival } = pair();
  const scheduler = createScheduler(group, { queues: { stage: { schedule: 'pinned', workers: [1] } } });
  const producer = new EventPort(near, scheduler);
  new EventPort(far, scheduler, { handlers: { stage: onArrival } });
  function enqueue(first: number): void {
    for (let i = first; i < first + BATCH; i++) producer.enqueue('stage', i % FLOWS, i);
  }
  return [() => stream(enqueue)];
}

export const SCENARIOS: Scenario[] = [
  { name: 'local', calls: ['`addAt`', '`resetAt`', '`cancel`'], prepare: local },
  { name: 'polling', calls: ['expire and re-arm, polling'], prepare: polling },
  {
    name: 'monitored',
    calls: ['expire and re-arm, with `monitor`'],
    prepare: () => polling({ monitor: true }),
  },
  {
    name: 'remote',
    calls: ['a remote add, with its result', 'a remote cancel, with its result'],
    prepare: () => remote(pair()),
  },
  {
    name: 'kept',
    calls: ['a kept remote add, with its result', 'a kept remote cancel, with its result'],
    prepare: () => remote(pair({ keepTimers: true })),
  },
  { name: 'events', calls: ['an event through one pinned stage'], prepare: events },
  { name: 'wheel', calls: ['`TimerWheel`, expire and schedule again'], prepare: wheel },
];
