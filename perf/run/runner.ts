// Takes the samples, each in a process of its own.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Figure } from '../report/figure.js';
import { SUITE } from '../suite.js';
import { median } from '../tools.js';
import type { Sample } from '../workload.js';
import type { Entrant, Heat } from './plan.js';

const SAMPLE_TIMEOUT_MS = 600_000;
const NODE_FLAGS = ['--expose-gc', '--max-old-space-size=8192'];

export interface Setting {
  /** The Node binary that takes the samples. */
  node: string;
  effort: number;
}

async function takeSample({ workload }: Heat, entrant: Entrant, setting: Setting): Promise<Sample> {
  const script = join(SUITE, 'sample.js');
  const args = [workload.file, workload.id, entrant.file, entrant.name, String(setting.effort)];
  try {
    const { stdout, stderr } = await promisify(execFile)(setting.node, [...NODE_FLAGS, script, ...args], {
      timeout: SAMPLE_TIMEOUT_MS,
    });
    process.stderr.write(stderr);
    return JSON.parse(stdout);
  } catch (cause) {
    throw new Error(`${workload.id} failed for ${entrant.name}. ${(cause as Error).message}`, { cause });
  }
}

function summarize({ workload }: Heat, { name }: Entrant, samples: Sample[]): Figure[] {
  return Object.keys(samples[0]).map((metric) => {
    const values = samples.map((sample) => sample[metric]);
    return {
      workload: workload.id,
      contender: name,
      metric,
      unit: workload.metrics[metric],
      values,
      median: median(values),
      min: Math.min(...values),
      max: Math.max(...values),
    };
  });
}

/** The entrants take turns, so that a noisy spell hits them all alike. */
export async function measure(heat: Heat, setting: Setting): Promise<Figure[]> {
  const { entrants, rounds } = heat;
  const samples = entrants.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, entrant] of entrants.entries()) samples[i].push(await takeSample(heat, entrant, setting));
  }
  return entrants.flatMap((entrant, i) => summarize(heat, entrant, samples[i]));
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
