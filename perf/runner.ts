import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Contender } from './contender.js';
import { median } from './tools.js';
import type { Sample, Workload } from './workload.js';

const SAMPLER = fileURLToPath(new URL('./sample.js', import.meta.url));
const SAMPLE_TIMEOUT_MS = 600_000;

/** One metric of one contender, over all of its processes. */
export interface Figure {
  workload: string;
  contender: string;
  metric: string;
  unit: string;
  median: number;
  min: number;
  max: number;
}

export interface Plan {
  /** Processes for each contender. */
  rounds: number;
  effort: number;
}

function takeSample(workload: Workload, contender: Contender, effort: number): Sample {
  const args = [
    '--expose-gc',
    '--max-old-space-size=8192',
    SAMPLER,
    workload.id,
    contender.name,
    String(effort),
  ];
  const output = execFileSync(process.execPath, args, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: SAMPLE_TIMEOUT_MS,
  });
  return JSON.parse(output);
}

/** The contenders take turns, so that a noisy spell hits them all alike. */
export function measure(workload: Workload, contenders: Contender[], { rounds, effort }: Plan): Figure[] {
  const samples = contenders.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, contender] of contenders.entries())
      samples[i].push(takeSample(workload, contender, effort));
    process.stderr.write(` ${round + 1}/${rounds}`);
  }
  return contenders.flatMap((contender, i) =>
    Object.keys(samples[i][0]).map((metric) => {
      const values = samples[i].map((sample) => sample[metric]);
      return {
        workload: workload.id,
        contender: contender.name,
        metric,
        unit: workload.metrics[metric],
        median: median(values),
        min: Math.min(...values),
        max: Math.max(...values),
      };
    }),
  );
}
