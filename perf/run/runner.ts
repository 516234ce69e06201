// Takes the samples, each in a process of its own.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Figure } from '../report/figure.js';
import { SUITE } from '../suite.js';
import { median } from '../tools.js';
import type { Sample, Workload } from '../workload.js';
import type { Heat } from './plan.js';

const SAMPLE_TIMEOUT_MS = 600_000;
const NODE_FLAGS = ['--expose-gc', '--max-old-space-size=8192'];

export interface Setting {
  /** The Node binary that takes the samples. */
  node: string;
  effort: number;
}

/** The runs take turns, so that a noisy spell hits them all alike. Returns the samples of each. */
export async function inTurns(
  node: string,
  runs: { name: string; args: string[] }[],
  rounds: number,
  onStart?: (name: string, round: number) => void,
): Promise<Sample[][]> {
  const samples = runs.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, { name, args }] of runs.entries()) {
      onStart?.(name, round);
      const running = promisify(execFile)(node, [...NODE_FLAGS, ...args], { timeout: SAMPLE_TIMEOUT_MS });
      const { stdout, stderr } = await running.catch((cause) => {
        throw new Error(`${name} failed. ${cause.message}`, { cause });
      });
      process.stderr.write(stderr);
      samples[i].push(JSON.parse(stdout));
    }
  }
  return samples;
}

export function summarize(
  { id, metrics }: Pick<Workload, 'id' | 'metrics'>,
  contender: string,
  samples: Sample[],
): Figure[] {
  return Object.keys(samples[0]).map((metric) => {
    const values = samples.flatMap((sample) => sample[metric] ?? []);
    const [min, max] = [Math.min(...values), Math.max(...values)];
    return {
      workload: id,
      contender,
      metric,
      unit: metrics[metric],
      values,
      median: median(values),
      min,
      max,
    };
  });
}

async function measure({ workload, entrants, rounds }: Heat, { node, effort }: Setting): Promise<Figure[]> {
  const runs = entrants.map(({ file, name }) => ({
    name: `${workload.id} for ${name}`,
    args: [join(SUITE, 'sample.js'), workload.file, workload.id, file, name, String(effort)],
  }));
  const samples = await inTurns(node, runs, rounds);
  return entrants.flatMap(({ name }, i) => summarize(workload, name, samples[i]));
}

/** Runs up to `lanes` heats at once, and starts no more once one has failed. */
export async function measureAll(heats: Heat[], setting: Setting, lanes: number): Promise<Figure[][]> {
  const figures: Figure[][] = [];
  let next = 0;
  async function lane(): Promise<void> {
    try {
      for (let i = next++; i < heats.length; i = next++) {
        console.error(`[${i + 1}/${heats.length}] ${heats[i].workload.id}`);
        figures[i] = await measure(heats[i], setting);
      }
    } finally {
      next = heats.length;
    }
  }
  await Promise.all(Array.from({ length: lanes }, lane));
  return figures;
}
