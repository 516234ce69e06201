// How one figure is held against another, or against a bound.
import { type Figure, type FigureName, findFigure } from './figure.js';

export interface Comparison {
  work: string;
  workload: string;
  metric: string;
  ours: string;
  /** Left out if the figure stands alone. */
  peer?: string;
  /** How many times less than the peer's our figure should be. With no peer, the most that it should be. */
  goal?: number;
}

export interface Outcome extends Comparison {
  unit: string;
  /** Each side's median. */
  ourCost: number;
  peerCost?: number;
  /** The peer's cost over ours. */
  ratio?: number;
  /** The same for each round. */
  ratios: number[];
  isMet?: boolean;
}

export const figuresOf = ({ workload, metric, ours, peer }: Comparison): FigureName[] =>
  (peer === undefined ? [ours] : [ours, peer]).map((contender) => [workload, contender, metric]);

function outcomeOf(comparison: Comparison, our: Figure, their?: Figure): Outcome {
  const { goal } = comparison;
  const meets = (test: (goal: number) => boolean): boolean | undefined =>
    goal === undefined ? undefined : test(goal);
  const base = { ...comparison, unit: our.unit };
  if (their === undefined)
    return { ...base, ourCost: our.median, ratios: [], isMet: meets((most) => our.median <= most) };

  const [ourCost, peerCost] = [our.median, their.median];
  const ratio = peerCost / ourCost;
  const rounds = Math.min(our.values.length, their.values.length);
  const ratios = Array.from({ length: rounds }, (_, round) => their.values[round] / our.values[round]);
  return { ...base, ourCost, peerCost, ratio, ratios, isMet: meets((least) => ratio >= least) };
}

/** The outcome of each comparison for which the run has figures. */
export function judge(comparisons: Comparison[], figures: Figure[]): Outcome[] {
  return comparisons.flatMap((comparison) => {
    const sides = figuresOf(comparison).map((name) => findFigure(figures, name));
    return sides.every((side) => side !== undefined) ? [outcomeOf(comparison, sides[0], sides[1])] : [];
  });
}
