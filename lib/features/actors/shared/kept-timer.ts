// How an actor's timer lies in the shared memory that outlives its thread. It is one of the core's entries: a deadline,
// values that never change, and a note that says how far it has come.
//
//   DRAFT ──▶ (NEXT) ──▶ PENDING ◀──▶ (WAKING) ──▶ RUNNING ──▶ LAST_RUN ──▶ over
//                           ▲                         │
//                           └── a period or a retry ──┘
//
// To replace a timer takes two writes. Between them the new one has IS_NEWER, so a death leaves no doubt which counts.

import { checkMissed, checkPeriod } from '../../../core/manager/internals.js';
import { hashOfFlow } from '../../../scheduler/internals.js';
import { checkInteger } from '../../../util/base/check.js';
import type { MissedRuns, TimerData } from '../../../util/base/types.js';
import { pauseAfter } from '../../../util/time/waiting.js';
import { Decoder } from '../codec/decoder.js';
import { bytesOf } from '../codec/memory.js';
import { begin, finish } from './protocol.js';
import type { Key, TimerInfo } from './types.js';

/** The key of the entries' set. */
export const ACTOR_TIMERS = 1;
export const MAX_RETRIES = 1_000_000;

/** The pause before the next try of a start or of a run that has failed so often. */
export const pauseBeforeTry = (failures: number): number => pauseAfter(failures, 100, 60_000);

/** What is to follow a timer's run. A plain timer has no plan. */
export interface RunPlan {
  readonly periodMs: number | undefined;
  readonly missed: MissedRuns | undefined;
  readonly retries: number;
  /** When a periodic timer that has failed is tried again. Its deadline is that of its next period. */
  readonly retryMs: number;
}

export interface KeptTimer {
  readonly key: Key;
  readonly method: string;
  readonly id: Key | undefined;
  /** They are encoded, and undefined if there are none. */
  readonly args: Uint8Array | undefined;
  readonly plan: RunPlan | undefined;
}

export function checkId(id: Key | undefined): void {
  if (id !== undefined) hashOfFlow(id, 'id');
}

/** What tells a key's timers apart. `join` makes one string, where a template would keep its pieces in memory. */
export const nameOf = (method: string, id: Key | undefined): string =>
  id === undefined ? method : [method, typeof id === 'number' ? '\0n' : '\0t', id].join('');

export function partsOf(name: string): Pick<KeptTimer, 'method' | 'id'> {
  const end = name.indexOf('\0');
  if (end < 0) return { method: name, id: undefined };
  return {
    method: name.slice(0, end),
    id: name[end + 1] === 'n' ? Number(name.slice(end + 2)) : name.slice(end + 2),
  };
}

/** Checks the fields of a `setTimer` or of a saved timer. Returns undefined for a plain timer. */
export function planOf({ periodMs, missed, retries = 0 }: Partial<RunPlan>): RunPlan | undefined {
  if (periodMs !== undefined) checkPeriod(periodMs, Number.MAX_SAFE_INTEGER);
  checkMissed(missed);
  checkInteger('retries', retries, 0, MAX_RETRIES);
  if (periodMs === undefined && retries === 0) return undefined;
  return { periodMs, missed: periodMs === undefined ? undefined : missed, retries, retryMs: 0 };
}

export function encodeArgs(method: string, args: unknown[], maxDataBytes: number): Uint8Array | undefined {
  if (args.length === 0) return undefined;
  const encoder = begin();
  encoder.list(args, method, maxDataBytes);
  return bytesOf(finish(encoder));
}

export const infoOf = ({ method, id, args }: KeptTimer): TimerInfo => ({
  method,
  id,
  args: args === undefined ? [] : (new Decoder(args).value() as unknown[]),
});

const NONE = -1;

/** Most timers leave out the later values, and so fit one cell. */
export function valuesOf({ key, method, id, args, plan }: KeptTimer): TimerData[] {
  const values = [key, method, id ?? NONE, args ?? NONE];
  const { periodMs = NONE, retries = 0, missed = NONE, retryMs = 0 } = plan ?? {};
  if (plan !== undefined) values.push(periodMs, retries || NONE, missed, retryMs > 0 ? retryMs : NONE);
  while (values[values.length - 1] === NONE) values.pop();
  return values;
}

export function timerIn(values: readonly TimerData[]): KeptTimer {
  const at = <Value>(index: number): Value | undefined =>
    index >= values.length || values[index] === NONE ? undefined : (values[index] as Value);
  const plan: RunPlan = { periodMs: at(4), retries: at(5) ?? 0, missed: at(6), retryMs: at(7) ?? 0 };
  const [key, method] = values as [Key, string];
  return { key, method, id: at(2), args: at(3), plan: values.length > 4 ? plan : undefined };
}

// A note:   its failures in a row (25) | how many threads have died during its key's starts (2) | IS_NEWER | stage (3)
export const PENDING = 0;
/** It has woken its key, whose instance is being made. */
export const WAKING = 1;
/** Its method has been entered. */
export const RUNNING = 2;
/** The same, and nothing is to follow the run. */
export const LAST_RUN = 3;
/** It does not count yet, since the start that has set it may still fail. */
export const DRAFT = 4;
/** A start has set it while the timer of its name was due. It takes that one's place as its run begins. */
export const NEXT = 5;
/** Of two timers with one name, one that has this counts. If both have it, the later entry does. */
export const IS_NEWER = 8;

export const noteOf = (stage: number, failures: number, deaths = 0): number =>
  (failures << 6) | (deaths << 4) | stage;
export const stageIn = (note: number): number => note & 7;
export const deathsIn = (note: number): number => (note >> 4) & 3;
export const failuresIn = (note: number): number => note >> 6;
