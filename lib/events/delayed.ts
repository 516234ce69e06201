// Delayed events. Each is an ordinary timer of the port's manager, whose expiry waits for room as a send does.

import type { TimerId, TimerOptions } from '../base/types.js';
import { type Inside, ownCallback } from '../manager/inside.js';
import type { TimerManager } from '../manager/timer-manager.js';
import type { Draft, Waiter } from './local/lines.js';
import type { Station } from './local/station.js';

export class Delayed implements Waiter {
  readonly draft: Draft;
  id: TimerId = 0;
  /** A periodic timer has at most one expiry that waits. */
  isWaiting = false;
  previous: Waiter | undefined = undefined;
  next: Waiter | undefined = undefined;
  /** Set if the timer is periodic, and so can be canceled while an expiry waits. */
  private readonly timers: TimerManager | undefined;

  constructor(draft: Draft, timers: TimerManager | undefined) {
    this.draft = draft;
    this.timers = timers;
  }

  isWanted(): boolean {
    return this.timers === undefined || this.timers.deadline(this.id) !== undefined;
  }

  onLeft(): void {
    this.isWaiting = false;
  }
}

export class DelayedEvents {
  private readonly timers: TimerManager;
  private readonly inside: Inside;
  private readonly station: Station;
  private isUsed = false;

  constructor(timers: TimerManager, inside: Inside, station: Station) {
    this.timers = timers;
    this.inside = inside;
    this.station = station;
  }

  add(delayMs: number, draft: Draft, options: TimerOptions | undefined): TimerId {
    const delayed = new Delayed(draft, options?.periodMs === undefined ? undefined : this.timers);
    delayed.id = this.timers.add(delayMs, this.expire, delayed, options);
    this.isUsed = true;
    return delayed.id;
  }

  cancelAll(): void {
    if (this.isUsed)
      for (const delayed of this.inside.argsOf(this.expire)) this.timers.cancel((delayed as Delayed).id);
  }

  private readonly expire = ownCallback((delayed: Delayed): void => {
    if (delayed.isWaiting || this.station.offer(delayed.draft)) return;
    delayed.isWaiting = true;
    this.station.wait(delayed);
  });
}
