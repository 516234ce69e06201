// What `stop` returns: the timers that the threads have left in shared memory, as records of format 2.

import { openGroup, type TimerGroup } from '../../../core/group/group.js';
import { type LeftEntry, LeftTable } from '../../../core/manager/internals.js';
import { nextTurn } from '../../../util/time/host.js';
import * as kept from '../shared/kept-timer.js';
import type { Interrupted, SavedTimer } from '../shared/types.js';

/** The event loop gets a turn after this many records. */
export const RECORDS_PER_STEP = 4096;
/** The range of a `Date`. A timer may be set for later, and is then saved for this time. */
export const MAX_WALL_MS = 8.64e15;
/** A double holds a wall time only to about a quarter of this, and that error must not be rounded up. */
const PRECISION_MS = 0.001;

const identityOf = ({ key, method, id }: Pick<SavedTimer, 'key' | 'method'> & { id?: unknown }): string =>
  JSON.stringify([key, method, id]);

export class Saver {
  timers: SavedTimer[] = [];
  readonly interrupted: Interrupted[] = [];
  // These two are mostly empty. They have the timers that may have twins, which count in the place of those or only without one.
  private readonly newer = new Map<string, SavedTimer | undefined>();
  private readonly next = new Map<string, SavedTimer>();

  /** `nowMs` is the group's time, which read 0 at `wallOriginMs`. */
  constructor(
    private readonly wallOriginMs: number,
    private readonly nowMs: number,
  ) {}

  /** The group must be closed, and its threads have ended. */
  async save(group: TimerGroup, workers: readonly number[]): Promise<void> {
    const { newer, next } = this;
    let steps = 0;
    for (const worker of workers) {
      for (const entry of new LeftTable(openGroup(group), worker).entries(kept.ACTOR_TIMERS)) {
        if (++steps % RECORDS_PER_STEP === 0) await nextTurn();
        this.add(entry);
      }
    }
    if (newer.size > 0) this.timers = this.timers.filter((timer) => !newer.has(identityOf(timer)));
    for (const timer of newer.values()) if (timer !== undefined) this.timers.push(timer);
    if (next.size > 0) for (const timer of this.timers) next.delete(identityOf(timer));
    for (const timer of next.values()) this.timers.push(timer);
  }

  private add({ timeMs, note, values }: LeftEntry): void {
    const [timer, stage] = [kept.timerIn(values), kept.stageIn(note)];
    if (stage === kept.RUNNING || stage === kept.LAST_RUN)
      this.interrupted.push({ key: timer.key, ...kept.infoOf(timer) });
    const record =
      stage === kept.DRAFT || stage === kept.LAST_RUN ? undefined : this.recordOf(timer, timeMs, note);
    if ((note & kept.IS_NEWER) !== 0) this.newer.set(identityOf(timer), record);
    else if (record !== undefined && stage === kept.NEXT) this.next.set(identityOf(timer), record);
    else if (record !== undefined) this.timers.push(record);
  }

  /** A run that was cut short counts as a failure. Returns undefined if nothing is to follow it. */
  private recordOf(timer: kept.KeptTimer, timeMs: number, note: number): SavedTimer | undefined {
    const { key, method, id, plan } = timer;
    const { periodMs, missed, retries = 0 } = plan ?? {};
    const wasRunning = kept.stageIn(note) === kept.RUNNING;
    const failures = kept.failuresIn(note) + Number(wasRunning);
    if (periodMs === undefined && failures > retries) return undefined;
    const plannedMs = periodMs === undefined ? timeMs : (plan?.retryMs as number);
    const retryMs = wasRunning ? this.nowMs + kept.pauseBeforeTry(failures) : plannedMs;
    const retriesToSave = periodMs === undefined ? retries - failures : retries;
    const record: Partial<SavedTimer> = { key, method };
    if (id !== undefined) record.id = id;
    record.dueAt = this.wallTimeOf(periodMs === undefined ? retryMs : timeMs);
    if (periodMs !== undefined) record.periodMs = periodMs;
    if (missed !== undefined) record.missed = missed;
    if (retriesToSave > 0) record.retries = retriesToSave;
    if (failures > 0 && failures <= retries) record.failures = failures;
    if (record.failures !== undefined && periodMs !== undefined) record.retryAt = this.wallTimeOf(retryMs);
    record.args = kept.infoOf(timer).args;
    return record as SavedTimer;
  }

  private wallTimeOf(timeMs: number): number {
    return Math.min(Math.ceil(this.wallOriginMs + timeMs - PRECISION_MS) + 0, MAX_WALL_MS);
  }
}
