import {
  type Internals,
  internalsOf,
  type Result,
  refusalError,
  type Unsent,
  workerOf,
} from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { liveSignalOf, onCutShort } from '../../util/base/abort.js';
import { checkFunction, wrongType } from '../../util/base/check.js';
import type {
  AbortOptions,
  CancelResult,
  DataOf,
  OnResult,
  RemoteOptions,
  ResetResult,
  Target,
  TimerEnd,
  TimerId,
  TimerOptions,
} from '../../util/base/types.js';
import { Queue } from '../../util/containers/queue.js';

const CHANGE_OPTIONS = ['signal'];
const ADD_OPTIONS = ['signal', 'periodMs', 'missed', 'ref', 'onEnd'];

type AddOptions = TimerOptions &
  AbortOptions & {
    /** Hears how the timer has ended, as `notify` would. The handler may then be null. */
    onEnd?: OnResult<TimerEnd>;
  };

/**
 * Resolves with the id once the worker has armed the timer, and rejects if it refuses. The delay
 * counts from this call, however long the request waits for room. An abort withdraws the request,
 * or sends a cancel after it.
 */
export function asyncAdd<Name extends string, Types = unknown, Chosen extends Name = Name>(
  timers: TimerManager<Name, Types>,
  worker: Target,
  delayMs: number,
  handler: Chosen | null,
  data: NoInfer<DataOf<Types, Chosen>>,
  options?: AddOptions,
): Promise<TimerId> {
  return new Promise((resolve) => {
    const calls = openCallsOf(timers);
    const signal = options === undefined ? undefined : liveSignalOf(options, ADD_OPTIONS);
    const onEnd = options?.onEnd;
    if (onEnd !== undefined) checkFunction('onEnd', onEnd);
    else if (handler === null) throw wrongType('handler', handler, 'a name unless onEnd is given');
    const listener = onEnd === undefined ? calls.onAdded : firstAndRest(calls.onAdded, onEnd);
    const remoteOptions = options && remoteOptionsOf(options);
    const request = calls.requests.add(worker, delayMs, handler, data, listener, remoteOptions);
    calls.follow(request, resolve as Settle, signal, true);
  });
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export function asyncReset(
  timers: TimerManager,
  id: TimerId,
  delayMs: number,
  options?: AbortOptions,
): Promise<ResetResult> {
  return new Promise((resolve) => {
    const calls = openCallsOf(timers);
    const signal = options === undefined ? undefined : liveSignalOf(options, CHANGE_OPTIONS);
    calls.follow(calls.requests.reset(id, delayMs, calls.onResult), resolve as Settle, signal, false);
  });
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export function asyncCancel(
  timers: TimerManager,
  id: TimerId,
  options?: AbortOptions,
): Promise<CancelResult> {
  return new Promise((resolve) => {
    const calls = openCallsOf(timers);
    const signal = options === undefined ? undefined : liveSignalOf(options, CHANGE_OPTIONS);
    calls.follow(calls.requests.cancel(id, calls.onResult), resolve as Settle, signal, false);
  });
}

const remoteOptionsOf = ({ periodMs, missed, ref, onEnd }: AddOptions): RemoteOptions => ({
  periodMs,
  missed,
  ref,
  notify: onEnd !== undefined,
});

/** A listener that hands the result of an add to one function, and the timer's end to another. */
function firstAndRest(onAdded: OnResult<Result>, onEnd: OnResult<TimerEnd>): OnResult<Result> {
  let hasResult = false;
  return (result, id) => {
    if (hasResult) return onEnd(result as TimerEnd, id);
    hasResult = true;
    onAdded(result, id);
  };
}

type Settle = (outcome: unknown) => void;

/** Makes a promise reject through its `resolve`. The promise may have settled already. */
function reject(resolve: Settle, error: Error): void {
  const rejected = Promise.reject(error);
  rejected.catch(() => {});
  resolve(rejected);
}

/**
 * A manager's calls that await their results. A target answers in order, so a call is only its `resolve` in that target's
 * queue, and all calls share their listeners.
 */
class OpenCalls {
  readonly requests = this.internals.requests;
  private readonly byTarget: Queue<Settle>[];

  constructor(
    private readonly timers: TimerManager,
    private readonly internals: Internals,
  ) {
    this.byTarget = Array.from({ length: internals.context.member.group.layout.workers }, () => new Queue());
    internals.onClosed(() => {
      for (const queue of this.byTarget)
        while (queue.length > 0) reject(queue.shift(), internals.closedError());
    });
  }

  readonly onResult = (result: Result, id: TimerId): void => this.queueOf(id).shift()(result);

  readonly onAdded = (result: Result, id: TimerId): void => {
    const resolve = this.queueOf(id).shift();
    if (result === 'added') resolve(id);
    else reject(resolve, refusalError(workerOf(id), result, `timer ${id}`));
  };

  /** `request` is the timer's id if it has been sent. */
  follow(request: TimerId | Unsent, resolve: Settle, signal: AbortSignal | undefined, isAdd: boolean): void {
    if (typeof request === 'number' && signal === undefined) this.queueOf(request).push(resolve);
    else this.followClosely(request, resolve, signal, isAdd);
  }

  private followClosely(
    request: TimerId | Unsent,
    resolve: Settle,
    signal: AbortSignal | undefined,
    isAdd: boolean,
  ): void {
    const release = onCutShort(this.internals, signal, (error) => {
      reject(resolve, error);
      if (typeof request === 'object') request.withdraw();
      else if (isAdd) this.requests.undoAdd(request);
    });
    function settle(outcome: unknown): void {
      release();
      resolve(outcome);
    }
    const onLeft = (outcome: TimerId | Error): void => {
      if (typeof outcome !== 'number') return void reject(settle, outcome);
      request = outcome;
      this.queueOf(outcome).push(settle);
    };
    if (typeof request === 'number') onLeft(request);
    else request.onLeft = onLeft;
  }

  private queueOf(id: TimerId): Queue<Settle> {
    return this.byTarget[id === 0 ? this.timers.workerId : workerOf(id)];
  }
}

const openCalls = new WeakMap<TimerManager, OpenCalls>();

function openCallsOf(timers: TimerManager): OpenCalls {
  const calls = openCalls.get(timers);
  if (calls !== undefined) return calls;
  return openCalls.set(timers, new OpenCalls(timers, internalsOf(timers))).get(timers) as OpenCalls;
}
