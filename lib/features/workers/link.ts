// All that passes between a thread and its supervisor: its `workerData`, its messages, and a few shared words.

import type { MessagePort } from 'node:worker_threads';
import type { TimerGroup } from '../../core/group/group.js';
import { ringWorker, timerRunsOf } from '../../core/group/lifecycle.js';
import type { Internals } from '../../core/manager/internals.js';
import { atomics, int32View } from '../../util/runtime/shared.js';
import { repeatWithin } from '../../util/time/waiting.js';

const BEATS = 0;
const IS_OPEN = 1;
const CUT_SHORT = 2;
const ON_CLOSE = 3;
/** The only word that the supervisor writes. */
const REQUEST = 4;
const WORDS = 5;

/** `'blocked'` means that `onClose` has returned a promise, and the thread has not run a microtask since. */
const STAGES = ['none', 'ready', 'running', 'blocked', 'done'] as const;
/** How far a thread's `onClose` has come. */
type CloseStage = (typeof STAGES)[number];

const REQUESTS = ['none', 'onClose', 'end'] as const;
/** What the supervisor has asked of a thread: to call its `onClose`, or to close its manager. */
export type CloseRequest = (typeof REQUESTS)[number];

/** One side's view of the shared words. Unlike messages, they need no event loop on the thread. */
export function statusIn(words: Int32Array = int32View(new SharedArrayBuffer(4 * WORDS), 0, WORDS)) {
  const stage = (): CloseStage => STAGES[atomics.load(words, ON_CLOSE)];
  return {
    words,
    /** Gives a sign of life. The store is plain, since the reader only asks whether the count has moved. */
    beat: (): void => void words[BEATS]++,
    beats: (): number => atomics.load(words, BEATS),

    noteOpen: () => atomics.store(words, IS_OPEN, 1),
    /** The thread has found its manager closed, with so many handlers under way. */
    noteClosed(underWay: number): void {
      atomics.store(words, CUT_SHORT, underWay);
      atomics.store(words, IS_OPEN, 0);
    },
    /** Whether the thread has a manager that is open, as far as it knows. */
    isOpen: (): boolean => atomics.load(words, IS_OPEN) === 1,
    handlersCutShort: (): number => atomics.load(words, CUT_SHORT),

    ask: (request: CloseRequest) => atomics.store(words, REQUEST, REQUESTS.indexOf(request)),
    request: (): CloseRequest => REQUESTS[atomics.load(words, REQUEST)],

    setStage: (next: CloseStage) => atomics.store(words, ON_CLOSE, STAGES.indexOf(next)),
    stage,
    /** Whether `onClose` has begun and not ended. */
    isInOnClose: (): boolean => ['running', 'blocked'].includes(stage()),
  };
}

export type ThreadStatus = ReturnType<typeof statusIn>;

/** What `startWorkers` gives each thread, as `workerData.htimer`. */
export interface WorkerData {
  readonly group: TimerGroup;
  readonly workerId: number;
  readonly data: unknown;
  readonly hangMs: number;
  /** The words of the thread's `ThreadStatus`. */
  readonly status: Int32Array;
  /** The port for each `ThreadMessage`, and for each `CloseRequest`. It leaves `parentPort` to the program. */
  readonly port: MessagePort;
}

/** What a thread tells its supervisor: that it has attached, or what its `onClose` threw. */
export type ThreadMessage = 'attached' | { readonly thrown: unknown };

// Both sides of `hangMs`: a thread's signs of life, and the supervisor's checks for them.
//
//   a thread that                        shows life when
//   sleeps in wait(), or polls           its manager hears the doorbell, which each check rings
//   is inside one long manage call       a callback begins
//   has an event loop that turns         a timeout runs, even if nothing drives its manager

/** The thread's side. Timers' callbacks need no beat, since the group counts them already. */
export function startHeartbeat(internals: Internals, status: ThreadStatus, hangMs: number): void {
  const { member, callbacks } = internals.context;
  member.bell.subscribe({ lookAt: status.beat });
  callbacks.beforeEachCall(status.beat);
  internals.onClosed(repeatWithin(hangMs, status.beat));
}

/** The supervisor's side. Returns a check that says whether the thread has given no sign of life since the last check. */
export function silenceCheckOf(group: TimerGroup, workerId: number, status: ThreadStatus): () => boolean {
  let lastSigns = 0;
  return () => {
    const before = lastSigns;
    lastSigns = status.beats() + timerRunsOf(group, workerId);
    ringWorker(group, workerId);
    return lastSigns === before;
  };
}
