// What the option `monitor` measures of one thread. It lies in memory of the caller's, so it outlives the thread and
// can be read while that is blocked. Only the thread writes it, once it has started.

import { localStride, TIMING_VALUES } from '../../../core/group/layout.js';
import { localValues } from '../../../core/group/worker-local.js';
import { Timings } from '../../../core/manager/internals.js';

const TIMERS = TIMING_VALUES;
const VALUES = TIMING_VALUES + 1;

export class Gauges {
  readonly timings: Timings;
  private readonly values: Float64Array;

  static bytesFor(threads: number): number {
    return threads * localStride(VALUES * Float64Array.BYTES_PER_ELEMENT);
  }

  constructor(buffer: SharedArrayBuffer, worker: number) {
    this.values = localValues(buffer, 0, worker - 1, Float64Array, VALUES);
    this.timings = new Timings(this.values);
  }

  timers(): number {
    return this.values[TIMERS];
  }

  countTimers(change: number): void {
    this.values[TIMERS] += change;
  }
}
