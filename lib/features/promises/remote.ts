import {
  type Internals,
  internalsOf,
  type Result,
  refusalError,
  type Unsent,
} from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import {
  type Abortable,
  AbortError,
  followSignal,
  leaveSignal,
  liveSignalOf,
} from '../../util/base/abort.js';
import { checkFunction, wrongType } from '../../util/base/check.js';
import type {
  AbortOptions,
  CancelResult,
  DataOf,
  OnResult,
  ResetResult,
  Target,
  TimerEnd,
  TimerId,
  TimerOptions,
} from '../../util/base/types.js';
import { type Linked, List } from '../../util/containers/list.js';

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
  return new Promise((resolve, reject) => {
    const call = new AwaitedAdd(timers, options, ADD_OPTIONS, resolve, reject);
    const { periodMs, missed, ref, onEnd } = options ?? {};
    if (onEnd !== undefined) checkFunction('onEnd', onEnd);
    else if (handler === null) throw wrongType('handler', handler, 'a name unless onEnd is given');
    const timerOptions = options && { periodMs, missed, ref, notify: onEnd !== undefined };
    let isAdded = false;
    function onResult(result: Result, id: TimerId): unknown {
      if (isAdded) return onEnd?.(result as TimerEnd, id);
      isAdded = true;
      return result === 'added'
        ? call.succeed(id)
        : call.fail(refusalError(timers.ownerOf(id), result, `timer ${id}`));
    }
    call.follow(call.internals.requests.add(worker, delayMs, handler, data, onResult, timerOptions));
  });
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export function asyncReset(
  timers: TimerManager,
  id: TimerId,
  delayMs: number,
  options?: AbortOptions,
): Promise<ResetResult> {
  return new Promise((resolve, reject) => {
    const call = new AwaitedCall(timers, options, CHANGE_OPTIONS, resolve, reject);
    call.follow(call.internals.requests.reset(id, delayMs, (result) => call.succeed(result as ResetResult)));
  });
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export function asyncCancel(
  timers: TimerManager,
  id: TimerId,
  options?: AbortOptions,
): Promise<CancelResult> {
  return new Promise((resolve, reject) => {
    const call = new AwaitedCall(timers, options, CHANGE_OPTIONS, resolve, reject);
    call.follow(call.internals.requests.cancel(id, (result) => call.succeed(result as CancelResult)));
  });
}

/** A manager's calls that have not settled. They reject when it closes. */
class OpenCalls extends List<AwaitedCall<never>> {
  constructor(readonly internals: Internals) {
    super();
    internals.onClosed(() => {
      while (this.first !== undefined) this.first.fail(internals.closedError());
    });
  }
}

const openCalls = new WeakMap<TimerManager, OpenCalls>();

function newOpenCalls(timers: TimerManager): OpenCalls {
  const calls = new OpenCalls(internalsOf(timers));
  openCalls.set(timers, calls);
  return calls;
}

/** One promise, from its request until it settles. */
class AwaitedCall<Value> implements Linked<AwaitedCall<never>>, Abortable {
  previous: AwaitedCall<never> | undefined = undefined;
  next: AwaitedCall<never> | undefined = undefined;
  readonly internals: Internals;
  /** The timer's id once the request is sent, and the request while it waits. It is undefined once the call has settled. */
  protected request: TimerId | Unsent | undefined = undefined;
  private readonly open: OpenCalls;
  private readonly signal: AbortSignal | undefined;

  constructor(
    timers: TimerManager,
    options: AbortOptions | undefined,
    known: readonly string[],
    private readonly resolve: (value: Value) => void,
    private readonly reject: (error: Error) => void,
  ) {
    this.open = openCalls.get(timers) ?? newOpenCalls(timers);
    this.internals = this.open.internals;
    this.signal = options === undefined ? undefined : liveSignalOf(options, known);
  }

  follow(request: TimerId | Unsent): void {
    this.request = request;
    this.open.push(this);
    followSignal(this.signal, this);
    if (typeof request === 'number') return;
    request.onLeft = (outcome) => {
      if (typeof outcome === 'number') this.request = outcome;
      else this.fail(outcome);
    };
  }

  succeed(value: Value): void {
    this.release();
    this.resolve(value);
  }

  fail(error: Error): void {
    if (typeof this.request === 'object') this.request.withdraw();
    this.release();
    this.reject(error);
  }

  abort(reason: unknown): void {
    this.fail(new AbortError(reason));
  }

  private release(): void {
    if (this.request === undefined) return;
    this.request = undefined;
    this.open.remove(this);
    leaveSignal(this.signal, this);
  }
}

class AwaitedAdd extends AwaitedCall<TimerId> {
  override abort(reason: unknown): void {
    if (typeof this.request === 'number') this.internals.requests.undoAdd(this.request);
    super.abort(reason);
  }
}
