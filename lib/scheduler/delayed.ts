// Delayed events. Each is an ordinary timer of the port's manager, whose expiry waits for room as a send does.

import { ownCallback } from '../core/manager/internals.js';
import type { TimerManager } from '../core/manager/timer-manager.js';
import type { TimerId, TimerOptions } from '../util/base/types.js';
import { Waiter } from './admission/line.js';
import { PLAIN } from './channels/records.js';
import type { Receipts } from './dispatch/receipts.js';
import type { PortInternals } from './internals.js';

export class Delayed extends Waiter {
  id: TimerId = 0;
  /** Set for a periodic timer, which can be canceled while an expiry waits. */
  timers: TimerManager | undefined = undefined;
  /** Set for a periodic timer that skips a run while the event of its last run is in flight. */
  receipts: Receipts | undefined = undefined;

  override isWanted(): boolean {
    return this.timers === undefined || this.timers.deadline(this.id) !== undefined;
  }
}

export class DelayedEvents {
  private isUsed = false;

  constructor(
    private readonly timers: TimerManager,
    private readonly port: PortInternals,
  ) {}

  add(delayMs: number, delayed: Delayed, options: TimerOptions | undefined): TimerId {
    const { receipts } = this.port.endpoint.home;
    delayed.id = this.timers.add(delayMs, this.expire, delayed, options);
    this.isUsed = true;
    if (options?.periodMs === undefined) return delayed.id;
    delayed.timers = this.timers;
    if ((options.missed ?? 'burst') === 'burst') return delayed.id;
    delayed.receipts = receipts;
    delayed.onLeft = (wasTaken) => wasTaken || receipts.forget(delayed.tag);
    return delayed.id;
  }

  cancelAll(): void {
    if (this.isUsed)
      for (const delayed of this.port.manager.slots.argsOf(this.expire))
        this.timers.cancel((delayed as Delayed).id);
  }

  /** A periodic timer has at most one expiry that waits. */
  private readonly expire = ownCallback((delayed: Delayed): void => {
    const { port } = this;
    if (delayed.line !== undefined || delayed.receipts?.isAwaited(delayed.tag)) return;
    if (port.endpoint.router.isAbandoned(delayed.spec, delayed.hash)) {
      port.endpoint.dropExpiry(delayed);
      return;
    }
    delayed.tag = delayed.receipts?.expect() ?? PLAIN;
    port.room.put(port.room.own, delayed, true);
    port.publish();
  });
}
