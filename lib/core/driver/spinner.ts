// Lets a started manager poll for a moment before it sleeps, while messages follow each other closely.
//
// A sleep and its wake-up cost tens of microseconds of CPU time, and as much delay. So after a message the thread
// polls for the next, for about that long. Each poll that finds nothing doubles the number of wake-ups without a
// poll, up to 127. The thread polls once in each turn of the event loop.

import { NOW } from '../../util/base/work.js';
import { realNow } from '../../util/time/fakes.js';
import type { Engine } from './engine.js';

const SPIN_MS = 0.05;
const MOST_PENALTY = 255;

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
