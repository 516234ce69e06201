// A run that measures times and memory, from its plan to its report.
import { writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { loadCatalog } from '../catalog.js';
import { chart } from '../report/chart.js';
import { judge } from '../report/comparisons.js';
import { docTables } from '../report/doc-tables.js';
import type { Figure } from '../report/figure.js';
import { describeHost } from '../report/host.js';
import { ratioTable, targetTable, workloadTable } from '../report/tables.js';
import { HEADLINES, OTHER_COMPARISONS, TARGETS } from '../report/targets.js';
import type { Options } from './options.js';
import { plan } from './plan.js';
import { measureAll } from './runner.js';

const QUICK_EFFORT = 0.02;

function summaries(figures: Figure[], { docs, filters }: Options): string[] {
  const sections = [
    ['Targets', TARGETS, targetTable],
    ["The README's figures", HEADLINES, ratioTable],
    ['Other comparisons', OTHER_COMPARISONS, targetTable],
  ] as const;
  const comparisons = sections.flatMap(([heading, rows, layOut]) => {
    const outcomes = judge(rows, figures);
    return outcomes.length > 0 ? [`## ${heading}`, layOut(outcomes)] : [];
  });
  return docs ? [...docTables(figures, filters), ...comparisons] : comparisons;
}

export async function runTimes(options: Options): Promise<void> {
  const { node, quick } = options;
  const machine = describeHost(node);
  const heats = plan(await loadCatalog(), options);
  const entrants = heats.flatMap((heat) => heat.entrants);
  for (const native of new Set(entrants.map(({ native }) => native))) native?.build();

  const setting = { node, effort: quick ? QUICK_EFFORT : 1 };
  // A quick run's times mean nothing, and many of its workloads mostly sleep.
  const measured = await measureAll(heats, setting, quick ? availableParallelism() + 1 : 1);
  const figures = measured.flat();

  if (options.json) {
    const headlines = quick ? [] : judge([...TARGETS, ...HEADLINES, ...OTHER_COMPARISONS], figures);
    console.log(JSON.stringify({ machine, figures, headlines }, undefined, 2));
  } else {
    const closing = quick ? [] : summaries(figures, options);
    console.log([`${machine}.`, ...measured.map(workloadTable), ...closing].join('\n\n'));
  }
  if (quick) return;
  const panels = Map.groupBy(figures, ({ workload, metric }) => `${workload}: ${metric}`);
  writeFileSync(
    options.chart,
    chart(
      [...panels].map(([title, figures]) => ({ title, figures })),
      [machine],
    ),
  );
  console.error(`The chart is in ${options.chart}`);
}
