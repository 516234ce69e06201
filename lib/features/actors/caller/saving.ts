// What `stop` returns: the timers that the threads have left in shared memory, as records of format 1.

import type { EventEmitter } from 'node:events';
import type { LeftTimer, LeftTimers } from '../../../scheduler/internals.js';
import { TimerError } from '../../../util/base/errors.js';
import { nextTurn } from '../../../util/time/host.js';
import * as format from '../shared/timer-format.js';
import type { SavedTimer } from '../shared/types.js';
import { report, safely } from './listeners.js';

/** The event loop gets a turn after this many records. */
export const RECORDS_PER_STEP = 4096;
/** The range of a `Date`. A timer may be set for later, and is then saved for this time. */
export const MAX_WALL_MS = 8.64e15;
/** A double holds a wall time only to about a quarter of this, and that error must not be rounded up. */
const PRECISION_MS = 0.001;

interface Saving {
  readonly pool: EventEmitter;
  readonly left: LeftTimers;
  readonly wallOriginMs: number;
}

/** Unless a thread `hasTakenOver` after the restore or the last death, there may be two of one name, and the later wins. */
export async function saveTimers(
  saving: Saving,
  worker: number,
  hasTakenOver: boolean,
  saved: SavedTimer[],
): Promise<void> {
  const places = hasTakenOver ? undefined : new Map<string, number>();
  let steps = 0;
  for (const timer of saving.left.at(worker)) {
    if (++steps % RECORDS_PER_STEP === 0) await nextTurn();
    const stage = format.stageIn(timer.note);
    if (stage === format.RUNNING || stage === format.LAST_RUN) reportCutShort(saving.pool, timer);
    if (stage === format.DRAFT || stage === format.LAST_RUN) continue;
    const record = recordOf(timer, saving.wallOriginMs);
    if (record !== undefined) saved[places ? placeOf(timer, places, saved.length) : saved.length] = record;
  }
}

function reportCutShort(pool: EventEmitter, { flow, name, data }: LeftTimer): void {
  const error = new TimerError('ERR_HTIMER_CLOSED', "a timer's run had not finished when the actors stopped");
  safely(() => report(pool, error, flow, format.infoOf(name, data)));
}

function placeOf({ flow, name }: LeftTimer, places: Map<string, number>, nextPlace: number): number {
  const identity = JSON.stringify([flow, name]);
  const place = places.get(identity) ?? nextPlace;
  places.set(identity, place);
  return place;
}

/** Returns undefined for a run that was cut short, and is not to be made again. */
function recordOf(
  { flow, name, data, timeMs, note }: LeftTimer,
  wallOriginMs: number,
): SavedTimer | undefined {
  const { periodMs, missed, retries: allowed = 0 } = format.planIn(data) ?? {};
  const used = format.retriesIn(note) + Number(format.stageIn(note) === format.RUNNING);
  const retries = periodMs === undefined ? allowed - used : allowed;
  if (retries < 0) return undefined;
  const id = format.idIn(name);
  const record: Partial<SavedTimer> = { key: flow, method: format.methodIn(name) };
  if (id !== undefined) record.id = id;
  record.dueAt = Math.min(Math.ceil(wallOriginMs + timeMs - PRECISION_MS) + 0, MAX_WALL_MS);
  if (periodMs !== undefined) record.periodMs = periodMs;
  if (missed !== undefined) record.missed = missed;
  if (retries > 0) record.retries = retries;
  record.args = format.argsIn(data);
  return record as SavedTimer;
}
