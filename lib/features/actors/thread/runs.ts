// The runs of actors' timers, and what follows each: nothing, a retry, or the next period.
//
// A timer is armed again only once its run is over, so no runs pile up. A periodic timer has its next deadline in its
// kept entry from the start of each run, and a retry leaves that deadline as it is.

import type { KeptFlowTimer, PinnedFlow, PinnedQueue } from '../../../scheduler/internals.js';
import * as format from '../shared/timer-format.js';
import type { TimerMeter } from './meter.js';

/** For a key that has periodic timers. */
interface Pace {
  shortestPeriodMs: number;
  /** Periods that the key has missed before this are its own doing, and are not made up. */
  slowUntilMs: number;
}

export class TimerRuns {
  /** Periods from before this fell while there was no thread to run them, and are not made up either. */
  readyMs = 0;
  private readonly kept: PinnedQueue['timers'];
  private readonly meter: TimerMeter | undefined;
  /** The timers that are running, and whose plans still hold. */
  private readonly planned = new Map<PinnedFlow, KeptFlowTimer>();
  private paces: WeakMap<PinnedFlow, Pace> | undefined = undefined;

  constructor(kept: PinnedQueue['timers'], meter: TimerMeter | undefined) {
    this.meter = meter;
    this.kept = kept;
  }

  /** Its method is about to be entered. Returns false if the manager has closed, so that it is still pending. */
  begin(timer: KeptFlowTimer): boolean {
    const { kept } = this;
    this.meter?.noteDetaching(timer);
    kept.detach(timer);
    const plan = timer.record.timer(timer.name) === undefined ? format.planIn(timer.data) : undefined;
    if (plan === undefined) return kept.setNote(timer, format.LAST_RUN);
    const retries = format.retriesIn(kept.noteOf(timer));
    const isNewPeriod = plan.periodMs !== undefined && (retries === 0 || kept.hasCome(kept.timeOf(timer)));
    if (!kept.setNote(timer, format.noteOf(format.RUNNING, 0, isNewPeriod ? 0 : retries))) return false;
    if (isNewPeriod) this.moveToNextPeriod(timer, plan.periodMs, plan);
    this.planned.set(timer.record, timer);
    // A periodic timer is pending during its run too.
    if (plan.periodMs !== undefined) this.meter?.countTimers(1);
    return true;
  }

  finish(timer: KeptFlowTimer, hasFailed: boolean): void {
    if (this.planned.size > 0 && this.unplan(timer.record)) this.follow(timer, hasFailed);
    else this.kept.discard(timer);
  }

  /** Does what the plan of a timer says, after a run. */
  follow(timer: KeptFlowTimer, hasFailed: boolean): void {
    const { kept } = this;
    const { periodMs, retries: allowed } = format.planIn(timer.data) as format.RunPlan;
    const retries = format.retriesIn(kept.noteOf(timer)) + 1;
    const retryMs = hasFailed && retries <= allowed ? kept.now() + format.pauseBeforeTry(retries) : Infinity;
    const timeMs = Math.min(periodMs === undefined ? Infinity : kept.timeOf(timer), retryMs);
    if (timeMs === Infinity) {
      kept.discard(timer);
    } else {
      if (periodMs === undefined) kept.move(timer, timeMs);
      kept.setNote(timer, format.noteOf(format.PENDING, 0, retryMs === Infinity ? 0 : retries));
      this.meter?.noteArming(timer, timeMs);
      kept.armAt(timer, timeMs);
    }
  }

  /** A timer has been set or cleared, which ends the plan of any that runs under its name. */
  supersede(flow: PinnedFlow, name: string): void {
    const timer = this.planned.size > 0 ? this.planned.get(flow) : undefined;
    if (timer?.name !== name) return;
    this.unplan(flow);
    this.kept.setNote(timer, format.LAST_RUN);
  }

  /** The key's periodic timer that is running, and so is in no record. */
  periodicOf(flow: PinnedFlow): KeptFlowTimer | undefined {
    const timer = this.planned.get(flow);
    return timer && format.planIn(timer.data)?.periodMs !== undefined ? timer : undefined;
  }

  /** Has the key's turns timed from now on, if this is the plan of a periodic timer. */
  pace(flow: PinnedFlow, plan: format.RunPlan | undefined): void {
    if (plan?.periodMs === undefined) return;
    this.paces ??= new WeakMap();
    const pace = this.paces.get(flow) ?? { shortestPeriodMs: Infinity, slowUntilMs: 0 };
    pace.shortestPeriodMs = Math.min(pace.shortestPeriodMs, plan.periodMs);
    this.paces.set(flow, pace);
  }

  /** What to pass to `noteBusy` later. */
  busySince(flow: PinnedFlow): number | undefined {
    return this.paces?.has(flow) ? this.kept.now() : undefined;
  }

  noteBusy(flow: PinnedFlow, sinceMs: number): void {
    const pace = this.paces?.get(flow);
    if (pace !== undefined && this.kept.now() - sinceMs >= pace.shortestPeriodMs)
      this.skipMissedPeriods(flow);
  }

  skipMissedPeriods(flow: PinnedFlow): void {
    const pace = this.paces?.get(flow);
    if (pace !== undefined) pace.slowUntilMs = this.kept.now();
  }

  private unplan(flow: PinnedFlow): boolean {
    if (this.meter !== undefined && this.periodicOf(flow) !== undefined) this.meter.countTimers(-1);
    return this.planned.delete(flow);
  }

  private moveToNextPeriod(
    timer: KeptFlowTimer,
    periodMs: number,
    { missed = 'burst' }: format.RunPlan,
  ): void {
    const timeMs = this.kept.timeOf(timer);
    const isExcused = timeMs < Math.max(this.readyMs, this.paces?.get(timer.record)?.slowUntilMs ?? 0);
    this.kept.move(
      timer,
      this.kept.nextPeriod(timeMs, periodMs, isExcused && missed === 'burst' ? 'skip' : missed),
    );
  }
}
