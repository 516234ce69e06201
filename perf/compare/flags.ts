// The command line of htimer compare.
import { parseArgs } from 'node:util';
import type { Work } from './plan.js';

const MAX_TIMERS = 5e6;
const MS_IN = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export const USAGE = `Usage: htimer compare [flags]
Runs one workload on htimer and on Node's timers, and says which to use.

  --timers 100000  how many timers stay pending, up to 5 million
  --rate 20000     new timers each second, up to 5 million in a run
  --delay 1s..30s  their delay or its range, in ms, s, m or h, from 1ms to 24h
  --reset 0.3      the share of them that is reset once
  --cancel 0.95    the share that is canceled; the others expire
  --workers 1      threads, up to 16; with several, one arms timers on the rest
  --seconds 1      the length of a run, from 0.1 to 60; longer is more exact
  --json           prints { machine, workload, rows, notes, advice }
  --chart FILE     also draws the figures, as SVG`;

const DEFAULTS = {
  timers: '100000',
  rate: '20000',
  delay: '1s..30s',
  reset: '0.3',
  cancel: '0.95',
  workers: '1',
  seconds: '1',
};
const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;

function delayOf(given: string): Work['delayMs'] {
  const ends = given.split('..').map((end) => {
    const [, number, unit] = /^([\d.]+)(ms|s|m|h)$/.exec(end) ?? [];
    return Math.round(Number(number) * MS_IN[unit as keyof typeof MS_IN]);
  });
  const [min, max = min] = ends;
  if (ends.length <= 2 && min >= 1 && min <= max && max <= 24 * MS_IN.h) return { min, max };
  throw new Error(`--delay must be like 500ms or 1s..30s, from 1ms to 24h, not ${JSON.stringify(given)}`);
}

export function parseFlags(args: string[]): { work: Work; json?: boolean; help?: boolean; chart?: string } {
  const valued = Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, text]));
  const options = { ...valued, chart: text, json: flag, help: { ...flag, short: 'h' } };
  const values = { ...DEFAULTS, ...parseArgs({ args, options }).values };
  function number(name: keyof typeof DEFAULTS, min: number, max: number, kind = 'a whole number'): number {
    const value = values[name].trim() === '' ? Number.NaN : Number(values[name]);
    if (value >= min && value <= max && (kind !== 'a whole number' || Number.isInteger(value))) return value;
    throw new Error(`--${name} must be ${kind} from ${min} to ${max}, not ${JSON.stringify(values[name])}`);
  }
  const work = {
    timers: number('timers', 0, MAX_TIMERS),
    rate: number('rate', 1, MAX_TIMERS),
    delayMs: delayOf(values.delay),
    reset: number('reset', 0, 1, 'a share'),
    cancel: number('cancel', 0, 1, 'a share'),
    workers: number('workers', 1, 16),
    seconds: number('seconds', 0.1, 60, 'a number'),
  };
  if (work.rate * work.seconds > MAX_TIMERS)
    throw new Error(`--rate times --seconds must be at most ${MAX_TIMERS}`);
  return { ...values, work };
}
