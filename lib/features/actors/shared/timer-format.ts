// How an actor's timer lies in a flow timer, which is what outlives its thread: a name, data and a note.

import { checkMissed, checkPeriod } from '../../../core/manager/internals.js';
import { hashOfFlow } from '../../../scheduler/internals.js';
import { checkInteger } from '../../../util/base/check.js';
import type { MissedRuns, TimerData } from '../../../util/base/types.js';
import { pauseAfter } from '../../../util/time/waiting.js';
import { Decoder } from '../codec/decoder.js';
import { begin, CALL, finish } from './protocol.js';
import type { Key, TimerInfo } from './types.js';

const MAX_RETRIES = 1_000_000;

/** The pause before the next try of a start or of a run that has failed so often. */
export const pauseBeforeTry = (failures: number): number => pauseAfter(failures, 100, 60_000);

// A name is that of the method. An id follows it behind SEPARATOR and a letter for its type.
const SEPARATOR = '\0';
const NUMBER = 'n';
const TEXT = 't';

export function checkId(id: Key | undefined): void {
  if (id !== undefined) hashOfFlow(id, 'id');
}

export const nameOf = (method: string, id: Key | undefined): string =>
  id === undefined ? method : `${method}${SEPARATOR}${typeof id === 'number' ? NUMBER : TEXT}${id}`;

export function methodIn(name: string): string {
  const end = name.indexOf(SEPARATOR);
  return end < 0 ? name : name.slice(0, end);
}

export function idIn(name: string): Key | undefined {
  const end = name.indexOf(SEPARATOR);
  if (end < 0) return undefined;
  return name[end + 1] === NUMBER ? Number(name.slice(end + 2)) : name.slice(end + 2);
}

/** What is to follow a timer's run. A plain timer has no plan. */
export interface RunPlan {
  readonly periodMs: number | undefined;
  readonly missed: MissedRuns | undefined;
  readonly retries: number;
}

/** Checks the fields of a `setTimer` or of a saved timer. Returns undefined for a plain timer. */
export function planOf({ periodMs, missed, retries = 0 }: Partial<RunPlan>): RunPlan | undefined {
  if (periodMs !== undefined) checkPeriod(periodMs, Number.MAX_SAFE_INTEGER);
  checkMissed(missed);
  checkInteger('retries', retries, 0, MAX_RETRIES);
  if (periodMs === undefined) return retries === 0 ? undefined : { periodMs, missed: undefined, retries };
  return { periodMs, missed, retries };
}

// Data is BARE, or a plan as text, or else bytes that hold both that and the arguments. The first two take far less memory.
const BARE = 0;

/** Bytes are good until the next message is begun. */
export function dataOf(
  method: string,
  plan: RunPlan | undefined,
  args: unknown[],
  maxDataBytes: number,
): TimerData {
  const text = plan && [plan.periodMs, plan.missed, plan.retries].join();
  if (args.length === 0) return text ?? BARE;
  const encoder = begin(CALL);
  encoder.own(text);
  encoder.list(args, method, maxDataBytes);
  return finish(encoder).subarray(1);
}

export function planIn(data: TimerData): RunPlan | undefined {
  const text = typeof data === 'object' ? new Decoder(data).value() : data;
  if (typeof text !== 'string') return undefined;
  const [periodMs, missed, retries] = text.split(',');
  return {
    periodMs: Number(periodMs) || undefined,
    missed: (missed as MissedRuns) || undefined,
    retries: Number(retries),
  };
}

export function argsIn(data: TimerData): unknown[] {
  if (typeof data !== 'object') return [];
  const decoder = new Decoder(data);
  decoder.value();
  return decoder.value() as unknown[];
}

export const infoOf = (name: string, data: TimerData): TimerInfo => ({
  method: methodIn(name),
  id: idIn(name),
  args: argsIn(data),
});

// A note:   the retries that it has had (26) | how many threads have died during its key's starts (2) | stage (3)
export const PENDING = 0;
/** It has woken its key, whose instance is being made. */
export const WAKING = 1;
/** Its method has been entered. */
export const RUNNING = 2;
/** The same, and it has been set anew or cleared since, so its plan no longer holds. */
export const LAST_RUN = 3;
/** A start has set it, and may yet fail. */
export const DRAFT = 4;
const STAGE_MASK = 7;
const DEATHS_SHIFT = 3;
const DEATHS_MASK = 3;
const RETRIES_SHIFT = 5;

export const noteOf = (stage: number, deaths: number, retries: number): number =>
  (retries << RETRIES_SHIFT) | (deaths << DEATHS_SHIFT) | stage;
export const stageIn = (note: number): number => note & STAGE_MASK;
export const deathsIn = (note: number): number => (note >> DEATHS_SHIFT) & DEATHS_MASK;
export const retriesIn = (note: number): number => note >> RETRIES_SHIFT;
