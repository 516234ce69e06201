// What the threads of the kept soak share about each timer. As in ledger.js, a timer's data carries its ticket's key.
import { check, shared } from '../ledger.js';

export const WORKERS = 4;
export const TICKETS = 8192;
export const PERIOD_MS = 10;
export const PERIODIC_RUNS = 3;
export const EPSILON_MS = 1e-6;

// What happens to a timer. Each kind but SILENT has a notice.
/** Its sender leaves it alone, but any other thread may cancel it, and its own may move it. */
export const EXPOSED = 0;
export const RESET = 1;
export const CANCELED = 2;
/** Only the result of a cancel tells how it ended. */
export const SILENT = 3;
/** It cancels itself after PERIODIC_RUNS. */
export const PERIODIC = 4;
/** Its first run arms it again. */
export const REARMED = 5;

export const createLedger = () => ({
  /** Rises as a ticket is settled, so a timer that runs after its end has an old key. */
  serial: shared(Int32Array, TICKETS),
  kind: shared(Uint8Array, TICKETS),
  runs: shared(Int32Array, TICKETS),
  /** For a periodic timer: which of its deadlines ran last, from 1. */
  lastPeriod: shared(Int32Array, TICKETS),
  /** The timer must not run before this. */
  dueAt: shared(Float64Array, TICKETS),
  ranAt: shared(Float64Array, TICKETS),
  /** The last EXPOSED timer that had the ticket, and the last that its own thread canceled. */
  exposedId: shared(Float64Array, TICKETS),
  canceledId: shared(Float64Array, TICKETS),
  /** For each worker: how many of its threads have come as far as making a manager. */
  lives: shared(Int32Array, WORKERS),
});

export const keyOf = (ledger, ticket) => ledger.serial[ticket] * TICKETS + ticket;

/** Strings and bytes have a filling that follows from their key. The longer ones take several cells. */
const FILLINGS = ['', 'é', '時計', 'ab'.repeat(20), '', 'xyz'.repeat(40), ''];
const BYTES = FILLINGS.map(({ length }) => new Uint8Array(6 + length));
const fillingOf = (key) => key % FILLINGS.length;

function toBytes(key) {
  const bytes = BYTES[fillingOf(key)];
  for (let i = 0, rest = key; i < 6; i++, rest = Math.floor(rest / 256)) bytes[i] = rest & 255;
  for (let i = 6; i < bytes.length; i++) bytes[i] = key + i;
  return bytes;
}

function fromBytes(bytes) {
  let key = 0;
  for (let i = 5; i >= 0; i--) key = key * 256 + bytes[i];
  for (let i = 6; i < bytes.length; i++) if (bytes[i] !== ((key + i) & 255)) return -1;
  return bytes.length === BYTES[fillingOf(key)].length ? key : -1;
}

function fromText(text) {
  const key = Number.parseInt(text, 10);
  return text === toText(key) ? key : -1;
}

const toText = (key) => `${key}:${FILLINGS[fillingOf(key)]}`;

export const ENCODINGS = [(key) => key, toText, toBytes];

/** The ticket of a timer that runs. */
export function ticketOf(ledger, data) {
  const decode = typeof data === 'string' ? fromText : fromBytes;
  const key = typeof data === 'number' ? data : decode(data);
  check(key === keyOf(ledger, key % TICKETS), 'a timer ran after its end, or with damaged data');
  return key % TICKETS;
}
