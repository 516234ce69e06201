// Reads what redis-benchmark prints, and lays the rounds out.
import { table, withRange } from '../report/tables.js';
import { median } from '../tools.js';

export interface Trial {
  command: 'SET' | 'GET';
  pipeline: number;
  /** Requests a second, for each round. */
  ours: number[];
  theirs: number[];
}

/** Requests a second, from the output of `--csv`. */
export function rateIn(csv: string, command: string): number {
  const rate = Number(new RegExp(`^"${command}","([^"]*)"`, 'm').exec(csv)?.[1]);
  if (Number.isFinite(rate) && rate > 0) return rate;
  throw new Error(`redis-benchmark gave no rate for ${command}:\n${csv}`);
}

export function trialTable(trials: Trial[]): string {
  return table([
    ['requests a second', 'examples/key-value', 'Redis', 'times as fast'],
    ...trials.map(({ command, pipeline, ours, theirs }) => [
      pipeline === 1 ? command : `${command}, in pipelines of ${pipeline}`,
      withRange(median(ours), ours),
      withRange(median(theirs), theirs),
      withRange(
        median(ours) / median(theirs),
        ours.map((rate, round) => rate / theirs[round]),
      ),
    ]),
  ]);
}
