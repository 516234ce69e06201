// The command line.
import { parseArgs } from 'node:util';

export const USAGE = `Usage: npm run perf -- [NAME…] [options]
With no name, it measures the targets and the README's figures, in under seven minutes.
  NAME          a workload's name, or a part of several, such as 100k or steady/re-arm
  --count       instructions for each hot call, under Valgrind; NAME is then a scenario or a call.
                It fails if one is more than 3% above its count in perf/count/counts.json
  --write       with --count, puts the new counts in that table
  --docs        the tables of docs/performance.md; NAME is then a part of a section's heading
  --full        every workload with every contender, for about an hour
  --quick       small runs, several at once: good for their checks, not for their times
  --native      takes in DPDK's rte_timer and event_dsw
  --rounds N    processes for each contender (default 3)
  --node PATH   the Node binary that takes the samples (default Node 24)
  --only NAMES  the contenders to run, with ';' between them
  --json        prints JSON instead of tables
  --chart FILE  where to draw the chart (default build/perf.svg)`;

export interface Options {
  filters: string[];
  count: boolean;
  write: boolean;
  docs: boolean;
  full: boolean;
  quick: boolean;
  native: boolean;
  json: boolean;
  help: boolean;
  node: string;
  chart: string;
  only?: string[];
  rounds?: number;
}

const FLAG = { type: 'boolean', default: false } as const;
const MODES = ['count', 'docs', 'full', 'quick'] as const;

export function parseOptions(args: string[]): Options {
  const { values, positionals: filters } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      count: FLAG,
      write: FLAG,
      docs: FLAG,
      full: FLAG,
      quick: FLAG,
      native: FLAG,
      json: FLAG,
      help: FLAG,
      node: { type: 'string', default: process.execPath },
      only: { type: 'string' },
      rounds: { type: 'string' },
      chart: { type: 'string', default: 'build/perf.svg' },
    },
  });
  const modes = MODES.filter((mode) => values[mode]);
  if (modes.length > 1) throw new Error(`--${modes[0]} and --${modes[1]} do not go together`);
  if (values.write && !values.count) throw new Error('--write goes only with --count');
  const rounds = values.rounds === undefined ? undefined : Number(values.rounds);
  if (rounds !== undefined && !(Number.isInteger(rounds) && rounds >= 1))
    throw new Error('--rounds must be an integer from 1 up');
  return { ...values, filters, rounds, only: values.only?.split(';') };
}
