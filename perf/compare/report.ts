// What htimer compare makes of its figures.
import { type Figure, isOurs } from '../report/figure.js';
import { round } from '../report/tables.js';
import type { Work } from './plan.js';

export const MEASURES = {
  cpuNs: ["CPU for a timer's life", 'ns'],
  p50Ms: ['lateness p50', 'ms'],
  p99Ms: ['lateness p99', 'ms'],
  pauseMs: ['longest pause', 'ms'],
  memoryMb: ['memory', 'MB'],
};

export type Row = { name: string; keptUp: boolean } & Record<string, unknown>;

/** A gain must be this many times, and this share of a core, to be worth a change. */
const WORTHY_RATIO = 1.2;
const WORTHY_CORES = 0.01;
const NOTICEABLE_MS = 10;

export function conclude(figures: Figure[], work: Work): { rows: Row[]; notes: string[]; advice: string } {
  const of = (name: string, key: string): Figure | undefined =>
    figures.find(({ contender, metric }) => contender === name && metric === key);
  const keptUp = (name: string): boolean => (of(name, 'behindMs') as Figure).median < 100 + 50 * work.seconds;
  const costs = figures.filter(({ metric }) => metric === 'cpuNs');
  const rows = costs.map(({ contender: name }) => ({
    name,
    ...Object.fromEntries(Object.keys(MEASURES).map((key) => [key, of(name, key)?.median ?? null])),
    keptUp: keptUp(name),
  }));
  const notes = rows
    .filter((row) => !row.keptUp)
    .map(({ name }) => `${name} could not keep up with the rate.`);
  const able = costs.filter(({ contender }) => keptUp(contender)).sort((a, b) => a.median - b.median);
  const [ours, peer] = [able.find(isOurs), able.find((cost) => !isOurs(cost))];
  const verdict = (advice: string) => ({ rows, notes, advice });

  if (!ours && !peer) return verdict('Nothing kept up on this machine, so try a lower --rate.');
  if (!ours) return verdict("Use Node's timers, since htimer could not keep up.");
  if (!peer) return verdict(`Use ${ours.contender}, since Node's timers could not keep up.`);
  const isClear = ours.max < peer.min || peer.max < ours.min;
  if (!isClear)
    notes.push(
      `The runs were too noisy to tell the CPU time of ${ours.contender} from that of ${peer.contender}. More --seconds may help.`,
    );
  const [ratio, cores] = [peer.median / ours.median, ((peer.median - ours.median) * work.rate) / 1e9];
  if (isClear && ratio >= WORTHY_RATIO && cores >= WORTHY_CORES)
    return verdict(
      `Use ${ours.contender}: it is ${round(ratio)} times as fast as ${peer.contender}, which saves ${round(100 * cores)}% of a core.`,
    );
  for (const key of ['pauseMs', 'p99Ms'] as const) {
    const [our, their] = [ours, peer].map(({ contender }) => of(contender, key));
    if (our && their && their.min > Math.max(2 * our.max, NOTICEABLE_MS))
      return verdict(
        `Use ${ours.contender} if delays matter: its ${MEASURES[key][0]} is ${round(our.median)} ms, and not ${round(their.median)}.`,
      );
  }
  return verdict(`Node's timers serve as well${work.workers > 1 ? `, behind ${peer.contender}` : ''}.`);
}
