// What waits on its sender for room in a ring. Each outbox has one line for resets, cancels and notices, which gets any
// room first. Awaited adds wait behind that, in a line for each target.

import { checkFunction } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import type { OnResult, Target, TimerData, TimerId } from '../../util/base/types.js';
import { type Linked, List } from '../../util/containers/list.js';
import { WAITING_REQUESTS } from '../group/layout.js';
import type { Member } from '../member/member.js';
import { isNotice, type Result } from '../ring/messages.js';

/** The most requests that one line holds. Notices are never refused, and do not count. */
export const MAX_WAITING = 65_536;

export type ResultListener = OnResult<Result> | undefined;

export function checkedListener(onResult: unknown): ResultListener {
  if (onResult === undefined || onResult === null) return undefined;
  checkFunction('onResult', onResult);
  return onResult as ResultListener;
}

/** The fields of a record that has not been written yet. */
export class Unsent implements Linked<Unsent> {
  line: UnsentLine | undefined = undefined;
  previous: Unsent | undefined = undefined;
  next: Unsent | undefined = undefined;
  /** Is called with the timer's id once the record has left its line, or with an error if it is an add whose target has gone. */
  onLeft: ((outcome: TimerId | TimerError) => void) | undefined = undefined;

  constructor(
    readonly command: number,
    readonly subject: TimerData,
    readonly timeMs: number,
    readonly periodMs: number,
    readonly listener: ResultListener,
  ) {}

  /** Takes the request back, unless it has been sent. */
  withdraw(): void {
    this.line?.remove(this);
  }
}

export class UnsentLine {
  /** How many of those that wait are requests. */
  requests = 0;
  private readonly list = new List<Unsent>();

  /** `onChange` is called when the line has got its first request, or lost its last. */
  constructor(
    private readonly member: Member,
    private readonly onChange?: () => void,
  ) {}

  first(): Unsent | undefined {
    return this.list.first;
  }

  push(unsent: Unsent): Unsent {
    unsent.line = this;
    this.list.push(unsent);
    if (!isNotice(unsent.command)) this.count(1);
    return unsent;
  }

  /** A record that has been written must be published first. */
  remove(unsent: Unsent): void {
    unsent.line = undefined;
    this.list.remove(unsent);
    if (!isNotice(unsent.command)) this.count(-1);
  }

  private count(change: number): void {
    this.requests += change;
    // The shared words of a closed manager may be its successor's by now.
    if (!this.member.isOpen()) return;
    this.member.counts[WAITING_REQUESTS] += change;
    if (this.requests === Math.max(change, 0)) this.onChange?.();
  }
}

export const tooManyWaitingError = (target: Target): TimerError =>
  new TimerError(
    'ERR_HTIMER_FULL',
    `${MAX_WAITING} requests already wait for room at worker ${target}. Await some before you send more`,
  );
