// Reads the fields of a saved timer as databases' drivers give them back, and refuses what could only be guessed at.

import { types } from 'node:util';
import { badNumber, outOfRange, wrongType } from '../../../util/base/check.js';
import { MAX_WALL_MS } from './saving.js';

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;
const ZONED_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|([+-]\d\d):?(\d\d)?)$/;
const WALL_TIME = 'a Date, ISO text with a zone, or a wall time in milliseconds';
/** The fields whose names a database may spell in its own way. A record may have any other field. */
const SPELLINGS = new Map(['dueAt', 'periodMs', 'retryAt'].map((name) => [name.toLowerCase(), name]));

/** `known` collects the names that have been found harmless. */
export function checkColumns(row: object, known: Set<string>): void {
  for (const column in row) {
    if (known.has(column)) continue;
    const field = SPELLINGS.get(column.toLowerCase().replace(/[_-]/g, '')) ?? column;
    if (field === column) known.add(column);
    else if (!(field in row))
      throw new TypeError(`${column} is not a field of a saved timer. Select it as "${field}"`);
  }
}

/** A database gives null for a field that is absent. Anything that is no number is left for the field's own check. */
export const numberIn = (value: unknown): number | undefined =>
  typeof value === 'bigint' || (typeof value === 'string' && NUMBER.test(value))
    ? Number(value)
    : ((value ?? undefined) as number);

/** Text stays text, since 1 and '1' are different keys. */
export const keyIn = <Value>(value: Value | bigint): Value | number =>
  typeof value === 'bigint' ? Number(value) : value;

/** `nowMs` is the present wall time, which in a test may be any number. */
export function wallTimeIn(field: string, value: unknown, nowMs: number): number {
  const wallMs = typeof value === 'number' ? value : millisecondsIn(value);
  if (!(typeof wallMs === 'number' && Math.abs(wallMs) <= MAX_WALL_MS))
    throw badNumber(field, wallMs, WALL_TIME);
  const unit =
    wallMs >= 1e9 && wallMs < 1e10 ? 'seconds' : wallMs >= 1e15 && wallMs < 5e15 ? 'microseconds' : undefined;
  if (unit !== undefined && nowMs >= 1e12)
    throw outOfRange(field, wallMs, `in milliseconds, and this looks like ${unit}`);
  return wallMs;
}

function millisecondsIn(value: unknown): number | undefined {
  const [, day, time, hours = '+00', minutes = '00'] =
    (typeof value === 'string' && ZONED_TIME.exec(value)) || [];
  if (day !== undefined) return Date.parse(`${day}T${time}${hours}:${minutes}`);
  return types.isDate(value) ? value.getTime() : numberIn(value);
}

export function argsIn(value: unknown): unknown[] {
  let args = value ?? [];
  try {
    if (typeof args === 'string') args = JSON.parse(args);
  } catch {
    // The check below names the field.
  }
  if (!Array.isArray(args)) throw wrongType('args', args, 'an array, or one as JSON text');
  return args;
}
