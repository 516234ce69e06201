// What one start of an instance does to its key's timers. That is only drafted, and takes effect once the start has succeeded.
// After a failure, the timers that are due wait for a pause that doubles.

import { show } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import { type KeptTimer, PENDING, pauseBeforeTry, WAKING } from '../shared/kept-timer.js';
import type { Replies } from './replies.js';
import type { ActorTimer, Resident } from './resident.js';
import type { ActorTimers } from './timers.js';

/** A start that sets a due timer for no later than this has only restored it. */
const RESTORED_MS = 10;
const MAX_DEATHS = 3;

/** What a start has done to the timer of one name. */
interface Draft {
  wasCleared: boolean;
  timer: ActorTimer | undefined;
  isRestored: boolean;
}

export class Start {
  drafts: Map<string, Draft> | undefined = undefined;

  /** `waking` is the timer that has begun it, if no call has. */
  constructor(
    private readonly timers: ActorTimers,
    private readonly owner: Resident,
    private waking: ActorTimer | undefined,
  ) {
    if (waking !== undefined) timers.setStage(waking, WAKING);
  }

  set(fields: KeptTimer, timeMs: number, delayMs: number): void {
    const timer = this.timers.draft(this.owner, fields, timeMs);
    Object.assign(this.redraft(timer.name), { timer, isRestored: delayMs <= RESTORED_MS });
  }

  clear(name: string): void {
    this.redraft(name).wasCleared = true;
  }

  /** Returns the timer that is to run in the place of the waking one, if any. */
  succeed(): ActorTimer | undefined {
    const { timers, owner } = this;
    for (const [name, draft] of this.drafts ?? []) this.commit(name, draft);
    const { history } = owner;
    if (history === undefined) return this.waking;
    // The timers that were put off need wait no longer.
    if (history.failures > 0)
      for (const timer of dueTimersOf(timers, owner))
        if (typeof timer.due === 'number') timers.arm(timer, timers.dueMs(timer));
    Object.assign(history, { failures: 0, deaths: 0, nextStartMs: 0, slowUntilMs: timers.now() });
    return this.waking;
  }

  /** A start that a call has begun counts only while a timer waits for one. */
  fail(): void {
    const { timers, owner, waking } = this;
    for (const { timer } of this.drafts?.values() ?? []) if (timer !== undefined) timers.discard(timer);
    if (waking === undefined && !owner.history?.failures) return;
    const history = owner.needHistory();
    history.nextStartMs = timers.now() + pauseBeforeTry(++history.failures);
    if (waking === undefined) return;
    timers.setStage(waking, PENDING);
    timers.arm(waking, history.nextStartMs);
  }

  /** The new draft remembers only whether an earlier one of its name had cleared the timer. */
  private redraft(name: string): Draft {
    this.drafts ??= new Map();
    const earlier = this.drafts.get(name);
    const draft = { wasCleared: earlier?.wasCleared ?? false, timer: undefined, isRestored: false };
    if (earlier?.timer !== undefined) this.timers.discard(earlier.timer);
    this.drafts.set(name, draft);
    return draft;
  }

  /** A timer that is due still gets its run, unless the start has cleared it. */
  private commit(name: string, { wasCleared, timer, isRestored }: Draft): void {
    const { timers } = this;
    const old = this.owner.timer(name);
    const isOwed =
      old !== undefined && !wasCleared && (old === this.waking || timers.hasCome(timers.dueMs(old)));
    if (old === this.waking && (isRestored || !isOwed)) this.waking = isOwed ? timer : undefined;
    if (timer === undefined) {
      if (old !== undefined) timers.clear(old);
    } else if (!isOwed) {
      timers.install(timer);
    } else if (isRestored) {
      const stage = timers.stageOf(old);
      timers.install(timer, timers.dueMs(old));
      timers.setStage(timer, stage);
    } else {
      timers.setNext(old, timer);
    }
  }
}

/** Whether a timer that is due may start its key now. If not, this has put it off or given it up. */
export function mayWake(timer: ActorTimer, timers: ActorTimers, replies: Replies): boolean {
  const { owner } = timer;
  const { history } = owner;
  if (history === undefined || (history.deaths < MAX_DEATHS && timers.hasCome(history.nextStartMs)))
    return true;
  if (history.deaths < MAX_DEATHS) {
    timers.arm(timer, history.nextStartMs);
    return false;
  }
  const message = `a timer of actor ${show(owner.key)} was given up, since ${MAX_DEATHS} threads have died while it started`;
  history.deaths = 0;
  for (const due of dueTimersOf(timers, owner)) {
    replies.fault(owner.key, new TimerError('ERR_HTIMER_GIVEN_UP', message), timers.infoOf(due));
    timers.clear(due);
  }
  return false;
}

/** The earliest first. */
function dueTimersOf(timers: ActorTimers, owner: Resident): ActorTimer[] {
  const due = owner.allTimers().filter((timer) => timers.hasCome(timers.dueMs(timer)));
  return due.sort((a, b) => timers.dueMs(a) - timers.dueMs(b));
}
