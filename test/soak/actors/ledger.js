// What the actors' threads write down about each call, so that the record outlives them.
import { shared } from '../ledger.js';

/** Calls and keys use their places in turn, so a call that runs long after it was refused is still seen. */
export const [CALLS, KEYS] = [2 ** 18, 2 ** 16];

/** A throw would cost only its call, which may have settled. So an actor marks a fault here. */
export const FAULTS = {
  twice: 'a call ran twice',
  order: "a key's calls ran out of order",
  overlap: "a key's turns overlapped",
  late: 'a call ran long after it had settled',
  data: "a call's arguments were damaged",
};

export const createLedger = () => ({
  /** By a call's place: its id, and how often it has run. */
  ids: shared(Float64Array, CALLS),
  runs: shared(Int32Array, CALLS),
  /** By a key's place: the id of its last call to run. */
  lastIds: shared(Float64Array, KEYS),
  faults: Object.fromEntries(Object.keys(FAULTS).map((name) => [name, shared(Int32Array, 1)])),
});

/** A few calls, and their results, are long enough to travel in pieces. */
export const textOf = (id) => `${id},`.repeat(id % 499 === 0 ? 8000 : 1);
