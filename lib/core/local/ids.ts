// A timer id is 53 bits:   generation (22) | worker (7) | slot (24)
//
// The slot is the timer's index in its worker's table, and its key in the wheel. The generation
// tells the slot's timers apart. Slot 0 is never used, so 0 is never an id.

import { checkInteger, outOfRange } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import type { TimerId } from '../../util/base/types.js';

export const SLOT_BITS = 24;
export const SLOTS = 1 << SLOT_BITS;
export const SLOT_MASK = 0xff_ffff;
const WORKER_MASK = 0x7f;
export const GENERATION_UNIT = 0x8000_0000;
export const GENERATION_MASK = 0x3f_ffff;
export const FIRST_SLOT = 1;

export function makeId(generation: number, worker: number, slot: number): TimerId {
  return ((generation & GENERATION_MASK) * GENERATION_UNIT + ((worker << SLOT_BITS) | slot)) as TimerId;
}

export const slotOf = (id: number): number => id & SLOT_MASK;
export const workerOf = (id: number): number => (id >>> SLOT_BITS) & WORKER_MASK;
export const generationOf = (id: number): number => Math.floor(id / GENERATION_UNIT);

/** The slot that a record holds in reserve when a lineage begins. Records are numbered across a worker's incoming rings. */
export const firstSlotOf = (record: number): number => FIRST_SLOT + record;

/** Checks an id from a caller, and returns its worker. 0 counts as the caller's own. */
export function checkedOwner(id: number, self: number, workers: number): number {
  checkInteger('id', id, 0, Number.MAX_SAFE_INTEGER);
  const owner = id === 0 ? self : workerOf(id);
  if (owner >= workers) throw outOfRange('id', id, 'the id of a timer in this group');
  return owner;
}

/** Checks an id that a caller has passed to a local call. */
export function checkOwnId(id: number, self: number, workers: number): void {
  const owner = checkedOwner(id, self, workers);
  if (owner === self) return;
  throw new TimerError(
    'ERR_HTIMER_WRONG_WORKER',
    `id ${id} names a timer of worker ${owner}, and this is worker ${self}. Use asyncCancel or asyncReset`,
  );
}
