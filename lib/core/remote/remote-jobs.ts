// What the timers of remote adds do when they are due. Timers that differ only in their data share one job.

import { type Job, type Journal, NOBODY, nullHandler, type Plan, type TimerCallback } from '../local/jobs.js';
import { EXPIRED } from '../local/outcomes.js';
import { Period } from '../local/period.js';
import * as message from '../ring/messages.js';
import { COMMAND_MASK, SENDER_SHIFT } from '../table/layout.js';
import type { Results } from './results.js';

export class RemoteJobs {
  /** By the add's command. */
  private readonly shared = new Map<number, { job: Job; senderLineage: number }>();

  constructor(
    /** The handlers, by their index in the group's list. One that this worker does not serve is undefined. */
    private readonly handlers: readonly (TimerCallback | undefined)[],
    private readonly results: Results,
    private readonly journal?: Journal,
  ) {}

  /** The handler that an add names, if this worker serves it. */
  handlerOf(command: number): TimerCallback | undefined {
    const handler = message.handlerOf(command & COMMAND_MASK);
    return handler === message.NULL_HANDLER ? nullHandler : this.handlers[handler];
  }

  /** The job of a timer that runs once. `command` has its sender in it. */
  jobOf(callback: TimerCallback, command: number, senderLineage: number): Job {
    const known = this.shared.get(command);
    if (known?.senderLineage === senderLineage) return known.job;
    const plan = this.planOf(callback, command, senderLineage);
    const job = plan.isRef && plan.notified === NOBODY && plan.journal === undefined ? callback : plan;
    this.shared.set(command, { job, senderLineage });
    return job;
  }

  periodicJobOf(
    callback: TimerCallback,
    command: number,
    senderLineage: number,
    timeMs: number,
    periodMs: number,
  ): Plan {
    const period = new Period(timeMs, periodMs, message.missedOf(command));
    return this.planOf(callback, command, senderLineage, period);
  }

  private planOf(callback: TimerCallback, command: number, senderLineage: number, period?: Period): Plan {
    const { journal } = this;
    const notified = message.wantsNotice(command) ? command >>> SENDER_SHIFT : NOBODY;
    const onEnd =
      notified === NOBODY || journal !== undefined ? undefined : this.notifier(notified, senderLineage);
    return { callback, period, isRef: message.keepsAlive(command), notified, onEnd, journal };
  }

  private notifier(sender: number, senderLineage: number): Plan['onEnd'] {
    return (id, outcome) => {
      const notice = outcome === EXPIRED ? message.EXPIRED_NOTICE : message.CANCELED_NOTICE;
      this.results.outbox(sender).sendNotice(senderLineage, notice, id);
    };
  }
}
