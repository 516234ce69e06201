// Figures as Markdown tables, which read well in a terminal too.
import type { Outcome } from './comparisons.js';
import type { Figure } from './figure.js';

export const round = (value: number): string =>
  value.toLocaleString('en-US', { maximumSignificantDigits: 3 }).replace('-', '−');

/** One value has no range. */
export const withRange = (middle: number, values: number[]): string =>
  round(middle) + (values.length > 1 ? ` (${round(Math.min(...values))}–${round(Math.max(...values))})` : '');

export function table(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (row: string[]): string =>
    `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [rows[0], widths.map((width) => '-'.repeat(width)), ...rows.slice(1)].map(line).join('\n');
}

/** One workload: a row for each contender, with the median and the range of each metric. */
export function workloadTable(figures: Figure[]): string {
  const units = new Map(figures.map(({ metric, unit }) => [metric, unit]));
  const names = new Set(figures.map(({ contender }) => contender));
  const cell = (name: string, metric: string): string => {
    const figure = figures.find((figure) => figure.contender === name && figure.metric === metric);
    return figure === undefined ? '' : withRange(figure.median, figure.values);
  };
  return table([
    [figures[0].workload, ...[...units].map(([metric, unit]) => `${metric}, ${unit}`)],
    ...[...names].map((name) => [name, ...[...units.keys()].map((metric) => cell(name, metric))]),
  ]);
}

const ratioOf = ({ ratio, ratios }: Outcome): string => (ratio === undefined ? '' : withRange(ratio, ratios));

export function targetTable(outcomes: Outcome[]): string {
  return table([
    ['work', 'htimer', 'compared with', 'its cost', 'times as good', 'target'],
    ...outcomes.map((outcome) => {
      const { work, unit, peer = '', ourCost, peerCost, goal, isMet } = outcome;
      const cost = (value?: number): string => (value === undefined ? '' : `${round(value)} ${unit}`);
      const aim = peerCost === undefined ? `at most ${cost(goal)}` : `${goal}×`;
      const verdict = goal === undefined ? '' : `${aim}: ${isMet ? 'met' : 'missed'}`;
      return [work, cost(ourCost), peer, cost(peerCost), ratioOf(outcome), verdict];
    }),
  ]);
}

export function ratioTable(outcomes: Outcome[]): string {
  const rows = outcomes.map((outcome) => [outcome.work, outcome.peer ?? '', ratioOf(outcome)]);
  return table([['call', 'compared with', 'times as fast'], ...rows]);
}
