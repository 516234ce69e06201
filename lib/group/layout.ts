// Where everything lies in a group's buffer. docs/design.md says who writes each word.
//
//   header | a seat for each worker | two cursors for each ring | the records of each ring
//
// There is a ring for each ordered pair of workers. All zeros is the right first state of
// everything but the header, so the pages of an unused ring are never touched.

/** Words with different writers lie this far apart: two cache lines, since CPUs fetch them in pairs. */
export const LINE_BYTES = 128;
const LINE_WORDS = LINE_BYTES / 4;

// The header: Float64 values in the first line, and one Int32 word in the second.
export const MAGIC = 0;
export const VERSION = 1;
export const WORKERS = 2;
export const RING_SIZE = 3;
export const TICK_MS = 4;
export const MANUAL_CLOCK = 5;
export const START_ORIGIN_MS = 6;
export const START_ELAPSED_MS = 7;
export const HANDLERS_HASH = 8;
export const HEADER_VALUES = 16;
export const HEADER_WORDS = 2 * LINE_WORDS;

// A seat, in Int32 words.
export const STATE = 0;
export const HOLDER = 1;
export const DOORBELL = LINE_WORDS;
export const LAST_GENERATION = 2 * LINE_WORDS;
const SEAT_WORDS = 3 * LINE_WORDS;

// A ring's cursors, in Int32 words.
export const PUBLISHED = 0;
export const SERVED = LINE_WORDS;
const CURSORS_WORDS = 2 * LINE_WORDS;

// A record: four Float64 values, then four Int32 words.
export const POSTED_ID = 0;
export const SUBJECT = 1;
export const TIME_MS = 2;
export const PERIOD_MS = 3;
export const COMMAND = 8;
export const RESULT = 9;
export const TARGET_TERM = 10;
export const SENDER_TERM = 11;
export const RECORD_VALUES = 6;
export const RECORD_WORDS = 12;
const RECORD_BYTES = 48;

export class Layout {
  readonly workers: number;
  readonly ringSize: number;
  /** The header, the seats and the cursors, which one view covers. */
  readonly controlWords: number;
  readonly byteLength: number;
  private readonly ringBytes: number;

  constructor(workers: number, ringSize: number) {
    const rings = workers * workers;
    this.workers = workers;
    this.ringSize = ringSize;
    this.controlWords = this.seatWord(workers) + rings * CURSORS_WORDS;
    this.ringBytes = Math.ceil((ringSize * RECORD_BYTES) / LINE_BYTES) * LINE_BYTES;
    this.byteLength = this.controlWords * 4 + rings * this.ringBytes;
  }

  seatWord(worker: number): number {
    return HEADER_WORDS + worker * SEAT_WORDS;
  }

  cursorsWord(sender: number, target: number): number {
    return this.seatWord(this.workers) + this.ringNumber(sender, target) * CURSORS_WORDS;
  }

  recordsByte(sender: number, target: number): number {
    return this.controlWords * 4 + this.ringNumber(sender, target) * this.ringBytes;
  }

  private ringNumber(sender: number, target: number): number {
    return target * this.workers + sender;
  }
}
