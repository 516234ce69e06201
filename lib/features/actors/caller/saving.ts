// What `stop` returns: the timers that the threads have left in shared memory, as records of format 2.

import { openGroup } from '../../../core/group/group.js';
import { LeftTable } from '../../../core/manager/internals.js';
import { nextTurn } from '../../../util/time/host.js';
import * as kept from '../shared/kept-timer.js';
import type { Setup } from '../shared/protocol.js';
import type { Interrupted, SavedTimer } from '../shared/types.js';

/** The event loop gets a turn after this many records. */
export const RECORDS_PER_STEP = 4096;
/** The range of a `Date`. A timer may be set for later, and is then saved for this time. */
export const MAX_WALL_MS = 8.64e15;
/** A double holds a wall time only to about a quarter of this, and that error must not be rounded up. */
const PRECISION_MS = 0.001;

const identityOf = ({ key, method, id }: Pick<SavedTimer, 'key' | 'method'> & { id?: unknown }): string =>
  JSON.stringify([key, method, id]);

/** The group must be closed, and its threads have ended. `nowMs` is its time, which read 0 at `wallOriginMs`. */
export async function saveTimers({ group, workers }: Setup, wallOriginMs: number, nowMs: number) {
  let timers: SavedTimer[] = [];
  const interrupted: Interrupted[] = [];
  // These two are mostly empty. They have the timers that may have twins, which count in the place of those or only without one.
  const newer = new Map<string, SavedTimer | undefined>();
  const next = new Map<string, SavedTimer>();
  const wallTimeOf = (timeMs: number): number =>
    Math.min(Math.ceil(wallOriginMs + timeMs - PRECISION_MS) + 0, MAX_WALL_MS);

  /** A run that was cut short counts as a failure. Returns undefined if nothing is to follow it. */
  function recordOf(timer: kept.KeptTimer, timeMs: number, note: number): SavedTimer | undefined {
    const { key, method, id, plan } = timer;
    const { periodMs, missed, retries = 0 } = plan ?? {};
    const wasRunning = kept.stageIn(note) === kept.RUNNING;
    const failures = kept.failuresIn(note) + Number(wasRunning);
    if (periodMs === undefined && failures > retries) return undefined;
    const plannedMs = periodMs === undefined ? timeMs : (plan?.retryMs as number);
    const retryMs = wasRunning ? nowMs + kept.pauseBeforeTry(failures) : plannedMs;
    const retriesToSave = periodMs === undefined ? retries - failures : retries;
    const record: Partial<SavedTimer> = { key, method };
    if (id !== undefined) record.id = id;
    record.dueAt = wallTimeOf(periodMs === undefined ? retryMs : timeMs);
    if (periodMs !== undefined) record.periodMs = periodMs;
    if (missed !== undefined) record.missed = missed;
    if (retriesToSave > 0) record.retries = retriesToSave;
    if (failures > 0 && failures <= retries) record.failures = failures;
    if (record.failures !== undefined && periodMs !== undefined) record.retryAt = wallTimeOf(retryMs);
    record.args = kept.infoOf(timer).args;
    return record as SavedTimer;
  }

  let steps = 0;
  for (const worker of workers) {
    const table = new LeftTable(openGroup(group), worker);
    for (const { timeMs, note, values } of table.entries(kept.ACTOR_TIMERS)) {
      if (++steps % RECORDS_PER_STEP === 0) await nextTurn();
      const [timer, stage] = [kept.timerIn(values), kept.stageIn(note)];
      if (stage === kept.RUNNING || stage === kept.LAST_RUN)
        interrupted.push({ key: timer.key, ...kept.infoOf(timer) });
      const record =
        stage === kept.DRAFT || stage === kept.LAST_RUN ? undefined : recordOf(timer, timeMs, note);
      if ((note & kept.IS_NEWER) !== 0) newer.set(identityOf(timer), record);
      else if (record !== undefined && stage === kept.NEXT) next.set(identityOf(timer), record);
      else if (record !== undefined) timers.push(record);
    }
  }
  if (newer.size > 0) timers = timers.filter((timer) => !newer.has(identityOf(timer)));
  for (const timer of newer.values()) if (timer !== undefined) timers.push(timer);
  if (next.size > 0) for (const timer of timers) next.delete(identityOf(timer));
  for (const timer of next.values()) timers.push(timer);
  return { timers, interrupted };
}
