// A manager's calls on its own timers. It checks their arguments, and settles the one case in which
// local and remote work meet: an id whose add is still in a ring.

import { checkFunction } from '../base/check.js';
import { TimerError } from '../base/errors.js';
import type { Finished, TimerId, TimerOptions } from '../base/types.js';
import { wantsRef } from '../base/warn.js';
import type { Member } from '../group/member.js';
import type { Context } from '../local/context.js';
import { checkedOwner, slotOf } from '../local/ids.js';
import type { Callback, Job } from '../local/jobs.js';
import type { LocalTimers, Page } from '../local/local-timers.js';
import { checkTimerOptions, Period, TIMER_OPTIONS } from '../local/period.js';
import type { Timeline } from '../local/timeline.js';
import type { Requests } from '../remote/requests.js';

export class LocalCalls {
  private readonly member: Member;
  private readonly time: Timeline;
  private readonly timers: LocalTimers;
  private readonly requests: Requests;

  constructor({ member, time }: Context, timers: LocalTimers, requests: Requests) {
    this.member = member;
    this.time = time;
    this.timers = timers;
    this.requests = requests;
  }

  add(timeMs: number, callback: Callback, arg: unknown, options: TimerOptions | undefined): TimerId {
    return this.timers.slots.idOf(this.addSlot(timeMs, callback, arg, options));
  }

  /** An add that returns the timer's slot. */
  addSlot(timeMs: number, callback: Callback, arg: unknown, options: TimerOptions | undefined): number {
    checkFunction('callback', callback);
    const job = options === undefined ? callback : this.jobOf(timeMs, callback, options);
    this.member.checkOpen();
    return this.timers.add(this.time.scale.ceil(timeMs), job, arg);
  }

  reset(id: TimerId, timeMs: number): 'reset' | Finished {
    const page = this.livePage(id);
    return page === undefined ? this.resetOther(id, timeMs) : this.timers.reset(page, slotOf(id), timeMs);
  }

  cancel(id: TimerId): 'canceled' | Finished {
    const page = this.livePage(id);
    return page === undefined ? this.cancelOther(id) : this.timers.cancel(page, slotOf(id));
  }

  deadline(id: TimerId): number | undefined {
    const { timers } = this;
    if (this.livePage(id) !== undefined)
      return timers.isPending(slotOf(id)) ? timers.deadlineOf(slotOf(id)) : undefined;
    this.checkOwn(id);
    const { scale } = this.time;
    const timeMs = this.member.isOpen() ? this.requests.timeInRing(id) : undefined;
    return timeMs === undefined ? undefined : scale.toMs(scale.ceil(timeMs));
  }

  private jobOf(timeMs: number, callback: Callback, options: TimerOptions): Job {
    checkTimerOptions(options, this.time.scale.maxMs, TIMER_OPTIONS);
    const { periodMs, missed } = options;
    const isRef = wantsRef(options);
    if (periodMs === undefined && isRef) return callback;
    const period = periodMs === undefined ? undefined : new Period(timeMs, periodMs, missed);
    return { callback, period, isRef, onEnd: undefined };
  }

  // These two are apart, so that the common case stays small enough for V8 to inline all of it.

  private resetOther(id: TimerId, timeMs: number): 'reset' | Finished {
    return this.whyNotLive(id) ?? this.reset(id, timeMs);
  }

  private cancelOther(id: TimerId): 'canceled' | Finished {
    return this.whyNotLive(id) ?? this.cancel(id);
  }

  /** Undefined for anything but the id of a pending or running timer here, and once closed. */
  private livePage(id: TimerId): Page | undefined {
    return typeof id === 'number' && this.member.isOpen() ? this.timers.slots.livePage(id) : undefined;
  }

  /** Checks an id, and applies its add if that is still in a ring. Returns undefined if it is live then. */
  private whyNotLive(id: TimerId): Finished | undefined {
    this.checkOwn(id);
    if (!this.member.isOpen()) return 'stale';
    this.requests.applyAddEarly(id);
    return this.livePage(id) === undefined ? this.timers.slots.outcomeOf(id) : undefined;
  }

  private checkOwn(id: TimerId): void {
    const { worker, group } = this.member;
    const owner = checkedOwner(id, worker, group.layout.workers);
    if (owner === worker) return;
    throw new TimerError(
      'ERR_HTIMER_WRONG_WORKER',
      `id ${id} names a timer of worker ${owner}, and this is worker ${worker}. Use asyncCancel or asyncReset`,
    );
  }
}
