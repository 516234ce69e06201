// The keys that have a timer due and cannot get an instance. Each is tried again after a pause, and in the end its
// timers are given up.

import type { KeptFlowTimer, PinnedFlow, PinnedQueue } from '../../../scheduler/internals.js';
import { show } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import { pauseBeforeTry } from '../shared/timer-format.js';
import type { TimerMeter } from './meter.js';
import type { Replies } from './replies.js';

const MAX_FAILURES = 20;
const MAX_DEATHS = 3;

interface Trouble {
  failures: number;
  deaths: number;
  nextTryMs: number;
}

export class FailedStarts {
  private readonly kept: PinnedQueue['timers'];
  private readonly replies: Replies;
  private readonly meter: TimerMeter | undefined;
  private readonly byFlow = new Map<PinnedFlow, Trouble>();

  constructor(kept: PinnedQueue['timers'], replies: Replies, meter: TimerMeter | undefined) {
    this.meter = meter;
    this.kept = kept;
    this.replies = replies;
  }

  deathsOf(flow: PinnedFlow): number {
    return this.byFlow.get(flow)?.deaths ?? 0;
  }

  noteDeaths(flow: PinnedFlow, deaths: number): void {
    if (deaths > this.deathsOf(flow)) this.troubleOf(flow).deaths = deaths;
  }

  /** Whether a timer that is due may start its key now. If not, this has put it off or given it up. */
  mayTry(timer: KeptFlowTimer): boolean {
    const trouble = this.byFlow.get(timer.record);
    if (trouble === undefined) return true;
    if (trouble.deaths >= MAX_DEATHS)
      this.giveUp(timer.record, `${MAX_DEATHS} threads have died while it started`);
    else if (!this.kept.hasCome(trouble.nextTryMs)) this.kept.armAt(timer, trouble.nextTryMs);
    else return true;
    return false;
  }

  /** A start that a call has begun counts only while a timer waits for one, so that a bad key leaves nothing behind. */
  add(flow: PinnedFlow, waking: KeptFlowTimer | undefined): void {
    if (waking === undefined && !this.byFlow.has(flow)) return;
    const trouble = this.troubleOf(flow);
    trouble.nextTryMs = this.kept.now() + pauseBeforeTry(++trouble.failures);
    if (trouble.failures >= MAX_FAILURES)
      this.giveUp(flow, `it has failed to start ${MAX_FAILURES} times in a row`);
    else if (waking !== undefined) this.kept.armAt(waking, trouble.nextTryMs);
  }

  /** A start has succeeded, and the timers that were put off need wait no longer. */
  forget(flow: PinnedFlow): void {
    if (this.byFlow.size === 0 || !this.byFlow.delete(flow)) return;
    for (const timer of this.dueTimersOf(flow))
      if (typeof timer.due === 'number') this.kept.armAt(timer, this.kept.timeOf(timer));
  }

  private troubleOf(flow: PinnedFlow): Trouble {
    const trouble = this.byFlow.get(flow) ?? { failures: 0, deaths: 0, nextTryMs: 0 };
    this.byFlow.set(flow, trouble);
    return trouble;
  }

  private giveUp(flow: PinnedFlow, reason: string): void {
    const message = `a timer of actor ${show(flow.flow)} was given up, since ${reason}`;
    const error = new TimerError('ERR_HTIMER_GIVEN_UP', message);
    this.byFlow.delete(flow);
    for (const timer of this.dueTimersOf(flow)) {
      this.replies.fault(flow.flow, error, timer);
      this.meter?.noteClearing(flow, timer.name);
      this.kept.clear(flow, timer.name);
    }
  }

  /** The earliest first. */
  private dueTimersOf(flow: PinnedFlow): KeptFlowTimer[] {
    const { kept } = this;
    const due = kept
      .keptOf(flow)
      .filter((timer) => typeof timer.due !== 'number' || kept.hasCome(kept.timeOf(timer)));
    return due.sort((a, b) => kept.timeOf(a) - kept.timeOf(b));
  }
}
