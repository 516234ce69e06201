#!/usr/bin/env node
// htimer compare. Figures go to standard output, and progress to a terminal.
import { appendFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { chart } from '../report/chart.js';
import { describeHost } from '../report/host.js';
import { workloadTable } from '../report/tables.js';
import { inTurns, summarize } from '../run/runner.js';
import { parseFlags, USAGE } from './flags.js';
import type { Work } from './plan.js';
import { conclude, MEASURES } from './report.js';
import { servicesFor } from './services.js';

const ROUNDS = 3;

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

function describe({ timers, rate, delayMs, reset, cancel, workers, seconds }: Work): string {
  const delay = [...new Set([delayMs.min, delayMs.max])]
    .map((ms) => (ms % 1000 ? `${ms}ms` : `${ms / 1000}s`))
    .join('..');
  const flags = Object.entries({ timers, rate, delay, reset, cancel, workers, seconds });
  return flags.map(([name, value]) => `--${name} ${value}`).join(' ');
}

async function compare({ work, json, chart: file }: ReturnType<typeof parseFlags>): Promise<void> {
  try {
    if (file !== undefined) appendFileSync(file, '');
  } catch (cause) {
    throw new Error(`--chart cannot be written: ${(cause as Error).message}`);
  }
  const names = Object.keys(servicesFor(work.workers));
  const script = fileURLToPath(new URL('./sample.js', import.meta.url));
  const runs = names.map((name) => ({ name, args: [script, name, JSON.stringify(work)] }));
  const samples = await inTurns(process.execPath, runs, ROUNDS, (name, round) =>
    showProgress(`Round ${round + 1} of ${ROUNDS}: ${name}`),
  ).finally(() => showProgress(''));

  const figures = names.flatMap((name, i) => summarize({ id: '', metrics: {} }, name, samples[i]));
  const panels = Object.entries(MEASURES).map(([key, [title, unit]]) => ({
    title,
    figures: figures.filter(({ metric }) => metric === key).map((one) => ({ ...one, metric: title, unit })),
  }));
  const machine = describeHost(process.execPath);
  const { rows, notes, advice } = conclude(figures, work);
  const table = workloadTable(panels.flatMap((panel) => panel.figures));
  const text = [`${machine}\n${describe(work)}`, table, [...notes, advice].join('\n')].join('\n\n');
  console.log(json ? JSON.stringify({ machine, workload: work, rows, notes, advice }, undefined, 2) : text);
  if (file !== undefined) writeFileSync(file, chart(panels, ['Less is better.', machine, describe(work)]));
}

try {
  const [command = '--help', ...args] = process.argv.slice(2);
  if (!['compare', '--help', '-h'].includes(command))
    throw new Error(`there is no command ${JSON.stringify(command)}; try htimer compare`);
  const flags = parseFlags(command === 'compare' ? args : [command]);
  if (flags.help) console.log(USAGE);
  else await compare(flags);
} catch (error) {
  const { message, cause } = error as Error;
  console.error(`htimer: ${cause === undefined ? message.split('\n')[0] : message}`);
  process.exitCode = 1;
}
