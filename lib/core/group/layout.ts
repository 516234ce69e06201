// Where everything lies in a group's buffer. docs/design.md says who writes each word.
//
//   header | memberships | two positions for each ring | counters | timings | each ring's records | each ring's payloads
//
// There is a ring for each ordered pair of workers. All zeros is the right first state of
// everything but the header, so the pages of an unused ring are never touched.

/** Words with different writers lie this far apart: two cache lines, since CPUs fetch them in pairs. */
export const LINE_BYTES = 128;
export const LINE_WORDS = LINE_BYTES / 4;

// The header: Float64 values in the first line, and Int32 words in the second.
export const MAGIC = 0;
export const VERSION = 1;
export const WORKERS = 2;
export const RING_SIZE = 3;
export const TICK_MS = 4;
export const MANUAL_CLOCK = 5;
export const START_ORIGIN_MS = 6;
export const START_ELAPSED_MS = 7;
export const HANDLERS_HASH = 8;
export const MAX_DATA_BYTES = 9;
/** The fake clock's time when the group was made, or NaN on real time. */
export const FAKE_START_MS = 10;
export const FIRST_EPOCH = 11;
export const KEEPS_TIMERS = 12;
export const MONITORS = 13;
export const HEADER_VALUES = 16;
export const CLOSED = LINE_WORDS;
/** How many calls of `startWorkers` have threads in the group. */
export const SUPERVISORS = LINE_WORDS + 1;
export const HEADER_WORDS = 2 * LINE_WORDS;

// A worker id's membership, in Int32 words. membership.ts explains them.
export const STATE = 0;
export const HOLDER = 1;
export const LINEAGE = 2;
export const UNATTENDED = 3;
export const DOORBELL = LINE_WORDS;
/** A Float64 value: while the worker dozes, the time by which it will have looked. */
export const DOZE_END_MS = LINE_WORDS + 2;
export const LAST_GENERATION = 2 * LINE_WORDS;
/** A bit for each handler that the worker serves. */
export const SERVES = 3 * LINE_WORDS;
export const SERVES_WORDS = LINE_WORDS;
const MEMBERSHIP_WORDS = 4 * LINE_WORDS;

export const stateWord = (worker: number): number => HEADER_WORDS + worker * MEMBERSHIP_WORDS + STATE;

// A ring's positions, in Int32 words.
export const PUBLISHED = 0;
/** 1 while the sender has resets or cancels that wait for room. */
export const IS_SENDER_WAITING = 1;
export const SERVED = LINE_WORDS;
const POSITIONS_WORDS = 2 * LINE_WORDS;

// A ring's record: four Float64 values, then four Int32 words. ring/messages.ts explains them.
export const POSTED_ID = 0;
export const SUBJECT = 1;
export const TIME_MS = 2;
export const PERIOD_MS = 3;
/** A reset or a cancel has no period, and uses that field for this. */
export const MADE_MS = 3;
export const COMMAND = 8;
export const RESULT = 9;
export const TARGET_LINEAGE = 10;
export const SENDER_LINEAGE = 11;
export const RECORD_VALUES = 6;
export const RECORD_WORDS = 12;
const RECORD_BYTES = 48;

// A worker's counters, in Float64 values.
/** Counts the timers that ended with no cancel. `pending` is worked out from it, which saves each add and cancel a store. */
export const ENDS = 0;
export const ADDS = 1;
export const RESETS = 2;
export const CANCELS = 3;
export const RUNS = 4;
export const FULL_RINGS = 5;
export const ERRORS = 6;
export const SKIPPED_RUNS = 7;
/** Unlike the others, this one also goes down. */
export const WAITING_REQUESTS = 8;
export const COUNTERS = 9;

/** A monitored worker's three histograms. */
export const TIMING_VALUES = 150;

/** Text takes two bytes for each code unit, and has at most as many units as its UTF-8 has bytes. */
export const BUFFER_BYTES_PER_DATA_BYTE = 2;
/** Enough for 40 code units, and so for a UUID. */
export const SHORT_PAYLOAD_WORDS = 20;
/** Rings grow with the square of the workers. Beyond this much address space, they get fewer payload buffers. */
export const PAYLOAD_BUDGET_BYTES = 2 ** 29;

/** Enough for the fields of each of a worker's 2^24 slots. */
const MAX_TABLE_BYTES = 648 * 2 ** 20;
const MAX_CELLS_BYTES = 256 * 2 ** 20;
/** With `keepTimers`, each worker has two more buffers: its table at an even index, and then its cells. */
export const maxKeptBytes = (index: number): number => (index % 2 ? MAX_CELLS_BYTES : MAX_TABLE_BYTES);

export const wholeLines = (bytes: number): number => Math.ceil(bytes / LINE_BYTES) * LINE_BYTES;

/** The distance between two workers' values. A buffer may start anywhere in a line, so there is one line to spare. */
export const localStride = (bytes: number): number => wholeLines(bytes) + LINE_BYTES;

export class GroupLayout {
  /** How many strings or byte arrays one ring can hold. */
  readonly payloadBuffers: number;
  /** The size of a buffer for long data, and of all the buffers of one ring. */
  readonly payloadWords: number;
  readonly payloadsBytes: number;
  /** The length of the header, the memberships and the positions, which one view covers. */
  readonly controlWords: number;
  readonly countersByte: number;
  readonly timingsByte: number;
  readonly byteLength: number;
  readonly firstRecordsByte: number;
  private readonly recordsBytes: number;
  private readonly firstPayloadsByte: number;

  constructor(
    readonly workers: number,
    readonly ringSize: number,
    readonly maxDataBytes: number,
    readonly isMonitored: boolean,
  ) {
    const rings = workers * workers;
    const bufferBytes = maxDataBytes * BUFFER_BYTES_PER_DATA_BYTE;
    const affordable = 2 ** Math.floor(Math.log2(PAYLOAD_BUDGET_BYTES / rings / bufferBytes));
    this.payloadBuffers = Math.min(ringSize, affordable) | 0;
    this.payloadWords = (bufferBytes + 3) >> 2;
    this.controlWords = this.membershipWord(workers) + rings * POSITIONS_WORDS;
    this.countersByte = this.controlWords * Int32Array.BYTES_PER_ELEMENT;
    this.timingsByte = this.countersByte + workers * localStride(COUNTERS * Float64Array.BYTES_PER_ELEMENT);
    const timingsStride = isMonitored ? localStride(TIMING_VALUES * Float64Array.BYTES_PER_ELEMENT) : 0;
    this.firstRecordsByte = this.timingsByte + workers * timingsStride;
    this.recordsBytes = wholeLines(ringSize * RECORD_BYTES);
    this.firstPayloadsByte = this.firstRecordsByte + rings * this.recordsBytes;
    this.payloadsBytes = wholeLines(4 * this.payloadBuffers * (SHORT_PAYLOAD_WORDS + this.payloadWords));
    this.byteLength = this.firstPayloadsByte + rings * this.payloadsBytes;
  }

  membershipWord(worker: number): number {
    return HEADER_WORDS + worker * MEMBERSHIP_WORDS;
  }

  positionsWord(sender: number, target: number): number {
    return this.membershipWord(this.workers) + this.ringNumber(sender, target) * POSITIONS_WORDS;
  }

  recordsByte(sender: number, target: number): number {
    return this.firstRecordsByte + this.ringNumber(sender, target) * this.recordsBytes;
  }

  payloadsByte(sender: number, target: number): number {
    return this.firstPayloadsByte + this.ringNumber(sender, target) * this.payloadsBytes;
  }

  private ringNumber(sender: number, target: number): number {
    return target * this.workers + sender;
  }
}
