// Decides who runs which workload, and in how many processes.
import type { Catalog, Listed } from '../catalog.js';
import type { Contender } from '../contender.js';
import { released } from '../release.js';
import { figuresOf } from '../report/comparisons.js';
import { docFigures } from '../report/doc-tables.js';
import type { FigureName } from '../report/figure.js';
import { MANAGER } from '../report/names.js';
import { HEADLINES, TARGETS } from '../report/targets.js';
import type { Workload } from '../workload.js';
import type { Options } from './options.js';

const ROUNDS = 3;
/** Two builds are compared by their best processes, and a side needs this many to meet a quiet spell. */
const ROUNDS_AGAINST_RELEASE = 7;

export interface Entrant {
  label: string;
  contender: Listed<Contender>;
  /** Whether it runs the release's build in place of today's. */
  isReleased: boolean;
  rounds: number;
}

export interface Heat {
  workload: Listed<Workload>;
  entrants: Entrant[];
}

type Entry = Omit<Entrant, 'rounds'>;

const fits = ({ id, accepts }: Workload, contender: Contender): boolean =>
  accepts(contender) && (contender.native?.workloads.some((start) => id.startsWith(start)) ?? true);

/** Everyone who can run a workload, within `--only` and `--native`. */
function entriesOf(workload: Listed<Workload>, { contenders }: Catalog, options: Options): Entry[] {
  const field = workload.sides?.map((side) => ({ ...side, file: workload.file })) ?? contenders;
  return field
    .filter(({ name, native }) => options.only?.includes(name) ?? (native === undefined || options.native))
    .filter((contender) => fits(workload, contender))
    .flatMap((contender) => {
      const today = { label: contender.name, contender, isReleased: false };
      // The release has no part in today's checks.
      if (!contender.isInRelease || workload.isCheck || options.quick) return [today];
      return [today, { label: released(contender.name), contender, isReleased: true }];
    });
}

/** A workload's own name selects only that one. */
function choose({ workloads }: Catalog, { filters, docs, quick }: Options): Listed<Workload>[] {
  if (docs || filters.length === 0) return workloads.filter(({ isQuick }) => isQuick || !quick);
  const matches = filters.flatMap((filter) => {
    const named = workloads.filter(({ id }) => id === filter);
    const found = named.length > 0 ? named : workloads.filter(({ id }) => id.includes(filter));
    if (found.length === 0) throw new Error(`no workload's name contains ${filter}`);
    return found;
  });
  return [...new Set(matches)];
}

/** Picks those of a workload's entries that take part. */
type Admission = (workload: Workload, entries: Entry[]) => Entry[];

function needing(names: FigureName[]): Admission {
  return ({ id }, entries) =>
    entries.filter(({ label }) =>
      names.some(([workload, contender]) => workload === id && contender === label),
    );
}

/** Each contender runs once, and each workload with a manager. Checks and a workload's own sides run in full. */
function covering(): Admission {
  const seen = new Set<string>();
  return ({ isCheck, sides }, entries) => {
    if (isCheck || sides !== undefined) return entries;
    const lead = entries.find(({ label }) => label.startsWith(MANAGER)) ?? entries[0];
    const picked = entries.filter((entry) => entry === lead || !seen.has(entry.label));
    for (const { label } of picked) seen.add(label);
    return picked;
  };
}

function admission({ docs, full, quick, filters }: Options): Admission {
  if (docs) return needing(docFigures(filters));
  if (full || filters.length > 0) return (_, entries) => entries;
  return quick ? covering() : needing([...TARGETS, ...HEADLINES].flatMap(figuresOf));
}

export function plan(catalog: Catalog, options: Options): Heat[] {
  const admit = admission(options);
  const heats = choose(catalog, options).map((workload): Heat => {
    const entries = admit(workload, entriesOf(workload, catalog, options));
    const entrants = entries.map((entry): Entrant => {
      const meetsRelease = entries.some(({ label }) => label === released(entry.contender.name));
      const usual = meetsRelease ? ROUNDS_AGAINST_RELEASE : ROUNDS;
      const rounds = options.rounds ?? (options.quick ? 1 : usual);
      return { ...entry, rounds: Math.min(rounds, workload.maxRounds ?? Infinity) };
    });
    return { workload, entrants };
  });
  const filled = heats.filter(({ entrants }) => entrants.length > 0);
  if (filled.length === 0) throw new Error('none of those contenders can run those workloads');
  // The checks take longest in a quick run, so they start first.
  const rank = ({ workload }: Heat): number => (options.quick && workload.isCheck ? 0 : 1);
  return filled.sort((a, b) => rank(a) - rank(b));
}
