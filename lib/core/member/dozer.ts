// Decides whether a worker dozes on an alarm of its own, or sleeps until it is woken.
//
// A wake-up costs a thousand times as much as a request. So while messages come at a steady rate, it pays to take many at
// once. But it slows a caller that sends its next request only when it has the last result, and only the rate shows that.
// So the worker goes through phases: it measures the rate while it sleeps deeply, and then dozes for as long as messages
// pile up at that rate. Each time that dozing gains nothing, the next measuring phase is longer.

import type { Clock } from '../../util/time/clock.js';
import { pauseAfter } from '../../util/time/waiting.js';
import { BRIEF_DOZE, BRIEF_PATIENCE, DEEP_SLEEP, LONG_DOZE, NO_PATIENCE } from '../group/doorbell.js';

const BRIEF_MS = 1;
const LONG_MS = 9;
/** The host's timers may be this late. */
const ALARM_SLACK_MS = 1;
export const LONGEST_DOZE_MS = LONG_MS + ALARM_SLACK_MS;
/** A doze is worth its alarm if it finds this many messages. */
const MIN_MESSAGES_PER_DOZE = 1.5;
/** A dozing phase lasts for at most this many dozes' time. With fewer dozes than the second number, it has gained nothing. */
const DOZES_PER_PHASE = 256;
const MIN_USEFUL_DOZES = 8;
/** A measuring phase takes this many sleeps, and after phases that have gained nothing, up to a second. */
const MEASURING_SLEEPS = 4;
const FIRST_MEASURING_MS = 2;
const MAX_MEASURING_MS = 1000;

export class Dozer {
  /** When the alarm of the present doze is due, and when it is sure to have come. */
  alarmMs = Infinity;
  endMs = Infinity;
  private sleep = DEEP_SLEEP;
  /** The messages since the last sleep, and the flags of their patience. */
  private found = 0;
  private patience = 0;
  /** Those of them that the first look has found. */
  private piledUp = 0;

  private isDozing = false;
  private phaseStartMs = 0;
  private phaseMessages = 0;
  private phaseSleeps = 0;
  private failures = 0;
  /** Messages in each millisecond of the last measuring phase. */
  private measuredRate = 0;

  /** With no real clock, the worker never dozes. */
  constructor(private readonly clock: Clock | undefined) {}

  count(messages: number): void {
    this.found += messages;
  }

  endLook(): void {
    this.piledUp ||= this.found;
  }

  notePatience(patience: number): void {
    this.patience |= patience;
  }

  /** Returns the way to sleep now. */
  choose(): number {
    const { found, patience, clock } = this;
    if (clock === undefined || (found === 0 && this.sleep === DEEP_SLEEP)) return DEEP_SLEEP;
    const nowMs = clock.now();
    if (found === 0 && nowMs < this.alarmMs) return this.sleep;
    const isBrief = (patience & BRIEF_PATIENCE) !== 0;
    const spanMs = isBrief ? BRIEF_MS : LONG_MS;
    if (found > 0 && this.isDozing) this.judge(nowMs, spanMs);
    else if (found > 0) this.measure(nowMs, spanMs);
    const dozes = this.isDozing && found > 0 && (patience & NO_PATIENCE) === 0;
    this.sleep = !dozes ? DEEP_SLEEP : isBrief ? BRIEF_DOZE : LONG_DOZE;
    this.alarmMs = dozes ? nowMs + spanMs : Infinity;
    this.endMs = this.alarmMs + ALARM_SLACK_MS;
    this.found = 0;
    this.piledUp = 0;
    this.patience = 0;
    return this.sleep;
  }

  /** Ends a measuring phase, if it has been long enough. */
  private measure(nowMs: number, spanMs: number): void {
    const phaseMs = nowMs - this.phaseStartMs;
    this.phaseMessages += this.found;
    if (++this.phaseSleeps < MEASURING_SLEEPS) return;
    if (phaseMs < pauseAfter(this.failures, FIRST_MEASURING_MS, MAX_MEASURING_MS)) return;
    this.measuredRate = this.phaseMessages / phaseMs;
    this.beginPhase(nowMs, this.measuredRate * spanMs >= MIN_MESSAGES_PER_DOZE);
  }

  /** Ends a dozing phase, if too little piles up. A doze that was cut short has kept nobody waiting, and does not count. */
  private judge(nowMs: number, spanMs: number): void {
    if (nowMs > this.alarmMs - spanMs / 2) {
      this.phaseMessages += this.piledUp;
      this.phaseSleeps++;
    }
    const least = this.phaseSleeps * Math.max(MIN_MESSAGES_PER_DOZE, (this.measuredRate * spanMs) / 2);
    const hasFailed = this.phaseMessages < least;
    if (!hasFailed && nowMs - this.phaseStartMs < DOZES_PER_PHASE * spanMs) return;
    this.failures = hasFailed && this.phaseSleeps < MIN_USEFUL_DOZES ? this.failures + 1 : 0;
    this.beginPhase(nowMs, false);
  }

  private beginPhase(nowMs: number, isDozing: boolean): void {
    this.isDozing = isDozing;
    this.phaseStartMs = nowMs;
    this.phaseMessages = 0;
    this.phaseSleeps = 0;
  }
}
