// Runs a manager from the event loop, with one host timer and at most one `Atomics.waitAsync`.
//
// It is an async loop, and the host only resolves what the loop awaits. So callbacks always see the
// async context of `start`, and never that of whoever happened to arm the host's timer.

import { NOW } from '../base/work.js';
import type { Drivable } from './drivable.js';
import type { Alarm, Host } from './host.js';

/** The event loop gets its turn after this long. */
const SLICE_MS = 1;
/** The clock is read again after this much work. */
const STEP = 64;

/** Why a sleep ended. A change on this thread only calls for a new plan: callbacks wait for their own turn. */
type Cause = 'work' | 'change';

export class Driver {
  private readonly engine: Drivable;
  private readonly host: Host;
  private isRef = true;
  /** Names the loop that is running, so that one which was stopped knows it. */
  private current: object | undefined;
  private rouse: ((cause: Cause) => void) | undefined;
  private alarm: Alarm | undefined;
  private alarmTimeMs = Infinity;
  /** A `waitAsync` cannot be withdrawn, so one is kept until it resolves. */
  private isListening = false;

  constructor(engine: Drivable, host: Host) {
    this.engine = engine;
    this.host = host;
  }

  start(): void {
    if (this.current !== undefined) return;
    this.current = {};
    this.engine.agenda.subscribe(() => this.rouse?.('change'));
    void this.loop(this.current);
  }

  stop(): void {
    this.current = undefined;
    this.engine.agenda.announceChange();
    this.engine.agenda.subscribe(undefined);
    this.clearAlarm();
    if (this.isListening) this.engine.member.bell.doorbell.wake();
  }

  setRef(isRef: boolean): void {
    this.isRef = isRef;
    this.engine.agenda.announceChange();
  }

  private async loop(name: object): Promise<void> {
    while (this.current === name) {
      if (this.engine.noticeClosed()) return this.stop();
      const cause = await new Promise<Cause>((resolve) => {
        this.rouse = resolve;
        this.plan();
      });
      if (cause === 'work') this.workSlice(name);
    }
  }

  private workSlice(name: object): void {
    const { engine } = this;
    const end = performance.now() + SLICE_MS;
    try {
      let isBusy = true;
      while (isBusy && this.current === name) {
        isBusy = engine.manage(engine.time.present(), STEP) === STEP && performance.now() < end;
      }
    } catch (error) {
      this.host.raise(error);
    }
  }

  /** Sees to it that `rouse` is called when there is work. */
  private plan(): void {
    const { engine } = this;
    const workTimeMs = engine.nextWorkTime();
    const timeMs = workTimeMs !== NOW && this.listen() ? workTimeMs : NOW;
    const keepsAlive = this.isRef && (timeMs === NOW || engine.isAwaited());

    if (timeMs === Infinity && !keepsAlive) {
      this.clearAlarm();
    } else if (this.alarm !== undefined && this.alarmTimeMs <= timeMs) {
      // An alarm is never put off, so a stream of changes cannot starve the work.
      this.alarm.keepAlive(keepsAlive);
    } else {
      this.clearAlarm();
      this.alarmTimeMs = timeMs;
      this.alarm = this.host.setAlarm(this.onAlarm, timeMs - engine.time.now(), keepsAlive);
    }
  }

  /** Returns false if a message is in already. */
  private listen(): boolean {
    const { bell, group } = this.engine.member;
    if (!bell.doorbell.announceSleep()) return false;
    if (this.isListening || group.isPrivate) return true;
    const nextRing = bell.doorbell.nextRing();
    this.isListening = nextRing !== undefined;
    nextRing?.then(() => {
      this.isListening = false;
      this.rouse?.('work');
    });
    return this.isListening;
  }

  private readonly onAlarm = (): void => {
    this.alarm = undefined;
    this.rouse?.('work');
  };

  private clearAlarm(): void {
    this.alarm?.cancel();
    this.alarm = undefined;
  }
}
