// Results from one target that have left its ring, and wait for a manage call to deliver them.

import { TimerError, type TimerErrorCode } from '../../util/base/errors.js';
import type { OnResult, TimerId } from '../../util/base/types.js';
import { Queue } from '../../util/containers/queue.js';
import type { Result } from '../ring/messages.js';

/** Beyond this many, refusals are only counted, so that a sender that never polls does not fill its memory. */
const MAX_LISTED_REFUSALS = 1024;

const REFUSALS: Partial<Record<Result, [TimerErrorCode, string]>> = {
  full: ['ERR_HTIMER_FULL', 'it holds maxTimers timers'],
  'no-handler': ['ERR_HTIMER_WRONG_WORKER', 'it does not serve that handler'],
  'worker-gone': ['ERR_HTIMER_WORKER_GONE', 'it is gone'],
};

/** `what` names the refused timers, and `advice` follows the reason. */
export function refusalError(target: number, result: Result, what: string, advice = ''): TimerError {
  const [code, reason] = REFUSALS[result] as [TimerErrorCode, string];
  return new TimerError(code, `worker ${target} refused ${what} with '${result}': ${reason}${advice}`);
}

export interface HeldResult {
  readonly onResult: OnResult<Result>;
  readonly result: Result;
  readonly id: TimerId;
  /** Whether it answers a request, unlike the end of a `notify` timer or a refusal that nobody asked about. */
  readonly isAnswer: boolean;
}

export class HeldResults {
  /** How many of the held results answer a request. */
  answers = 0;
  private readonly queue = new Queue<HeldResult>();
  private listedRefusals = 0;
  private unlistedRefusals = 0;

  constructor(private readonly target: number) {}

  length(): number {
    return this.queue.length;
  }

  take(): HeldResult {
    const held = this.queue.shift();
    if (held.isAnswer) this.answers--;
    return held;
  }

  holdEnd(onResult: OnResult<Result>, result: Result, id: TimerId): void {
    this.queue.push({ onResult, result, id, isAnswer: false });
  }

  /** Keeps a result for its callback. With no callback, only a refused add is kept, to be raised. */
  hold(onResult: OnResult<Result> | undefined, result: Result, id: TimerId, isAdd: boolean): void {
    if (onResult !== undefined) {
      this.queue.push({ onResult, result, id, isAnswer: true });
      this.answers++;
    } else if (isAdd && result !== 'added') {
      if (this.listedRefusals === MAX_LISTED_REFUSALS) {
        this.unlistedRefusals++;
      } else {
        this.listedRefusals++;
        this.queue.push({ onResult: this.raise, result, id, isAnswer: false });
      }
    }
  }

  private readonly raise = (result: Result, id: TimerId): never => {
    const others = this.unlistedRefusals === 0 ? '' : ` (and ${this.unlistedRefusals} later adds)`;
    this.listedRefusals--;
    this.unlistedRefusals = 0;
    throw refusalError(this.target, result, `timer ${id}${others}`, '. Pass onResult to handle refusals');
  };
}
