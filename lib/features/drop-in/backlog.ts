// The timeouts that are due on Node, and wait for the ticks and promise jobs of those before them.
//
// Jobs never run inside a manage call. Its frames would fill the stack trace of an error that a job makes, and
// leave no room for the async callers. So an immediate runs the timeouts. It runs all that are due, as Node's own
// timers do, so that no immediate which one of them sets comes before the next.

import type { Context } from '../../core/manager/internals.js';
import { Queue } from '../../util/containers/queue.js';
import { type Alarm, setRealAlarm } from '../../util/time/host.js';
import { Batch, MAX_MEMBERS, type Scheduled } from './batch.js';
import { sharedScope } from './context.js';

export class Backlog {
  /** By deadline, as the wheel gave them. */
  private readonly batches = new Queue<Batch>();
  private last: Batch | undefined = undefined;
  /** Set while there are batches. */
  private alarm: Alarm | undefined = undefined;
  /** The manager's tick when the first batch came. All that was due by then runs together. */
  private sinceTick = 0;
  private isRef = false;

  constructor(
    private readonly runJobs: () => void,
    private readonly context: Context,
  ) {}

  /** Whether it keeps the thread alive. */
  setRef(isRef: boolean): void {
    this.isRef = isRef;
    if (isRef) this.alarm?.keepAlive(true);
  }

  addOne(member: Scheduled, tick: number): void {
    if (this.last?.tick !== tick || this.last.end >= MAX_MEMBERS) this.add(new Batch(tick, 1));
    this.last?.add(member);
  }

  add(batch: Batch): void {
    this.batches.push(batch);
    this.last = batch;
    if (this.alarm !== undefined) return;
    this.sinceTick = this.context.time.currentTick;
    sharedScope.run(this.askForTurn, undefined, undefined);
  }

  private readonly askForTurn = (): void => {
    this.alarm = setRealAlarm(this.runAll, 0, this.isRef);
  };

  /** Node itself runs the jobs of the last timeout. A tick that throws leaves this call. */
  private readonly runAll = (): void => {
    try {
      // The manager's slice may have ended before it had handed all of them over.
      if (!this.context.agenda.isIdleAt(this.sinceTick)) return;
      for (let batch = this.first(); batch !== undefined; batch = this.first()) {
        batch.take().run();
        if (this.first() !== undefined) this.runJobs();
      }
    } finally {
      this.alarm = undefined;
      if (this.first() !== undefined) sharedScope.run(this.askForTurn, undefined, undefined);
    }
  };

  /** The first batch that has a member. */
  private first(): Batch | undefined {
    const { batches } = this;
    for (; batches.length > 0; batches.shift()) if (batches.peek().size > 0) return batches.peek();
    this.last = undefined;
    return undefined;
  }
}
