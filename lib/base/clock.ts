export type ClockKind = 'monotonic' | 'manual';

/** @internal A moment, in a form that means the same on every thread. */
export interface Moment {
  /** `performance.timeOrigin` of the thread that took it. */
  readonly originMs: number;
  /** `performance.now()` there. */
  readonly elapsedMs: number;
}

/** @internal */
export function thisMoment(): Moment {
  return { originMs: performance.timeOrigin, elapsedMs: performance.now() };
}

/** @internal Milliseconds since a moment that any thread may have taken. */
export class MonotonicClock {
  // The global is a getter in Node, and costs as much as the reading.
  private readonly source = performance;
  private readonly startMs: number;

  constructor(start: Moment) {
    // Node's threads share one origin. Those of Bun, Deno and browsers each have their own.
    this.startMs = start.elapsedMs + (start.originMs - performance.timeOrigin);
  }

  now(): number {
    // Browsers blur their origins, which can put a new thread a few microseconds before the start.
    return Math.max(this.source.now() - this.startMs, 0);
  }
}
