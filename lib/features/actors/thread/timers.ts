// The timers of one thread's actors, from `setTimer` to the end of their last runs. shared/kept-timer.ts has their stages.
//
// A timer is armed again only once its run is over, so no runs pile up. A periodic timer has its next deadline in its
// entry from the start of each run.

import {
  type Context,
  type Internals,
  type KeptEntries,
  NO_ENTRY,
  nextDeadline,
  ownCallback,
  Timings,
} from '../../../core/manager/internals.js';
import { TimerError } from '../../../util/base/errors.js';
import * as kept from '../shared/kept-timer.js';
import { TIMER_COUNT } from '../shared/protocol.js';
import type { TimerInfo } from '../shared/types.js';
import { ActorTimer, DueTimer, type Resident } from './resident.js';

const ONLY_ARGS = { periodMs: undefined, missed: undefined, retries: 0, retryMs: 0, hasArgs: true } as const;

export class ActorTimers {
  readonly entries = (this.manager.keptEntries as KeptEntries).entrySet(kept.ACTOR_TIMERS);
  /** For each timer that is due, the one that is NEXT after it. */
  readonly nextOf = new Map<ActorTimer, ActorTimer>();
  /** Periods from before this fell while there was no thread to run them, and are not made up. */
  readyMs = 0;
  private readonly time = this.manager.context.time;
  readonly meter = this.gauges && new TimerMeter(this.gauges, this.time);

  constructor(
    private readonly manager: Internals,
    private readonly gauges: Float64Array | undefined,
    private readonly onDue: (expiry: DueTimer) => void,
  ) {}

  set(owner: Resident, fields: kept.KeptTimer, timeMs: number): void {
    const old = owner.timer(kept.nameOf(fields.method, fields.id));
    const isMove =
      typeof old?.due === 'number' && !(old.plan ?? fields.plan ?? fields.args) && !this.nextOf.has(old);
    if (!isMove) return void this.install(this.draft(owner, fields, timeMs));
    this.entries.move(old.entry, timeMs);
    this.setNote(old, kept.PENDING);
    this.arm(old, timeMs);
  }

  /** Makes a timer that does not count yet. `install` or `discard` must follow. */
  draft(owner: Resident, fields: kept.KeptTimer, timeMs: number): ActorTimer {
    const entry = this.entries.put(timeMs, kept.valuesOf(fields), kept.DRAFT);
    if (entry !== NO_ENTRY) return this.onHeap(owner, fields, entry);
    this.manager.context.member.checkOpen();
    throw new TimerError(
      'ERR_HTIMER_FULL',
      'this thread has no room to keep another timer. Clear some, give them smaller arguments, or use more threads',
    );
  }

  onHeap(owner: Resident, { method, id, args, plan }: kept.KeptTimer, entry: number): ActorTimer {
    if (plan?.periodMs !== undefined) {
      const history = owner.needHistory();
      history.shortestPeriodMs = Math.min(history.shortestPeriodMs, plan.periodMs);
    }
    const withArgs = plan === undefined ? ONLY_ARGS : ({ ...plan, hasArgs: true } as const);
    return new ActorTimer(owner, kept.nameOf(method, id), args === undefined ? plan : withArgs, entry);
  }

  /** Arms a draft in the place of any timer of its name. */
  install(timer: ActorTimer, timeMs = this.dueMs(timer)): void {
    const old = timer.owner.timer(timer.name);
    if (old !== undefined) {
      this.setNote(timer, kept.PENDING | kept.IS_NEWER);
      this.clear(old);
    }
    this.setNote(timer, kept.PENDING);
    timer.owner.addTimer(timer);
    this.arm(timer, timeMs);
  }

  /** A run that is under way goes on, and is the last. */
  clear(timer: ActorTimer): void {
    this.setNext(timer, undefined);
    timer.owner.removeTimer(timer);
    this.disarm(timer);
    if (this.stageOf(timer) === kept.RUNNING) this.setNote(timer, kept.LAST_RUN);
    else this.discard(timer);
  }

  discard(timer: ActorTimer): void {
    this.meter?.countTimers(-Number(this.isPending(timer)));
    this.entries.remove(timer.entry);
    timer.entry = NO_ENTRY;
  }

  /** Has a draft take the place of a timer that is due, as that one's run begins. */
  setNext(timer: ActorTimer, draft: ActorTimer | undefined): void {
    const earlier = this.nextOf.size > 0 ? this.nextOf.get(timer) : undefined;
    if (earlier !== undefined && this.nextOf.delete(timer)) this.discard(earlier);
    if (draft === undefined) return;
    this.setNote(draft, kept.NEXT);
    this.nextOf.set(timer, draft);
  }

  /** Has a timer expire at a time. The deadline in its entry stays. */
  arm(timer: ActorTimer, timeMs: number): void {
    const { slots, context } = this.manager;
    if (!context.member.isOpen()) return;
    const tick = this.tickOf(timeMs);
    if (this.meter !== undefined && !this.hasCome(this.dueMs(timer))) this.meter.callTimes.delete(timer);
    if (typeof timer.due === 'number') return void slots.move(timer.due, tick);
    this.disarm(timer);
    timer.due = slots.restoreAt(tick, this.expire, timer);
  }

  readonly expire = ownCallback((timer: ActorTimer): void => {
    this.meter?.noteExpiry(timer);
    timer.due = new DueTimer(timer);
    this.onDue(timer.due);
  });

  /** Its method is about to be entered. Returns false if the manager has closed, so that it is still pending. */
  begin(timer: ActorTimer): boolean {
    const { plan } = timer;
    const next = this.nextOf.size > 0 ? this.nextOf.get(timer) : undefined;
    const failures = kept.failuresIn(this.noteOf(timer));
    const isNewPeriod = plan?.periodMs !== undefined && (failures === 0 || this.hasCome(this.timeOf(timer)));
    if (!this.setNote(timer, kept.noteOf(kept.RUNNING, isNewPeriod ? 0 : failures))) return false;
    this.disarm(timer);
    if (next !== undefined && this.nextOf.delete(timer)) this.install(next);
    else if (plan === undefined) this.clear(timer);
    else if (isNewPeriod) this.moveToNextPeriod(timer, plan.periodMs, plan);
    return true;
  }

  /** Does what is to follow a run: nothing, a retry, or the next period. */
  finish(timer: ActorTimer, hasFailed: boolean): void {
    const { plan } = timer;
    const failures = kept.failuresIn(this.noteOf(timer)) + 1;
    const isRetried = hasFailed && failures <= (plan?.retries ?? 0);
    const isPeriodic = plan?.periodMs !== undefined && this.timeOf(timer) !== Infinity;
    if (this.stageOf(timer) !== kept.RUNNING || !(isRetried || isPeriodic)) {
      timer.owner.removeTimer(timer);
      return void this.discard(timer);
    }
    const retryMs = this.now() + kept.pauseBeforeTry(failures);
    if (plan?.periodMs === undefined) this.entries.move(timer.entry, retryMs);
    else if (isRetried) this.replan(timer, { ...plan, retryMs });
    this.setNote(timer, kept.noteOf(kept.PENDING, isRetried ? failures : 0));
    this.arm(timer, this.dueMs(timer));
  }

  /** Notes how far a timer has come that has not begun to run. */
  setStage(timer: ActorTimer, stage: number): void {
    this.setNote(timer, kept.noteOf(stage, kept.failuresIn(this.noteOf(timer)), timer.owner.history?.deaths));
  }

  /** Whether a run of it is still to begin. */
  isPending(timer: ActorTimer, note = this.noteOf(timer)): boolean {
    const stage = kept.stageIn(note);
    return stage <= kept.WAKING || (stage === kept.RUNNING && timer.plan?.periodMs !== undefined);
  }

  /** When its next run is due. */
  dueMs(timer: ActorTimer): number {
    const note = this.noteOf(timer);
    const owesRetry =
      timer.plan?.periodMs !== undefined && kept.failuresIn(note) > 0 && kept.stageIn(note) !== kept.RUNNING;
    return Math.min(this.timeOf(timer), owesRetry ? (timer.plan as kept.RunPlan).retryMs : Infinity);
  }

  infoOf(timer: ActorTimer): TimerInfo {
    return timer.plan?.hasArgs ? kept.infoOf(this.read(timer)) : { ...kept.partsOf(timer.name), args: [] };
  }

  read({ entry }: ActorTimer): kept.KeptTimer {
    return kept.timerIn(this.entries.valuesOf(entry));
  }

  noteOf({ entry }: ActorTimer): number {
    return this.entries.noteOf(entry);
  }

  stageOf(timer: ActorTimer): number {
    return kept.stageIn(this.noteOf(timer));
  }

  /** Returns false if the manager is closed, and so writes nothing. */
  setNote(timer: ActorTimer, note: number): boolean {
    this.meter?.countTimers(Number(this.isPending(timer, note)) - Number(this.isPending(timer)));
    return this.entries.setNote(timer.entry, note);
  }

  now(): number {
    return this.time.present();
  }

  /** Whether a timer for this time would be due. */
  hasCome(timeMs: number, tick = this.time.presentTick()): boolean {
    return this.tickOf(timeMs) <= tick;
  }

  private tickOf(timeMs: number): number {
    return this.time.tickOf(Math.max(timeMs, 0));
  }

  private timeOf({ entry }: ActorTimer): number {
    return this.entries.timeOf(entry);
  }

  private disarm(timer: ActorTimer): void {
    if (typeof timer.due === 'number') this.manager.slots.cancel(timer.due);
    else if (timer.due !== undefined) timer.owner.leave(timer.due);
    timer.due = undefined;
  }

  /** A plan is among the values, so it takes a new entry. If there is no room for one, a successor makes the retry at once. */
  private replan(timer: ActorTimer, plan: kept.RunPlan): void {
    const values = kept.valuesOf({ ...this.read(timer), plan });
    const entry = this.entries.put(this.timeOf(timer), values, this.noteOf(timer) | kept.IS_NEWER);
    timer.plan = plan;
    if (entry === NO_ENTRY) return;
    this.entries.remove(timer.entry);
    timer.entry = entry;
  }

  private moveToNextPeriod(timer: ActorTimer, periodMs: number, { missed = 'burst' }: kept.RunPlan): void {
    const timeMs = this.timeOf(timer);
    const isExcused =
      missed === 'burst' && timeMs < Math.max(this.readyMs, timer.owner.needHistory().slowUntilMs);
    this.entries.move(timer.entry, nextDeadline(this.time, timeMs, periodMs, isExcused ? 'skip' : missed));
  }
}

/** Counts the timers, and measures their runs, for the option `monitor`. */
class TimerMeter {
  private readonly timings = new Timings(this.gauges);
  /** When the manage call began that found a timer due. It stays while the timer is behind, so that a wait for its own key does not count as undriven. */
  readonly callTimes = new WeakMap<ActorTimer, number>();

  constructor(
    private readonly gauges: Float64Array,
    private readonly time: Context['time'],
  ) {}

  noteExpiry(timer: ActorTimer): void {
    if (!this.callTimes.has(timer)) this.callTimes.set(timer, this.time.currentTime);
  }

  /** Returns a function to call as the run begins, which returns one to call as it ends. */
  prepareRun(timer: ActorTimer, timeMs: number): () => () => void {
    const { time, timings } = this;
    const dueMs = time.scale.toMs(time.tickOf(Math.max(timeMs, 0)));
    const callMs = this.callTimes.get(timer) ?? dueMs;
    return () => {
      const startMs = time.present();
      timings.noteStart(startMs - dueMs, callMs - dueMs);
      return () => timings.noteEnd(time.present() - startMs);
    };
  }

  countTimers(change: number): void {
    this.gauges[TIMER_COUNT] += change;
  }

  /** For a thread that has taken over. Until then, the count of the one before stands. */
  showTimers(count: number): void {
    this.gauges[TIMER_COUNT] = count;
  }
}
