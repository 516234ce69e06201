import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Contender } from './contender.js';
import { median } from './tools.js';
import type { Sample, Workload } from './workload.js';

const SUITE = fileURLToPath(new URL('.', import.meta.url));
const SAMPLE_TIMEOUT_MS = 600_000;

/** One metric of one contender, over all of its processes. */
export interface Figure {
  workload: string;
  contender: string;
  metric: string;
  unit: string;
  /** One for each round. */
  values: number[];
  median: number;
  min: number;
  max: number;
}

export interface Plan {
  /** Processes for each contender. */
  rounds: number;
  effort: number;
  /** Whether a contender, by its label, takes part in a workload that it fits. */
  takesPart(workload: Workload, label: string): boolean;
  /** The Node binary that takes the samples. */
  node: string;
  /** A copy of the suite in which 'htimer' names the released commit. */
  releasedSuite: string;
}

/** A contender, and the copy of the suite that runs it. */
interface Entrant {
  label: string;
  contender: Contender;
  suite: string;
}

export const released = (name: string): string => `${name} (released)`;

/** Builds the released commit, and copies this suite into it. */
export function prepareRelease(): string {
  const script = join(SUITE, '../../scripts/release.js');
  const suite = join(execFileSync(process.execPath, [script], { encoding: 'utf8' }).trim(), 'build/suite');
  cpSync(SUITE, suite, { recursive: true });
  return suite;
}

function entrantsOf(contender: Contender, { releasedSuite }: Plan): Entrant[] {
  const today = { label: contender.name, contender, suite: SUITE };
  if (!contender.isInRelease) return [today];
  return [today, { label: released(contender.name), contender, suite: releasedSuite }];
}

function takeSample(workload: Workload, { contender, suite }: Entrant, { node, effort }: Plan): Sample {
  const args = [
    '--expose-gc',
    '--max-old-space-size=8192',
    join(suite, 'sample.js'),
    workload.id,
    contender.name,
    String(effort),
  ];
  const output = execFileSync(node, args, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: SAMPLE_TIMEOUT_MS,
  });
  return JSON.parse(output);
}

/** The contenders take turns, so that a noisy spell hits them all alike. */
export function measure(workload: Workload, contenders: Contender[], plan: Plan): Figure[] {
  const rounds = Math.min(plan.rounds, workload.maxRounds ?? Infinity);
  const entrants = contenders
    .flatMap((contender) => entrantsOf(contender, plan))
    .filter(({ label, suite }) => plan.takesPart(workload, label) && !(workload.isCheck && suite !== SUITE));
  const samples = entrants.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, entrant] of entrants.entries()) samples[i].push(takeSample(workload, entrant, plan));
    process.stderr.write(` ${round + 1}/${rounds}`);
  }
  return entrants.flatMap(({ label }, i) =>
    Object.keys(samples[i][0]).map((metric) => {
      const values = samples[i].map((sample) => sample[metric]);
      return {
        workload: workload.id,
        contender: label,
        metric,
        unit: workload.metrics[metric],
        values,
        median: median(values),
        min: Math.min(...values),
        max: Math.max(...values),
      };
    }),
  );
}
