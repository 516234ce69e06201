// Decides who runs which workload, and in how many processes.
import type { Catalog, Listed } from '../catalog.js';
import type { Contender } from '../contender.js';
import { figuresOf } from '../report/comparisons.js';
import { docFigures } from '../report/doc-tables.js';
import type { FigureName } from '../report/figure.js';
import { MANAGER } from '../report/names.js';
import { HEADLINES, TARGETS } from '../report/targets.js';
import type { Workload } from '../workload.js';
import type { Options } from './options.js';

const ROUNDS = 3;

export type Entrant = Listed<Contender>;

export interface Heat {
  workload: Listed<Workload>;
  entrants: Entrant[];
  /** How many processes each entrant gets. */
  rounds: number;
}

const fits = ({ id, accepts }: Workload, contender: Contender): boolean =>
  accepts(contender) && (contender.native?.workloads.some((start) => id.startsWith(start)) ?? true);

/** Everyone who can run a workload, within `--only` and `--native`. */
function entriesOf(workload: Listed<Workload>, { contenders }: Catalog, options: Options): Entrant[] {
  const field = workload.sides?.map((side) => ({ ...side, file: workload.file })) ?? contenders;
  return field
    .filter(({ name, native }) => options.only?.includes(name) ?? (native === undefined || options.native))
    .filter((contender) => fits(workload, contender));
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
type Admission = (workload: Workload, entries: Entrant[]) => Entrant[];

function needing(names: FigureName[]): Admission {
  return ({ id }, entries) =>
    entries.filter(({ name }) =>
      names.some(([workload, contender]) => workload === id && contender === name),
    );
}

/** Each contender runs once, and each workload with a manager. Checks and a workload's own sides run in full. */
function covering(): Admission {
  const seen = new Set<string>();
  return ({ isCheck, sides }, entries) => {
    if (isCheck || sides !== undefined) return entries;
    const lead = entries.find(({ name }) => name.startsWith(MANAGER)) ?? entries[0];
    const picked = entries.filter((entry) => entry === lead || !seen.has(entry.name));
    for (const { name } of picked) seen.add(name);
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
  const rounds = options.rounds ?? (options.quick ? 1 : ROUNDS);
  const heats = choose(catalog, options).map((workload): Heat => {
    const entrants = admit(workload, entriesOf(workload, catalog, options));
    return { workload, entrants, rounds: Math.min(rounds, workload.maxRounds ?? Infinity) };
  });
  const filled = heats.filter(({ entrants }) => entrants.length > 0);
  if (filled.length === 0) throw new Error('none of those contenders can run those workloads');
  // The checks take longest in a quick run, so they start first.
  const rank = ({ workload }: Heat): number => (options.quick && workload.isCheck ? 0 : 1);
  return filled.sort((a, b) => rank(a) - rank(b));
}
