// npm run perf -- --docs: fills the tables of docs/performance.md. A filter is a part of a section's heading.
import { type Cell, DOC_TABLES, type DocTable } from './doc-layout.js';
import { type Figure, type FigureName, findFigure } from './figure.js';
import { round, table, withRange } from './tables.js';

function choose(filters: string[]): DocTable[] {
  const isIn = ({ section }: DocTable, filter: string): boolean =>
    section.toLowerCase().includes(filter.toLowerCase());
  for (const filter of filters)
    if (!DOC_TABLES.some((layout) => isIn(layout, filter)))
      throw new Error(`no section's heading contains ${filter}`);
  return DOC_TABLES.filter(
    (layout) => filters.length === 0 || filters.some((filter) => isIn(layout, filter)),
  );
}

/** A cell stays empty if the run lacks one of its figures. */
function fill(cell: Cell, figures: Figure[]): string {
  if (typeof cell === 'string') return cell;
  const found = cell.figures.map((name) => findFigure(figures, name));
  if (!found.every((figure) => figure !== undefined)) return '';
  const texts = found.map(({ median, values }) =>
    cell.hasRange ? withRange(median, values) : round(median),
  );
  return texts.join(' / ') + (cell.unit ?? '');
}

/** What must be measured to fill the tables. */
export const docFigures = (filters: string[]): FigureName[] =>
  choose(filters).flatMap(({ rows }) =>
    rows.flat().flatMap((cell) => (typeof cell === 'string' ? [] : cell.figures)),
  );

/** The headings and the tables, in the page's order. */
export function docTables(figures: Figure[], filters: string[]): string[] {
  return choose(filters).flatMap(({ section, header, rows }, i, all) => [
    ...(all[i - 1]?.section === section ? [] : [`## ${section}`]),
    table([header, ...rows.map((row) => row.map((cell) => fill(cell, figures)))]),
  ]);
}
