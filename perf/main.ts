// npm run perf. Figures go to standard output, and progress to standard error.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, type } from 'node:os';
import { parseArgs } from 'node:util';
import { contenders, workloads } from './catalog.js';
import { chart } from './chart.js';
import type { Contender } from './contender.js';
import { HEADLINES, isInHeadlines, judge } from './headlines.js';
import { headlineTable, workloadTable } from './report.js';
import { type Figure, measure, prepareRelease, released } from './runner.js';
import type { Workload } from './workload.js';

const USAGE = `Usage: npm run perf -- [FILTER…] [options]
With no filter, it measures what the headline table needs, in under ten minutes.
  FILTER        a workload's name, or a part of several, such as 100k or steady/re-arm
  --full        every workload with every contender, for about an hour
  --quick       small runs of the small workloads: good for their checks, not for their times
  --native      takes in DPDK's rte_timer and event_dsw
  --stages LIST the schedules of events/pipeline's stages (default ordered,pinned)
  --producer P  what feeds events/pipeline: enqueue (default) or timers
  --rounds N    processes for each contender (default 3)
  --node PATH   the Node binary that takes the samples (default Node 24)
  --only NAMES  the contenders to run, with ';' between them
  --json        prints JSON instead of tables
  --chart FILE  where to draw the chart (default build/perf.svg)

Workloads:
${workloads.map(({ id }) => `  ${id}`).join('\n')}`;

const FLAG = { type: 'boolean', default: false } as const;

function prepare() {
  const { values, positionals: filters } = parseArgs({
    allowPositionals: true,
    options: {
      full: FLAG,
      quick: FLAG,
      native: FLAG,
      json: FLAG,
      help: FLAG,
      node: { type: 'string', default: process.execPath },
      stages: { type: 'string', default: 'ordered,pinned' },
      producer: { type: 'string', default: 'enqueue' },
      only: { type: 'string' },
      rounds: { type: 'string' },
      chart: { type: 'string', default: 'build/perf.svg' },
    },
  });
  if (values.help) {
    console.log(USAGE);
    process.exit(0);
  }
  const rounds = Number(values.rounds ?? (values.quick ? 1 : 3));
  if (!(Number.isInteger(rounds) && rounds >= 1)) throw new Error('--rounds must be an integer from 1 up');
  if (!['enqueue', 'timers'].includes(values.producer))
    throw new Error('--producer must be enqueue or timers');
  Object.assign(process.env, { HTIMER_STAGES: values.stages, HTIMER_PRODUCER: values.producer });
  const matches = (id: string, filter: string): boolean =>
    workloads.some((workload) => workload.id === filter) ? id === filter : id.includes(filter);
  const isHeadlineRun = filters.length === 0 && !values.full && !values.quick;
  const chosen = workloads.filter(({ id, isQuick }) => {
    if (isHeadlineRun) return HEADLINES.some(({ workload }) => workload === id);
    return filters.length > 0 ? filters.some((filter) => matches(id, filter)) : isQuick || !values.quick;
  });
  // The quick run is for today's checks, which the released commit has no part in.
  const takesPart = ({ id }: Workload, label: string): boolean =>
    isHeadlineRun ? isInHeadlines(id, label) : !(values.quick && label.endsWith(released('')));
  if (chosen.length === 0) throw new Error(`no workload's name contains ${filters.join(' or ')}`);
  const field = contenders.filter(
    ({ name, native }) => values.only?.split(';').includes(name) ?? (native === undefined || values.native),
  );
  for (const { native } of field) native?.build();
  const plan = {
    rounds,
    takesPart,
    effort: values.quick ? 0.1 : 1,
    node: values.node,
    releasedSuite: prepareRelease(),
  };
  return { values, chosen, field, plan };
}

const fits = ({ id, accepts }: Workload, contender: Contender): boolean =>
  accepts(contender) && (contender.native?.workloads.some((start) => id.startsWith(start)) ?? true);

function main({ values, chosen, field, plan }: ReturnType<typeof prepare>): void {
  const version = execFileSync(plan.node, ['--version'], { encoding: 'utf8' }).trim();
  const machine = `Node ${version}, ${type()}, ${cpus()[0]?.model}, ${availableParallelism()} cores`;
  if (!values.json) console.log(`${machine}. Medians of ${plan.rounds} processes, with their range.\n`);

  const figures: Figure[] = [];
  for (const [i, workload] of chosen.entries()) {
    process.stderr.write(`[${i + 1}/${chosen.length}] ${workload.id}`);
    const measured = measure(
      workload,
      field.filter((contender) => fits(workload, contender)),
      plan,
    );
    process.stderr.write('\n');
    if (!values.json && measured.length > 0) console.log(`${workloadTable(measured)}\n`);
    figures.push(...measured);
  }

  const headlines = values.quick ? [] : judge(figures);
  if (values.json)
    console.log(JSON.stringify({ machine, rounds: plan.rounds, figures, headlines }, undefined, 2));
  else if (headlines.length > 0) console.log(headlineTable(headlines));
  writeFileSync(values.chart, chart(figures));
  console.error(`The chart is in ${values.chart}`);
}

try {
  main(prepare());
} catch (error) {
  console.error(`\n${(error as Error).message}\nSee npm run perf -- --help`);
  process.exitCode = 1;
}
