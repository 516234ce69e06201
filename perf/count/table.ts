// The checked-in table of instruction counts, and how today's counts are held against it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { table } from '../report/tables.js';
import { SUITE } from '../suite.js';
import { SCENARIOS } from './scenarios.js';

export const TABLE = 'perf/count/counts.json';
export const MAX_RISE_PERCENT = 3;
const FILE = join(SUITE, '../..', TABLE);

/** Instructions, by call. */
export type Table = Partial<Record<string, number>>;

export interface Count {
  call: string;
  today: number;
  /** Left out if the table has no such call. */
  recorded?: number;
  /** Whether it is too far above the table's count. */
  hasRisen: boolean;
}

export const readTable = (file: string = FILE): Table => JSON.parse(readFileSync(file, 'utf8'));

/** Calls that were not counted keep their rows. Those that no scenario has are dropped. */
export function writeTable(counts: Count[], file: string = FILE): void {
  const merged = readTable(file);
  for (const { call, today } of counts) merged[call] = today;
  const rows = SCENARIOS.flatMap(({ calls }) => calls).map((call) => [call, merged[call]]);
  writeFileSync(file, `${JSON.stringify(Object.fromEntries(rows), undefined, 2)}\n`);
}

export function compare(call: string, instructions: number, { [call]: recorded }: Table): Count {
  const today = Math.round(instructions);
  const hasRisen = recorded !== undefined && 100 * (today - recorded) > MAX_RISE_PERCENT * recorded;
  return { call, today, recorded, hasRisen };
}

export function countTable(counts: Count[]): string {
  const whole = new Intl.NumberFormat('en-US').format;
  const percent = new Intl.NumberFormat('en-US', {
    style: 'percent',
    minimumFractionDigits: 1,
    signDisplay: 'exceptZero',
  }).format;
  return table([
    ['instructions for each call', 'today', 'in the table', 'change'],
    ...counts.map(({ call, today, recorded, hasRisen }) => {
      if (recorded === undefined) return [call, whole(today), '', 'new'];
      const mark = hasRisen ? `, MORE THAN ${MAX_RISE_PERCENT}%` : '';
      return [call, whole(today), whole(recorded), percent(today / recorded - 1) + mark];
    }),
  ]);
}
