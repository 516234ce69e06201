// The option `timers`: checks saved timers, and leaves them in shared memory for threads that are yet to start. This
// thread stands in for each of those, and they then take the timers over as they would after a death.

import { types } from 'node:util';
import { evictSupervised } from '../../../core/group/lifecycle.js';
import { type EntrySet, internalsOf, type KeptEntries, NO_ENTRY } from '../../../core/manager/internals.js';
import { TimerManager } from '../../../core/manager/timer-manager.js';
import { hashOfFlow, homeOf } from '../../../scheduler/internals.js';
import { badNumber, checkInteger, checkObject, outOfRange, wrongType } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import { nextTurn } from '../../../util/time/host.js';
import * as kept from '../shared/kept-timer.js';
import { type Setup, TIMER_COUNT } from '../shared/protocol.js';
import type { StoredTimer } from '../shared/types.js';
import { MAX_WALL_MS, RECORDS_PER_STEP } from './saving.js';

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;
const ZONED_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|([+-]\d\d):?(\d\d)?)$/;
const WALL_TIME = 'a Date, ISO text with a zone, or a wall time in milliseconds';
/** The fields whose names a database may spell in its own way. A record may have any other field. */
const SPELLINGS = new Map(['dueAt', 'periodMs', 'retryAt'].map((name) => [name.toLowerCase(), name]));

export class Restorer {
  private readonly entries = new Map<number, EntrySet>();
  private readonly columns = new Set<string>();
  private count = 0;

  /** It fills `setup.restoredMethods`, since only a thread knows which methods there are. */
  constructor(
    private readonly setup: Setup,
    private readonly wallOriginMs: number,
  ) {}

  addAll(records: Iterable<StoredTimer>): void {
    for (const record of records) this.add(record);
    this.handOver();
  }

  async addInSteps(records: Iterable<StoredTimer> | AsyncIterable<StoredTimer>): Promise<void> {
    if (Symbol.asyncIterator in records) {
      for await (const record of records) if (this.add(record) % RECORDS_PER_STEP === 0) await nextTurn();
    } else {
      for (const record of records) if (this.add(record) % RECORDS_PER_STEP === 0) await nextTurn();
    }
    this.handOver();
  }

  /** Returns how many there have been. */
  private add(record: StoredTimer): number {
    try {
      this.put(record);
    } catch (error) {
      throw prefixed(`timers[${this.count}]: `, error as Error);
    }
    return ++this.count;
  }

  private put(record: StoredTimer): void {
    checkObject('the record', record);
    checkColumns(record, this.columns);
    const { restoredMethods, workers, gauges } = this.setup;
    const [key, method, id] = [keyIn(record.key), record.method, keyIn(record.id ?? undefined)];
    const worker = homeOf(workers, hashOfFlow(key, 'key'));
    if (typeof method !== 'string') throw wrongType('method', method, 'a string');
    kept.checkId(id);
    const timeMs = timeIn('dueAt', record.dueAt, this.wallOriginMs);
    const [periodMs, retries] = [numberIn(record.periodMs), numberIn(record.retries)];
    const failures = numberIn(record.failures) ?? 0;
    checkInteger('failures', failures, 0, kept.MAX_RETRIES);
    let plan = kept.planOf({ periodMs, missed: record.missed ?? undefined, retries });
    // Without a period, `retries` counts only those that are left.
    if (failures > 0 && periodMs === undefined)
      plan = { periodMs, missed: undefined, retries: (retries ?? 0) + failures, retryMs: 0 };
    else if (failures > 0 && plan !== undefined)
      plan = { ...plan, retryMs: timeIn('retryAt', record.retryAt, this.wallOriginMs) };
    const args = this.encodeArgs(method, argsIn(record.args));
    if (!restoredMethods.has(method)) restoredMethods.set(method, this.count);
    if (gauges !== undefined) gauges[worker][TIMER_COUNT]++;
    const note = kept.noteOf(kept.PENDING, failures) | kept.IS_NEWER;
    const entry = this.entriesOf(worker).put(timeMs, kept.valuesOf({ key, method, id, plan, args }), note);
    if (entry !== NO_ENTRY) return;
    throw new TimerError(
      'ERR_HTIMER_FULL',
      'its thread has no room to keep another timer. Give them smaller args, or use more threads',
    );
  }

  private encodeArgs(method: string, args: unknown[]): Uint8Array | undefined {
    try {
      return kept.encodeArgs(method, args, this.setup.maxDataBytes);
    } catch (error) {
      throw prefixed('args cannot be kept: ', error as Error);
    }
  }

  private entriesOf(workerId: number): EntrySet {
    let entries = this.entries.get(workerId);
    if (entries === undefined) {
      const { keptEntries } = internalsOf(new TimerManager({ group: this.setup.group, workerId }));
      entries = (keptEntries as KeptEntries).entrySet(kept.ACTOR_TIMERS);
      this.entries.set(workerId, entries);
    }
    return entries;
  }

  private handOver(): void {
    for (const worker of this.entries.keys()) evictSupervised(this.setup.group, worker);
  }
}

/** A getter may have thrown anything, and a `DOMException` has no message of its own to assign to. */
function prefixed(prefix: string, error: Error): Error {
  if (typeof error?.message !== 'string') return error;
  const { message, stack } = error;
  return Object.defineProperties(error, {
    message: { value: prefix + message, configurable: true, writable: true },
    stack: { value: stack?.replace(message, () => prefix + message), configurable: true, writable: true },
  });
}

// The rest reads the fields of a saved timer as databases' drivers give them back, and refuses what could only be guessed at.

/** `known` collects the names that have been found harmless. */
function checkColumns(row: object, known: Set<string>): void {
  for (const column in row) {
    if (known.has(column)) continue;
    const field = SPELLINGS.get(column.toLowerCase().replace(/[_-]/g, '')) ?? column;
    if (field === column) known.add(column);
    else if (!(field in row))
      throw new TypeError(`${column} is not a field of a saved timer. Select it as "${field}"`);
  }
}

/** A database gives null for a field that is absent. Anything that is no number is left for the field's own check. */
const numberIn = (value: unknown): number | undefined =>
  typeof value === 'bigint' || (typeof value === 'string' && NUMBER.test(value))
    ? Number(value)
    : ((value ?? undefined) as number);

/** Text stays text, since 1 and '1' are different keys. */
const keyIn = <Value>(value: Value | bigint): Value | number =>
  typeof value === 'bigint' ? Number(value) : value;

/** Reads a wall time, and returns it as counted from `nowMs`, the present wall time, which in a test may be any number. */
function timeIn(field: string, value: unknown, nowMs: number): number {
  const wallMs = typeof value === 'number' ? value : millisecondsIn(value);
  if (!(typeof wallMs === 'number' && Math.abs(wallMs) <= MAX_WALL_MS))
    throw badNumber(field, wallMs, WALL_TIME);
  const unit =
    wallMs >= 1e9 && wallMs < 1e10 ? 'seconds' : wallMs >= 1e15 && wallMs < 5e15 ? 'microseconds' : undefined;
  if (unit !== undefined && nowMs >= 1e12)
    throw outOfRange(field, wallMs, `in milliseconds, and this looks like ${unit}`);
  return wallMs - nowMs;
}

function millisecondsIn(value: unknown): number | undefined {
  const [, day, time, hours = '+00', minutes = '00'] =
    (typeof value === 'string' && ZONED_TIME.exec(value)) || [];
  if (day !== undefined) return Date.parse(`${day}T${time}${hours}:${minutes}`);
  return types.isDate(value) ? value.getTime() : numberIn(value);
}

function argsIn(value: unknown): unknown[] {
  let args = value ?? [];
  try {
    if (typeof args === 'string') args = JSON.parse(args);
  } catch {
    // The check below names the field.
  }
  if (!Array.isArray(args)) throw wrongType('args', args, 'an array, or one as JSON text');
  return args;
}
