// The timeouts that are due on Node, and wait for the ticks and promise jobs of those before them.
//
// Jobs never run inside a manage call. Its frames would fill the stack trace of an error that a job makes, and
// leave no room for the async callers. So a manage call runs at most one timeout, and an immediate runs the rest.

import { Queue } from '../../util/containers/queue.js';
import { realNow } from '../../util/time/fakes.js';
import { type Alarm, setRealAlarm } from '../../util/time/host.js';
import { Batch, MAX_MEMBERS, type Scheduled } from './batch.js';
import { sharedScope } from './context.js';

/** The event loop gets its turn after this long. */
const SLICE_MS = 1;
/** Reading the clock costs about as much as a short callback, so it is read after this many. */
const RUNS_PER_READING = 16;

const resolved = Promise.resolve();

export class Backlog {
  /** By deadline, as the wheel gave them. */
  private readonly batches = new Queue<Batch>();
  private last: Batch | undefined = undefined;
  /** Set while there are batches. */
  private alarm: Alarm | undefined = undefined;
  /** Whether the manage calls of this turn of the loop have run a timeout. */
  private hasRun = false;
  private isRef = false;

  constructor(private readonly runJobs: () => void) {}

  /** Whether it keeps the thread alive. */
  setRef(isRef: boolean): void {
    this.isRef = isRef;
    if (isRef) this.alarm?.keepAlive(true);
  }

  /** Runs a timeout at once, unless it has something to wait for. */
  addOne(member: Scheduled, tick: number): void {
    if (this.alarm === undefined && !this.hasRun) {
      this.hasRun = true;
      void resolved.then(this.endTurn);
      member.run(tick);
      return;
    }
    if (this.last?.tick !== tick || this.last.end >= MAX_MEMBERS) this.add(new Batch(tick, 1));
    this.last?.add(member);
  }

  add(batch: Batch): void {
    this.batches.push(batch);
    this.last = batch;
    if (this.alarm === undefined) sharedScope.run(this.askForTurn, undefined, undefined);
  }

  private readonly endTurn = (): void => {
    this.hasRun = false;
  };

  private readonly askForTurn = (): void => {
    this.alarm = setRealAlarm(this.runSlice, 0, this.isRef);
  };

  /** Node itself runs the jobs of the last timeout. A tick that throws leaves this call. */
  private readonly runSlice = (): void => {
    const { runJobs } = this;
    const endMs = realNow() + SLICE_MS;
    try {
      for (let runs = 0; ; runs++) {
        runJobs();
        const batch = this.first();
        if (batch === undefined) return;
        batch.take().run(batch.tick);
        // The first is always timed, so that slow callbacks get a slice each.
        if (runs % RUNS_PER_READING === 0 && realNow() >= endMs) return;
        if (this.first() === undefined) return;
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
