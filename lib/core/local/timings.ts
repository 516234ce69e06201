// How late one worker's timers have run, and for how long. Only that worker writes them, with plain stores.

import {
  addSample,
  HISTOGRAM_VALUES,
  type Histogram,
  readHistogram,
} from '../../util/containers/histogram.js';
import type { OpenGroup } from '../group/group.js';
import { TIMING_VALUES } from '../group/layout.js';
import { localValues } from '../group/worker-local.js';

/** The histograms run on through all the managers that have held the worker id. */
export interface TimingStats {
  workerId: number;
  /** From a timer's tick to the start of its callback. */
  lateness: Histogram;
  /** The part of the lateness that came before the manage call began. */
  undriven: Histogram;
  /** How long timers' callbacks ran. */
  callbacks: Histogram;
  /** The requests that wait in this worker's rings now. */
  queuedRequests: number;
}

const LATENESS = 0;
const UNDRIVEN = HISTOGRAM_VALUES;
const CALLBACKS = 2 * HISTOGRAM_VALUES;

/** @internal */
export class Timings {
  static of({ buffer, layout }: OpenGroup, worker: number): Timings {
    return new Timings(localValues(buffer, layout.timingsByte, worker, Float64Array, TIMING_VALUES));
  }

  /** The histograms lie in the first TIMING_VALUES of `values`. */
  constructor(private readonly values: Float64Array) {}

  /** Both spans count from the timer's tick: to the start of its callback, and to the start of the manage call. */
  noteStart(toStartMs: number, toCallMs: number): void {
    // A tick's time may be rounded up past the call's, and `manageTime` may run ahead of the clock.
    const undrivenMs = Math.max(toCallMs, 0);
    addSample(this.values, LATENESS, Math.max(toStartMs, undrivenMs));
    addSample(this.values, UNDRIVEN, undrivenMs);
  }

  noteEnd(durationMs: number): void {
    addSample(this.values, CALLBACKS, durationMs);
  }

  read(): Pick<TimingStats, 'lateness' | 'undriven' | 'callbacks'> {
    const { values } = this;
    return {
      lateness: readHistogram(values, LATENESS),
      undriven: readHistogram(values, UNDRIVEN),
      callbacks: readHistogram(values, CALLBACKS),
    };
  }
}
