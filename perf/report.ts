// Figures as Markdown tables, which read well in a terminal too.

import type { Outcome } from './headlines.js';
import type { Figure } from './runner.js';

export const round = (value: number): string =>
  value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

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
    return figure === undefined ? '' : `${round(figure.median)} (${round(figure.min)}–${round(figure.max)})`;
  };
  return table([
    [figures[0].workload, ...[...units].map(([metric, unit]) => `${metric}, ${unit}`)],
    ...[...names].map((name) => [name, ...[...units.keys()].map((metric) => cell(name, metric))]),
  ]);
}

export function headlineTable(outcomes: Outcome[]): string {
  const cost = (figure?: Figure): string =>
    figure === undefined ? '' : `${round(figure.median)} ${figure.unit}`;
  return table([
    ['work', 'htimer', 'against', 'its cost', 'ratio (range)', 'best to best', 'target'],
    ...outcomes.map(({ work, peer, ourFigure, peerFigure, ratio, ratios, best, goal, isMet }) => {
      const range = `${round(Math.min(...ratios))}–${round(Math.max(...ratios))}`;
      const comparison =
        peer === undefined
          ? ['', '', '', '']
          : [peer, cost(peerFigure), `${round(ratio)}× (${range})`, `${round(best)}×`];
      const aim = peer === undefined ? `at most ${goal}` : `${goal}×`;
      return [
        work,
        cost(ourFigure),
        ...comparison,
        goal === undefined ? '' : `${aim}: ${isMet ? 'met' : 'missed'}`,
      ];
    }),
  ]);
}
