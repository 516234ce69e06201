// Signals. However many operations wait on one, it has a single listener, and none once they are done.

import { builtin } from '../runtime/runtime.js';
import { assert } from './assert.js';
import { checkObject, checkOptionNames, wrongType } from './check.js';
import type { AbortOptions } from './types.js';

/** The error with which Node's own promise APIs reject on an abort. */
export class AbortError extends Error {
  override readonly name: string = 'AbortError';
  readonly code: string = 'ABORT_ERR';

  constructor(cause: unknown) {
    super('The operation was aborted', { cause });
  }
}

const isSignal = (value: AbortSignal | undefined): boolean =>
  typeof value?.aborted === 'boolean' && 'addEventListener' in value;

/** Checks the options, and returns their signal. With `known`, an option of any other name throws. */
export function signalOf(options: AbortOptions, known?: readonly string[]): AbortSignal | undefined {
  if (known === undefined) checkObject('options', options);
  else checkOptionNames(options, known);
  const { signal } = options;
  if (signal !== undefined && !isSignal(signal)) throw wrongType('signal', signal, 'an AbortSignal');
  return signal;
}

/** Returns the signal, and throws if it has aborted. */
export function liveSignalOf(options: AbortOptions, known: readonly string[]): AbortSignal | undefined {
  const signal = signalOf(options, known);
  if (signal?.aborted) throw new AbortError(signal.reason);
  return signal;
}

/** An operation that a signal can cut short. */
export interface Abortable {
  abort(reason: unknown): void;
}

interface Followers {
  readonly all: Set<Abortable>;
  readonly listener: () => void;
}

const followersOf = new WeakMap<AbortSignal, Followers>();

export function followSignal(signal: AbortSignal | undefined, operation: Abortable): void {
  DEV: assert(!signal?.aborted, 'a signal that is followed has not aborted');
  if (signal !== undefined) (followersOf.get(signal) ?? listenTo(signal)).all.add(operation);
}

export function leaveSignal(signal: AbortSignal | undefined, operation: Abortable): void {
  const followers = signal && followersOf.get(signal);
  if (signal === undefined || !followers?.all.delete(operation) || followers.all.size > 0) return;
  followersOf.delete(signal);
  signal.removeEventListener('abort', followers.listener);
}

function listenTo(signal: AbortSignal): Followers {
  const all = new Set<Abortable>();
  function listener(): void {
    for (const operation of all) {
      leaveSignal(signal, operation);
      operation.abort(signal.reason);
    }
  }
  // Node's helper adds a listener that an earlier one cannot silence with stopImmediatePropagation.
  const addAbortListener = builtin('events')?.addAbortListener;
  if (addAbortListener === undefined) signal.addEventListener('abort', listener);
  else addAbortListener(signal, listener);
  const followers = { all, listener };
  followersOf.set(signal, followers);
  return followers;
}

/** What a promise may wait on, and whose closing cuts it short. */
export interface Closable {
  /** Returns a function that unsubscribes. */
  onClosed(listener: () => void): () => void;
  closedError(): Error;
}

/** Calls `fail` once, on an abort or a close, unless the function that it returns is called first. */
export function onCutShort(
  owner: Closable,
  signal: AbortSignal | undefined,
  fail: (error: Error) => void,
): () => void {
  const operation: Abortable = { abort: (reason) => end(new AbortError(reason)) };
  const unsubscribe = owner.onClosed(() => end(owner.closedError()));
  followSignal(signal, operation);

  function release(): void {
    unsubscribe();
    leaveSignal(signal, operation);
  }
  function end(error: Error): void {
    release();
    fail(error);
  }
  return release;
}
