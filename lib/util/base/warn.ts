// Warnings, for what goes wrong where there is no caller to throw to.

import { perThread } from '../runtime/runtime.js';

type Mistake =
  | 'HTIMER_NEVER_DRIVEN'
  | 'HTIMER_NO_HANDLER'
  | 'HTIMER_EVENT_DROPPED'
  | 'HTIMER_FLOW_OF_FAILED'
  | 'HTIMER_ON_CONNECTION_FAILED';

type Failure =
  | 'HTIMER_ACTOR_FAILED'
  | 'HTIMER_WORKER_DIED'
  | 'HTIMER_WORKER_STUCK'
  | 'HTIMER_CUT_SHORT'
  | 'HTIMER_REQUESTS_DROPPED'
  | 'HTIMER_WORKER_ABANDONED'
  | 'HTIMER_MESSAGES_DROPPED';

/** Each kind of warning is given once on a thread. */
export function warnOnce(code: Mistake, message: string): void {
  const given = perThread('warnings', () => new Set<string>());
  if (given.has(code)) return;
  given.add(code);
  warn(code, message);
}

/** A failure that nobody listens for is told each time that it happens. */
export function warn(code: Mistake | Failure, message: string): void {
  if (globalThis.process?.emitWarning === undefined) console.warn(`htimer: ${message}`);
  else process.emitWarning(message, { type: 'HtimerWarning', code });
}
