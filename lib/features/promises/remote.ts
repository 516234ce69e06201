import type { Internals, PreparedRequest, Result } from '../../core/manager/internals.js';
import { internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { liveSignalOf, onCutShort } from '../../util/base/abort.js';
import type {
  AbortOptions,
  CancelResult,
  DataOf,
  ResetResult,
  Target,
  TimerId,
  TimerOptions,
} from '../../util/base/types.js';
import { linesOf } from './lines.js';

const CHANGE_OPTIONS = ['signal'];
const ADD_OPTIONS = ['signal', 'periodMs', 'missed', 'ref'];

/**
 * Resolves with the id once the worker has armed the timer, and rejects if it refuses. The delay
 * counts from this call, however long the request waits for room. An abort withdraws the request,
 * or sends a cancel after it.
 */
export async function asyncAdd<Name extends string, Types = unknown, Chosen extends Name = Name>(
  timers: TimerManager<Name, Types>,
  worker: Target,
  delayMs: number,
  handler: Chosen,
  data: NoInfer<DataOf<Types, Chosen>>,
  options: TimerOptions & AbortOptions = {},
): Promise<TimerId> {
  const internals = internalsOf(timers);
  const signal = liveSignalOf(options, ADD_OPTIONS);
  const { periodMs, missed, ref } = options;
  const add = internals.requests.add(worker, delayMs, handler, data, { periodMs, missed, ref });

  let id: TimerId | null = null;
  const send: PreparedRequest = (onResult) => {
    id = add(onResult);
    return id;
  };
  const result = await request(
    internals,
    worker,
    signal,
    send,
    () => id !== null && internals.requests.cancelSoon(id),
  );
  if (result !== 'added') throw internals.requests.refusalError(id ?? 0, result);
  return id ?? 0;
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export async function asyncReset(
  timers: TimerManager,
  id: TimerId,
  delayMs: number,
  options: AbortOptions = {},
): Promise<ResetResult> {
  const internals = internalsOf(timers);
  const signal = liveSignalOf(options, CHANGE_OPTIONS);
  const reset = internals.requests.reset(id, delayMs);
  return request(internals, timers.ownerOf(id), signal, reset) as Promise<ResetResult>;
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export async function asyncCancel(
  timers: TimerManager,
  id: TimerId,
  options: AbortOptions = {},
): Promise<CancelResult> {
  const internals = internalsOf(timers);
  const signal = liveSignalOf(options, CHANGE_OPTIONS);
  const cancel = internals.requests.cancel(id);
  return request(internals, timers.ownerOf(id), signal, cancel) as Promise<CancelResult>;
}

/** Calls `send` when its turn comes, until that finds room, and resolves with the result. */
function request(
  internals: Internals,
  target: Target,
  signal: AbortSignal | undefined,
  send: PreparedRequest,
  undo?: () => void,
): Promise<Result> {
  const lines = linesOf(internals);
  lines.checkRoom(target);
  return new Promise((resolve, reject) => {
    const release = onCutShort(internals, signal, (error) => {
      lines.leave(target, attempt);
      undo?.();
      reject(error);
    });
    function onResult(result: Result): void {
      release();
      resolve(result);
    }
    function attempt(): boolean {
      try {
        return send(onResult) !== null;
      } catch (error) {
        release();
        reject(error);
        return true;
      }
    }
    lines.join(target, attempt);
  });
}
