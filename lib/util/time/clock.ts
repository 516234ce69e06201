// One monotonic clock for many threads.
//
// Node's threads count `performance.now()` from one origin. Those of Bun, Deno and browsers each have
// their own, and `performance.timeOrigin` is all that relates them. That is a wall time, so if the wall
// clock is stepped between the starts of two threads, their origins are off by the step. The thread
// that passes a group on therefore says how far it has seen the wall clock step.

import { type Fakes, isNative, REAL_ORIGIN_MS, realNow } from './fakes.js';

/** `Date.now()` is whole milliseconds, and browsers blur both clocks, so a smaller gap is not a step. */
const LEAST_STEP_MS = 3;
const lastSeen = { stepMs: 0 };

export interface Clock {
  /** Milliseconds since the clock's start. */
  now(): number;
}

/** How far the wall clock has been stepped since this thread started. */
export function wallStepMs(): number {
  if (!isNative(Date.now)) return lastSeen.stepMs;
  const before = Date.now();
  const start = realNow();
  if (Math.abs(before - REAL_ORIGIN_MS - start - lastSeen.stepMs) < LEAST_STEP_MS) return lastSeen.stepMs;
  // The wall clock is exact only at the moment when it turns over.
  while (Date.now() === before && realNow() < start + LEAST_STEP_MS);
  const stepMs = Date.now() - REAL_ORIGIN_MS - realNow();
  if (Math.abs(stepMs - lastSeen.stepMs) >= LEAST_STEP_MS) lastSeen.stepMs = stepMs;
  return lastSeen.stepMs;
}

/**
 * Counts from a moment that any thread may have taken, with its `performance.timeOrigin` and `performance.now()`.
 * `stepMs` is what that thread has seen since.
 */
export function realClock(originMs: number, elapsedMs: number, stepMs: number): Clock {
  const gapMs = originMs - REAL_ORIGIN_MS;
  // A step that this thread has seen too came after both origins, and so did not part them.
  return new RealClock(elapsedMs + (gapMs === 0 || stepMs === 0 ? gapMs : gapMs + stepMs - wallStepMs()));
}

class RealClock implements Clock {
  constructor(private readonly startMs: number) {}

  now(): number {
    // Browsers blur their origins, which can put a new thread a few microseconds before the start.
    return Math.max(realNow() - this.startMs, 0);
  }
}

export function fakeClock(fakes: Fakes, startMs: number): Clock {
  let offsetMs = startMs;
  let lastMs = 0;
  function now(): number {
    // A faker's reset turns its clock back, and this one goes on from where it was.
    offsetMs = Math.min(offsetMs, fakes.performance.now() - lastMs);
    lastMs = Math.max(fakes.performance.now() - offsetMs, lastMs);
    return lastMs;
  }
  return { now };
}
