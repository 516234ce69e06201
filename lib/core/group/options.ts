// A group's options, and their limits.

import { badChoice, checkInteger, outOfRange, withDefaults, wrongType } from '../../util/base/check.js';
import type { ClockKind } from '../../util/base/types.js';
import { TickScale } from '../../util/time/ticks.js';
import * as at from './layout.js';

/** @internal */
export const MAX_WORKERS = 128;
/** Every record of a worker's incoming rings holds one of its ids in reserve. */
const MAX_RECORDS_PER_WORKER = 524_288;
/** @internal */
export const MAX_HANDLERS = 1024;
/** @internal */
export const MAX_DATA_BYTES = 1_048_576;
const CLOCKS: readonly ClockKind[] = ['monotonic', 'manual'];

export interface GroupOptions<Name extends string = string> {
  /** From 1 to 128. */
  workers: number;
  /** Deadlines round up to a multiple of this. A whole number of nanoseconds; default 1 ms. */
  tickMs?: number;
  /** How many requests one worker can have open at another. A power of two; default 1,024. */
  ringSize?: number;
  /** The names by which remote adds say what to run. */
  handlers?: readonly Name[];
  /** With `'manual'`, time starts at 0 and only `manageTime` moves it. */
  clock?: ClockKind;
  /** The most that a remote add can carry as `data`. Text counts as UTF-8. Default 256. */
  maxDataBytes?: number;
  /** Whether the timers of remote adds, and flow timers, outlive their worker's death. Default true, unless `workers` is 1. */
  keepTimers?: boolean;
  /** Whether the workers measure how late their timers run, for `timingStats`. Default false. */
  monitor?: boolean;
}

const DEFAULTS = {
  workers: undefined,
  tickMs: 1,
  ringSize: 1024,
  handlers: [],
  clock: 'monotonic',
  maxDataBytes: 256,
  keepTimers: true,
  monitor: false,
};

/** @internal Checks the options, and fills in their defaults. */
export function groupSettingsOf(options: GroupOptions): Required<GroupOptions> {
  const settings = withDefaults(options, DEFAULTS);
  const { workers, clock } = settings;
  checkInteger('workers', workers, 1, MAX_WORKERS);
  checkRingSize(settings.ringSize, workers);
  checkMaxDataBytes(settings.maxDataBytes, workers);
  checkHandlerNames(settings.handlers);
  if (!CLOCKS.includes(clock)) throw badChoice('clock', clock, CLOCKS);
  const { keepTimers = workers > 1 } = options;
  return { ...settings, keepTimers, tickMs: new TickScale(settings.tickMs).tickMs };
}

function checkRingSize(ringSize: number, workers: number): void {
  checkInteger(`ringSize for ${workers} workers`, ringSize, 1, Math.floor(MAX_RECORDS_PER_WORKER / workers));
  if ((ringSize & (ringSize - 1)) !== 0) throw outOfRange('ringSize', ringSize, 'a power of two');
}

function checkMaxDataBytes(maxDataBytes: number, workers: number): void {
  const affordable = Math.floor(at.PAYLOAD_BUDGET_BYTES / workers ** 2 / at.BUFFER_BYTES_PER_DATA_BYTE);
  checkInteger(`maxDataBytes for ${workers} workers`, maxDataBytes, 0, Math.min(affordable, MAX_DATA_BYTES));
}

function checkHandlerNames(names: readonly string[]): void {
  if (!isNameList(names)) throw wrongType('handlers', names, 'an array of names');
  checkInteger('the number of handlers', names.length, 0, MAX_HANDLERS);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw outOfRange('each name in handlers', repeated, 'unique');
}

/** @internal */
export function isNameList(names: unknown): boolean {
  return Array.isArray(names) && names.findIndex((name) => typeof name !== 'string') === -1;
}
