// The short way to add a workload: one file that holds the work of each side.
import type { Contender } from './contender.js';
import type { Sample, Workload } from './workload.js';

export interface Side extends Pick<Contender, 'name'> {
  /** Warms up, measures, and throws if the counts are wrong. `effort` is 1, or less for `--quick`. */
  run(effort: number): Sample | Promise<Sample>;
}

/** `metrics` gives the unit of each figure that the sides return. */
export function benchmark(id: string, metrics: Workload['metrics'], sides: Side[]): Workload {
  return {
    id,
    metrics,
    sides,
    isQuick: true,
    accepts: () => true,
    run: (side, effort) => (side as Side).run(effort),
  };
}
