import type { Engine } from '../manager/engine.js';
import { CANCEL, ONE_SHOT, RESET, type Result } from '../manager/messages.js';
import { refusalError } from '../manager/results.js';
import { engineOf, type TimerManager } from '../timer-manager.js';
import type {
  CancelResult,
  OnResult,
  ResetResult,
  Target,
  TimerData,
  TimerId,
  TimerOptions,
} from '../types.js';
import { linesOf } from './lines.js';
import { type AbortOptions, liveSignalOf, watch } from './watch.js';

/**
 * Resolves with the id once the worker has armed the timer, and rejects if it refuses. The delay
 * counts from this call, however long the request waits for room. An abort withdraws the request,
 * or sends a cancel after it.
 */
export async function asyncAdd<Name extends string>(
  timers: TimerManager<Name>,
  worker: Target,
  delayMs: number,
  handler: NoInfer<Name>,
  data: TimerData,
  options: TimerOptions & AbortOptions = {},
): Promise<TimerId> {
  const engine = engineOf(timers);
  const { sender, time } = engine;
  const signal = liveSignalOf(options);
  const timeMs = time.deadlineAfter(delayMs);
  const { periodMs, missed } = options;
  const command = sender.checkAdd(worker, handler, data, undefined, { periodMs, missed });
  // The caller may reuse its bytes while the request waits.
  const ownData = typeof data === 'object' ? Uint8Array.from(data) : data;

  let id = 0 as TimerId;
  const send = (onResult: OnResult<Result>): boolean => {
    id = sender.sendAdd(worker, command, timeMs, periodMs ?? ONE_SHOT, ownData, onResult) ?? 0;
    return id !== 0;
  };
  const result = await request(engine, worker, signal, send, () => {
    const outbox = id === 0 || !engine.guard.isOpen() ? undefined : sender.route(sender.ownerOf(id), CANCEL);
    outbox?.sendSoon(CANCEL, id);
  });
  if (result !== 'added') throw refusalError(sender.ownerOf(id), result, `timer ${id}`);
  return id;
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export async function asyncReset(
  timers: TimerManager,
  id: TimerId,
  delayMs: number,
  options: AbortOptions = {},
): Promise<ResetResult> {
  const engine = engineOf(timers);
  return change(engine, RESET, id, engine.time.deadlineAfter(delayMs), options) as Promise<ResetResult>;
}

/** Resolves with the result. An abort withdraws the request only if it is still waiting for room. */
export async function asyncCancel(
  timers: TimerManager,
  id: TimerId,
  options: AbortOptions = {},
): Promise<CancelResult> {
  return change(engineOf(timers), CANCEL, id, 0, options) as Promise<CancelResult>;
}

function change(
  engine: Engine,
  command: number,
  id: TimerId,
  timeMs: number,
  options: AbortOptions,
): Promise<Result> {
  const signal = liveSignalOf(options);
  const owner = engine.sender.ownerOf(id);
  engine.guard.checkOpen();
  const outbox = engine.exchange.outbox(owner);
  return request(engine, owner, signal, (onResult) => outbox.sendChange(command, id, timeMs, onResult));
}

/** Calls `send` when its turn comes, until that finds room, and resolves with the result. */
function request(
  engine: Engine,
  target: Target,
  signal: AbortSignal | undefined,
  send: (onResult: OnResult<Result>) => boolean,
  onCutShort?: () => void,
): Promise<Result> {
  const lines = linesOf(engine);
  lines.checkRoom(target);
  return new Promise((resolve, reject) => {
    const unwatch = watch(engine, signal, (error) => {
      lines.leave(target, attempt);
      onCutShort?.();
      reject(error);
    });
    function onResult(result: Result): void {
      unwatch();
      resolve(result);
    }
    function attempt(): boolean {
      try {
        return send(onResult);
      } catch (error) {
        unwatch();
        reject(error);
        return true;
      }
    }
    lines.join(target, attempt);
  });
}
