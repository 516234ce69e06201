// The timers of one thread's actors. Each is a kept flow timer from its `setTimer` to the end of its run, and its note
// tells the next thread how far it had come.
//
// What a start does to timers is only drafted, and takes effect once the start has succeeded.

import type { KeptFlowTimer, PinnedFlow, PinnedQueue } from '../../../scheduler/internals.js';
import type { TimerData } from '../../../util/base/types.js';
import * as format from '../shared/timer-format.js';
import type { Key, PendingTimer } from '../shared/types.js';
import { FailedStarts } from './failed-starts.js';
import type { TimerMeter } from './meter.js';
import type { Replies } from './replies.js';
import { TimerRuns } from './runs.js';

/** A start that sets the timer which woke it for no later than this has only restored it. */
const RESTORED_MS = 10;

/** What a start has done to the timer of one name. */
interface Draft {
  wasCleared: boolean;
  timer: KeptFlowTimer | undefined;
  delayMs: number;
}

export class ActorTimers {
  private readonly kept: PinnedQueue['timers'];
  readonly runs: TimerRuns;
  readonly failedStarts: FailedStarts;
  private readonly queue: PinnedQueue;
  private readonly replies: Replies;
  private readonly meter: TimerMeter | undefined;
  /** For each key whose start is under way. */
  private readonly drafts = new Map<PinnedFlow, Map<string, Draft> | undefined>();

  constructor(queue: PinnedQueue, replies: Replies, meter: TimerMeter | undefined) {
    this.meter = meter;
    this.queue = queue;
    this.kept = queue.timers;
    this.runs = new TimerRuns(queue.timers, meter);
    this.replies = replies;
    this.failedStarts = new FailedStarts(queue.timers, replies, meter);
  }

  set(flow: PinnedFlow, name: string, delayMs: number, data: TimerData): void {
    if (this.isStarting(flow)) {
      const timer = this.kept.prepare(flow, name, delayMs, data, format.DRAFT);
      Object.assign(this.newDraft(flow, name), { timer, delayMs });
    } else {
      const isNew = this.meter !== undefined && flow.timer(name) === undefined;
      this.kept.set(flow, name, delayMs, data);
      if (isNew) this.meter?.countTimers(1);
      this.runs.supersede(flow, name);
    }
  }

  clear(flow: PinnedFlow, name: string): void {
    if (this.isStarting(flow)) this.newDraft(flow, name).wasCleared = true;
    else this.remove(flow, name);
    this.runs.supersede(flow, name);
  }

  /** What `timersOf` shows, the earliest first. With both a method and an id, it looks at no other timer. */
  list(flow: PinnedFlow, method: string | undefined, id: Key | undefined): PendingTimer[] {
    const { kept } = this;
    const nowMs = kept.now();
    const isWanted = (name: string): boolean =>
      (method === undefined || format.methodIn(name) === method) &&
      (id === undefined || format.idIn(name) === id);
    const names = method !== undefined && id !== undefined ? [format.nameOf(method, id)] : this.namesOf(flow);
    return [...names]
      .filter(isWanted)
      .flatMap((name) => this.find(flow, name) ?? [])
      .sort((a, b) => kept.timeOf(a) - kept.timeOf(b))
      .map((timer) => {
        const { method, id, args } = format.infoOf(timer.name, timer.data);
        const remainingMs = Math.max(kept.timeOf(timer) - nowMs, 0);
        return { method, id, remainingMs, periodMs: format.planIn(timer.data)?.periodMs, args };
      });
  }

  /** `waking` is the timer that has begun the start, if it was no call. */
  beginStart(flow: PinnedFlow, waking: KeptFlowTimer | undefined): void {
    this.drafts.set(flow, undefined);
    if (waking !== undefined) this.setStage(waking, format.WAKING);
  }

  /** Returns the timer that is to run in the place of the waking one, if any. */
  finishStart(flow: PinnedFlow, waking: KeptFlowTimer | undefined): KeptFlowTimer | undefined {
    const drafts = this.takeDrafts(flow);
    const toRun = waking && this.afterStart(waking, drafts);
    for (const [name, { timer }] of drafts ?? []) {
      if (timer === undefined) this.remove(flow, name);
      else this.commit(timer);
    }
    this.failedStarts.forget(flow);
    this.runs.skipMissedPeriods(flow);
    return toRun;
  }

  failStart(flow: PinnedFlow, waking: KeptFlowTimer | undefined): void {
    for (const { timer } of this.takeDrafts(flow)?.values() ?? [])
      if (timer !== undefined) this.kept.discard(timer);
    if (waking !== undefined) this.setStage(waking, format.PENDING);
    this.failedStarts.add(flow, waking);
  }

  /** Settles the timers that a thread which has died was busy with. */
  takeOver(): void {
    const noted = this.kept.noted.splice(0);
    for (const timer of noted) this.settle(timer);
    for (const { record } of noted) this.queue.forgetIfUnused(record);
    this.meter?.recount();
  }

  /** The pending timer of a name, as the key's own code should see it. */
  private find(flow: PinnedFlow, name: string): KeptFlowTimer | undefined {
    const draft = this.drafts.get(flow)?.get(name);
    if (draft !== undefined) return draft.timer;
    const running = this.runs.periodicOf(flow);
    return running?.name === name ? running : (flow.timer(name) as KeptFlowTimer | undefined);
  }

  /** The names for which `find` may find a timer. */
  private namesOf(flow: PinnedFlow): Set<string> {
    const timers = [...this.kept.keptOf(flow), this.runs.periodicOf(flow) ?? []].flat();
    return new Set([...timers.map(({ name }) => name), ...(this.drafts.get(flow)?.keys() ?? [])]);
  }

  private remove(flow: PinnedFlow, name: string): void {
    this.meter?.noteClearing(flow, name);
    this.kept.clear(flow, name);
  }

  private settle(timer: KeptFlowTimer): void {
    const { kept } = this;
    const note = kept.noteOf(timer);
    const stage = format.stageIn(note);
    const isReplaced = timer.record.timer(timer.name) !== undefined;
    if (stage === format.RUNNING || stage === format.LAST_RUN || (stage === format.WAKING && isReplaced))
      this.replies.interrupted(timer);
    if (stage === format.DRAFT || stage === format.LAST_RUN || isReplaced) {
      kept.discard(timer);
    } else if (stage === format.RUNNING) {
      this.runs.follow(timer, true);
    } else {
      this.failedStarts.noteDeaths(timer.record, format.deathsIn(note) + Number(stage === format.WAKING));
      this.setStage(timer, format.PENDING);
      // If a periodic timer owes a retry, its entry has the time of the next period.
      const owesRetry = format.retriesIn(note) > 0 && format.planIn(timer.data)?.periodMs !== undefined;
      kept.armAt(timer, Math.min(kept.timeOf(timer), owesRetry ? kept.now() : Infinity));
    }
  }

  private setStage(timer: KeptFlowTimer, stage: number): void {
    const retries = format.retriesIn(this.kept.noteOf(timer));
    this.kept.setNote(timer, format.noteOf(stage, this.failedStarts.deathsOf(timer.record), retries));
  }

  private isStarting(flow: PinnedFlow): boolean {
    return this.drafts.size > 0 && this.drafts.has(flow);
  }

  /** It takes the place of any earlier one of that name, and remembers only whether that had cleared the timer. */
  private newDraft(flow: PinnedFlow, name: string): Draft {
    const drafts = this.drafts.get(flow) ?? new Map<string, Draft>();
    const earlier = drafts.get(name);
    const draft = { wasCleared: earlier?.wasCleared ?? false, timer: undefined, delayMs: 0 };
    if (earlier?.timer !== undefined) this.kept.discard(earlier.timer);
    this.drafts.set(flow, drafts.set(name, draft));
    return draft;
  }

  private takeDrafts(flow: PinnedFlow): Map<string, Draft> | undefined {
    const drafts = this.drafts.get(flow);
    this.drafts.delete(flow);
    return drafts;
  }

  private afterStart(
    waking: KeptFlowTimer,
    drafts: Map<string, Draft> | undefined,
  ): KeptFlowTimer | undefined {
    const draft = drafts?.get(waking.name);
    if (draft?.wasCleared) return undefined;
    this.meter?.noteDetaching(waking);
    this.kept.detach(waking);
    if (draft?.timer === undefined || draft.delayMs > RESTORED_MS) return waking;
    drafts?.delete(waking.name);
    this.kept.setNote(draft.timer, this.kept.noteOf(waking));
    this.kept.discard(waking);
    return draft.timer;
  }

  private commit(timer: KeptFlowTimer): void {
    this.kept.setNote(timer, format.PENDING);
    this.meter?.noteArming(timer, this.kept.timeOf(timer));
    this.kept.armAt(timer, this.kept.timeOf(timer));
  }
}
