import type { Contender } from './contender.js';

/** One process's figures, by metric. Lower is better, except for a rate. */
export type Sample = Record<string, number>;

export interface Workload {
  id: string;
  /** The unit of each metric. */
  metrics: Record<string, string>;
  /** Whether `--quick` runs it. */
  isQuick: boolean;
  /** Set if it fails the run when a bound is broken. */
  isCheck?: boolean;
  /** Set if it is too slow to run as often as the others. */
  maxRounds?: number;
  /** Its own contenders, in place of those in contenders/. */
  sides?: Contender[];
  accepts(contender: Contender): boolean;
  /** Warms up, measures, and throws if the counts are wrong. `effort` is 1, or less for `--quick`. */
  run(contender: Contender, effort: number): Sample | Promise<Sample>;
}
