// Runs a manager from the event loop, with one alarm and at most one `Atomics.waitAsync`.
//
// After a stall, the bytes that would reset a timeout may be waiting in a socket. So a timer runs only
// once the loop has read its sockets at or after the timer's deadline. Each alarm notes the time as it
// ends. If the next one is set with no delay, the loop reads its sockets in between, and the timers that
// were due at the noted time may then run.
//
// The alarm is needed because the timeout of a `waitAsync` comes early, keeps no thread alive and cannot be
// withdrawn. Every wake-up reads the clock, so an early one runs nothing.

import { NOW } from '../../util/base/work.js';
import { emptyScope, type Scope } from '../../util/runtime/scope.js';
import { realNow } from '../../util/time/fakes.js';
import type { Alarm, Host } from '../../util/time/host.js';
import { type Between, Slice } from '../local/slice.js';
import type { Engine } from './engine.js';

/** The limit of each manage call. It bounds the work that runs no callback, and so is not timed. */
const STEP = 1024;
/** A fake clock stands still, so a slice there ends after this many calls, in case a timer keeps arming itself. */
const FAKE_CALLS = 1000;
const SPIN_MS = 0.05;
const MOST_PENALTY = 255;

function rethrow(error: unknown): never {
  throw error;
}

export class Driver {
  private isRef = true;
  /** Set while the driver is started. */
  private slice: Slice | undefined = undefined;
  /** Whether the alarm is about to be set anew, so that a change need not ask for that. */
  private isRescheduling = false;
  private alarm: Alarm | undefined = undefined;
  private alarmTimeMs = Infinity;
  /** Whether a `waitAsync` is open. It cannot be withdrawn, so the driver reuses it until it resolves. */
  private isListening = false;
  /** The tick at which the last alarm ended. */
  private notedTick = NOW;
  /** The loop has read its sockets at or after this tick. */
  private readTick = NOW;
  private spinner: Spinner | undefined = undefined;

  constructor(
    private readonly engine: Engine,
    private readonly host: Host,
  ) {}

  start(scope: Scope = emptyScope, between?: Between): void {
    if (this.slice !== undefined) return;
    this.engine.setStarted(true);
    this.slice = new Slice(scope, between);
    this.engine.agenda.subscribe(this.rescheduleSoon, this.host.isFake);
    this.rescheduleSoon();
  }

  stop(): void {
    if (this.slice === undefined) return;
    this.slice.isOver = true;
    this.slice = undefined;
    this.engine.setStarted(false);
    this.engine.agenda.subscribe(undefined);
    this.clearAlarm();
    if (this.isListening) this.engine.member.bell.doorbell.wake();
  }

  allowSpinning(): void {
    if (!this.host.isFake) this.spinner = new Spinner(this.engine);
  }

  setRef(isRef: boolean): void {
    this.isRef = isRef;
    this.engine.agenda.announceChange();
  }

  /** Asks for the alarm to be set anew. Many changes in a row share one such request. */
  private readonly rescheduleSoon = (): void => {
    if (this.isRescheduling) return;
    // A fake timeout may be wiped, and may cost a fake millisecond. So it is not relied on, and does the work too.
    this.isRescheduling = !this.host.isFake;
    this.host.defer(this.host.isFake ? this.workNow : this.rescheduleInScope);
  };

  private readonly workNow = (): void => this.work(false);

  /** Sets the alarm in the driver's scope, so that it does not hold on to the async context of whoever made a change. */
  private readonly rescheduleInScope = (): void => {
    this.isRescheduling = false;
    this.slice?.run(this.reschedule, undefined, undefined);
  };

  private readonly reschedule = (): void => {
    if (this.engine.noticeClosed()) this.stop();
    else this.setAlarm(this.spinner?.isDue ? NOW : this.wakeTime());
  };

  /** When to look for work again, unless the doorbell rings first. */
  private wakeTime(): number {
    const { engine } = this;
    const timeMs = engine.nextWorkTime();
    const lookMs = timeMs === NOW ? NOW : engine.member.bell.announceSleep();
    if (lookMs === NOW) return NOW;
    if (engine.member.group.isPrivate) return timeMs;
    return this.listen() ? Math.min(timeMs, lookMs) : NOW;
  }

  private setAlarm(timeMs: number): void {
    const keepsAlive = this.isRef && this.engine.holdsThread();
    if (timeMs === Infinity && !keepsAlive) {
      this.clearAlarm();
    } else if (this.alarm !== undefined && this.alarmTimeMs <= timeMs && !this.host.isFake) {
      // An alarm is never put off, so a stream of changes cannot starve the work.
      this.alarm.keepAlive(keepsAlive);
    } else {
      const delayMs = timeMs - this.engine.time.now();
      this.clearAlarm();
      this.alarmTimeMs = timeMs;
      this.alarm = this.host.setAlarm(delayMs > 0 ? this.onAlarm : this.onNextTurn, delayMs, keepsAlive);
    }
  }

  /** Waits for the doorbell without blocking. Returns false if it has rung already. */
  private listen(): boolean {
    if (this.isListening) return true;
    const whenRung = this.engine.member.bell.doorbell.whenRung();
    this.isListening = whenRung !== undefined;
    whenRung?.then(this.onDoorbell);
    return this.isListening;
  }

  /** The doorbell may be heard in the middle of the loop's I/O, so this wake-up notes no time. */
  private readonly onDoorbell = (): void => {
    this.isListening = false;
    this.spinner?.noteWakeUp();
    try {
      this.work(false);
    } catch (error) {
      this.host.throwLater(error);
    }
  };

  private readonly onNextTurn = (): void => {
    this.readTick = this.notedTick;
    if (this.spinner?.isDue) this.spinner.spin();
    this.onAlarm();
  };

  /** A throw leaves this call, and so becomes an uncaught exception. */
  private readonly onAlarm = (): void => {
    this.alarm = undefined;
    this.work(true);
  };

  /** Makes manage calls for one slice of time, and then sets the next alarm. */
  private work(notesTime: boolean): void {
    const { engine, slice, host } = this;
    if (slice === undefined) return;
    this.isRescheduling = true;
    slice.begin(host.isFake ? Infinity : this.readTick, !host.isFake);
    try {
      if (host.isFake) this.workUnderFakes(slice);
      else while (!slice.isOver && engine.manageIn(slice, STEP) > 0) slice.readClock();
    } finally {
      if (notesTime) this.notedTick = engine.time.presentTick();
      this.rescheduleInScope();
    }
  }

  /** A further fake timeout may cost a fake millisecond, so a throw waits until the other timers have run. */
  private workUnderFakes(slice: Slice): void {
    const errors: unknown[] = [];
    for (let calls = 0; calls < FAKE_CALLS && !slice.isOver; calls++) {
      try {
        if (this.engine.manageIn(slice, Infinity) === 0) break;
      } catch (error) {
        errors.push(error);
      }
    }
    for (const error of errors.slice(1)) this.host.defer(() => rethrow(error));
    if (errors.length > 0) throw errors[0];
  }

  private clearAlarm(): void {
    this.alarm?.cancel();
    this.alarm = undefined;
  }
}

/**
 * Lets a started manager poll for a moment before it sleeps, while messages follow each other closely.
 *
 * A sleep and its wake-up cost tens of microseconds of CPU time, and as much delay. So after a message the thread
 * polls for the next, for about that long. Each poll that finds nothing doubles the number of wake-ups without a
 * poll, up to 127. The thread polls once in each turn of the event loop.
 */
export class Spinner {
  /** Whether the next turn of the loop should poll. */
  isDue = false;
  private penalty = 0;
  private wakeUpsToSkip = 0;

  constructor(private readonly engine: Engine) {}

  /** A message has woken the thread from its sleep. */
  noteWakeUp(): void {
    if (this.wakeUpsToSkip > 0) this.wakeUpsToSkip--;
    else this.isDue = true;
  }

  /** Returns once there is work, or the time is up. */
  spin(): void {
    const { engine } = this;
    const { doorbell } = engine.member.bell;
    const timeMs = engine.nextWorkTime();
    if (timeMs === NOW) return;
    const end = realNow() + Math.min(timeMs - engine.time.now(), SPIN_MS);
    while (doorbell.callers() === 0 && realNow() < end);
    this.isDue = doorbell.callers() !== 0;
    this.penalty = this.isDue ? this.penalty >> 1 : Math.min(2 * this.penalty + 1, MOST_PENALTY);
    this.wakeUpsToSkip = this.isDue ? 0 : this.penalty >> 1;
  }
}
