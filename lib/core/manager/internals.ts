// All that the package's other entry points may do with a manager, beyond its public methods.

import { wrongType } from '../../util/base/check.js';
import type { TimerError } from '../../util/base/errors.js';
import type { WorkSource } from '../../util/base/work.js';
import { perThread } from '../../util/runtime/runtime.js';
import type { Scope } from '../../util/runtime/scope.js';
import type { KeptEntries } from '../kept/kept-requests.js';
import type { Context } from '../local/context.js';
import type { Between } from '../local/slice.js';
import { SlotTimers } from '../local/slot-timers.js';
import { AwaitedRequests } from '../remote/awaited.js';
import type { ManagerParts } from './parts.js';

export { abandon, warnOfLostTimers } from '../kept/abandonment.js';
export { LeftTable } from '../kept/left-table.js';
export { workerOf } from '../local/ids.js';
export { ownCallback } from '../local/jobs.js';
export { checkMissed, checkPeriod, nextDeadline } from '../local/period.js';
export { callResolve } from '../local/slice.js';
export { Timings } from '../local/timings.js';
export { refusalError } from '../remote/held-results.js';
export type { Unsent } from '../remote/waiting.js';
export type { Result } from '../ring/messages.js';
export { Positions } from '../ring/ring.js';
export { type EntrySet, NO_ENTRY } from '../table/entries.js';
export type { Context, KeptEntries, SlotTimers };

export class Internals {
  /** What a source of work needs of its manager. */
  readonly context: Context = this.parts.context;
  /** This is undefined unless the group keeps its timers. */
  readonly keptEntries: KeptEntries | undefined = this.parts.keptEntries;
  readonly slots = new SlotTimers(this.context.time, this.parts.timers);
  readonly requests = new AwaitedRequests(this.parts.sender);

  constructor(private readonly parts: ManagerParts) {}

  /** Gives a source its turn in every manage call, until the function that this returns is called. */
  addSource(source: WorkSource): () => void {
    return this.parts.engine.addSource(source);
  }

  /** Calls `listener` when this thread finds the manager closed. Returns a function that unsubscribes. */
  onClosed(listener: () => void): () => void {
    return this.parts.engine.onClosed.subscribe(listener);
  }

  /** Lets a started manager poll for a moment after a message, which makes a quick exchange several times as fast. */
  allowSpinning(): void {
    this.parts.driver.allowSpinning();
  }

  /** Like `start`, with the callbacks' async context given, and with something to do between them. */
  start(scope?: Scope, between?: Between): void {
    this.parts.driver.start(scope, between);
  }

  /** How many handlers have begun and not ended. It works on a closed manager too. */
  underWay(): number {
    return this.parts.engine.underWay();
  }

  closedError(): TimerError {
    return this.context.member.closedError();
  }

  /** No work comes before this time. The time may be in the past, or Infinity. */
  nextWorkMs(): number {
    const { engine, timers } = this.parts;
    // The wheel's own tick would make a stop at each level on the way.
    return Math.min(timers.nextExpiry(), this.context.time.scale.toMs(engine.nextWorkTickBeside(timers)));
  }
}

const internalsOfManagers = perThread('managers', () => new WeakMap<object, Internals>());

export const register = (timers: object, internals: Internals): void =>
  void internalsOfManagers.set(timers, internals);

/** The way in for the package's other entry points. */
export function internalsOf(timers: object): Internals {
  const internals = internalsOfManagers.get(timers);
  if (internals === undefined) throw notAManager(timers);
  return internals;
}

function notAManager(value: unknown): Error {
  if (typeof (value as { manageTime?: unknown } | null)?.manageTime !== 'function') {
    return wrongType('timers', value, 'a TimerManager');
  }
  return new TypeError(
    'timers is a TimerManager of another release of htimer, or a proxy of one. Pass the manager itself, and see that npm ls htimer shows one version',
  );
}
