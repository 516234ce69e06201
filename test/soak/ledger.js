// What the soak's threads share about each timer, so that the record outlives any of them.
//
// A timer holds a ticket from its sender's book, and carries the ticket's key as its data. A worker's
// lives use several books in turn, so the timers of a dead sender can still be checked as they run.

export const WORKERS = 4;
export const TICKETS = 8192;
export const PERIOD_MS = 1;
export const PERIODIC_RUNS = 3;
const BOOKS = 8;
const ALL_TICKETS = WORKERS * BOOKS * TICKETS;

export const shared = (Type, length) => new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));

export const createLedger = () => ({
  /** Rises as a ticket is settled, so a timer that runs after its end has an old key. */
  serial: shared(Int32Array, ALL_TICKETS),
  runs: shared(Int32Array, ALL_TICKETS),
  maxRuns: shared(Int32Array, ALL_TICKETS),
  /** The earliest deadline that was asked for. */
  dueAt: shared(Float64Array, ALL_TICKETS),
  ranAt: shared(Float64Array, ALL_TICKETS),
  id: shared(Float64Array, ALL_TICKETS),
  /** For each worker. It rises before a kill and again after it, so it is odd in between. */
  fate: shared(Int32Array, WORKERS),
  isDrained: shared(Int32Array, WORKERS),
  isEnding: shared(Int32Array, 1),
});

export const firstTicket = (worker, life) => (worker * BOOKS + (life % BOOKS)) * TICKETS;
export const keyOf = (ledger, ticket) => ledger.serial[ticket] * ALL_TICKETS + ticket;

export const ENCODINGS = [
  (key) => key,
  (key) => `é${key}`,
  (key) => new Uint8Array(Float64Array.of(key).buffer),
];

function decode(data) {
  if (typeof data === 'number') return data;
  return typeof data === 'string' ? Number(data.slice(1)) : new Float64Array(data.buffer)[0];
}

export function check(holds, fault) {
  if (!holds) throw new Error(fault);
}

/** Checks and records a run. Returns whether it is the last of a periodic timer. */
export function recordRun(ledger, data, now) {
  const ticket = decode(data) % ALL_TICKETS;
  check(decode(data) === keyOf(ledger, ticket), 'a timer ran after its end, or with damaged data');
  ledger.ranAt[ticket] = now;
  const earlierRuns = Atomics.add(ledger.runs, ticket, 1);
  check(earlierRuns < ledger.maxRuns[ticket], 'a timer ran twice');
  check(now >= ledger.dueAt[ticket] + earlierRuns * PERIOD_MS - 1e-6, 'a timer ran early');
  return earlierRuns + 1 === PERIODIC_RUNS;
}
