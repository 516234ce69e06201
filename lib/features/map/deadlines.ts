// What a map needs of whatever keeps its entries' deadlines. `Line` and `OwnTimers` are the two that do.

import { type Context, ownCallback } from '../../core/manager/internals.js';
import type { Columns } from './rows.js';

/** No timer has this slot. */
export const NO_SLOT = 0;
export const NS_PER_MS = 1_000_000;

export interface Deadlines<Key> extends Columns {
  /** The share by which the columns should grow. It bounds the room that goes unused. */
  readonly growth: number;
  /** The columns should shrink once they have more rows than this for each entry. */
  readonly maxRowsEach: number;
  /** NaN, which is ahead of no time, if the entry's timer was canceled from outside. */
  of(key: Key, row: number): number;
  /** Whether a timer is still to remove the entry. */
  willExpire(key: Key, row: number): boolean;
  /** For a new row. If the manager is full, this throws and changes nothing. */
  begin(key: Key, row: number, deadlineMs: number): void;
  /** For a live entry. It can throw as `begin` does. */
  move(key: Key, row: number, deadlineMs: number): void;
  /** For an entry that goes. `late` needs `willExpire`, and runs when the entry would have expired. */
  end(key: Key, row: number, late: (() => void) | undefined): void;
}

/** A deadline beyond the end of the manager's time is cut to that. */
export const tickOf = (time: Context['time'], deadlineMs: number): number =>
  time.tickOf(Math.min(deadlineMs, time.scale.maxMs));

export const runLate = ownCallback((late: () => void) => late());
