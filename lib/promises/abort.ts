// The two things that can cut a promise short: its signal, and its manager closing.

import { checkObject, wrongType } from '../base/check.js';
import type { Inside } from '../manager/inside.js';

export interface AbortOptions {
  signal?: AbortSignal;
}

/** As in Node's own promise APIs. */
class AbortError extends Error {
  override readonly name: string = 'AbortError';
  readonly code: string = 'ABORT_ERR';

  constructor(cause: unknown) {
    super('The operation was aborted', { cause });
  }
}

/** @internal */
export function signalOf(options: AbortOptions): AbortSignal | undefined {
  checkObject('options', options);
  const { signal } = options;
  if (signal !== undefined && !(typeof signal?.aborted === 'boolean' && 'addEventListener' in signal)) {
    throw wrongType('signal', signal, 'an AbortSignal');
  }
  return signal;
}

/** @internal Returns the signal, and throws if it has aborted. */
export function liveSignalOf(options: AbortOptions): AbortSignal | undefined {
  const signal = signalOf(options);
  if (signal?.aborted) throw new AbortError(signal.reason);
  return signal;
}

/** @internal Calls `fail` once, on an abort or a close, unless the function that it returns is called first. */
export function onCutShort(
  inside: Inside,
  signal: AbortSignal | undefined,
  fail: (error: Error) => void,
): () => void {
  function release(): void {
    unsubscribe();
    signal?.removeEventListener('abort', onAbort);
  }
  function onClosed(): void {
    release();
    fail(inside.closedError());
  }
  function onAbort(): void {
    release();
    fail(new AbortError(signal?.reason));
  }
  const unsubscribe = inside.onClosed(onClosed);
  signal?.addEventListener('abort', onAbort);
  return release;
}
