// What the wheel knows about each key. A key's fields lie side by side, since with many timers the cost
// of an operation is the cache lines that it misses.
//
// Records lie in pages, so the table grows and shrinks a page at a time, and nothing large is ever copied.
// Only the first page starts small.

export const PAGE_BITS = 14;
export const PAGE_KEYS = 1 << PAGE_BITS;
export const PAGE_MASK = PAGE_KEYS - 1;
/** The first page grows by this many keys, or by a quarter if that is more. */
const GROWTH_KEYS = 256;

// A record, in bytes.
const DEADLINE = 0;
const STAMP = 8;
/** A word for the wheel's owner, in a table that has one. */
export const TAG = 12;

export const UNTAGGED = 12;
export const TAGGED = 16;

/** The stamp of a key that is not scheduled. */
export const NO_STAMP = 0;

export const deadlineAt = (page: DataView, at: number): number => page.getFloat64(at + DEADLINE, true);
export const setDeadlineAt = (page: DataView, at: number, tick: number): void =>
  page.setFloat64(at + DEADLINE, tick, true);
export const stampAt = (page: DataView, at: number): number => page.getInt32(at + STAMP, true);
export const setStampAt = (page: DataView, at: number, stamp: number): void =>
  page.setInt32(at + STAMP, stamp, true);

export class Records {
  private readonly recordBytes: number;
  private readonly pages: (DataView | undefined)[] = [undefined];
  private firstPageKeys = 0;

  constructor(recordBytes: typeof UNTAGGED | typeof TAGGED) {
    this.recordBytes = recordBytes;
  }

  has(key: number): boolean {
    if (key < PAGE_KEYS) return key < this.firstPageKeys;
    return key >> PAGE_BITS < this.pages.length && this.pages[key >> PAGE_BITS] !== undefined;
  }

  /** The key must have a record. */
  pageOf(key: number): DataView {
    return this.pages[key >> PAGE_BITS] as DataView;
  }

  offsetOf(key: number): number {
    return Math.imul(key & PAGE_MASK, this.recordBytes);
  }

  deadline(key: number): number {
    return deadlineAt(this.pageOf(key), this.offsetOf(key));
  }

  /** The key must have had a record, though its page may be gone. */
  stamp(key: number): number {
    const page = this.pages[key >> PAGE_BITS];
    return page === undefined ? NO_STAMP : stampAt(page, this.offsetOf(key));
  }

  prefetch(key: number): number {
    return this.stamp(key) & 1;
  }

  /** Gives a key that has no record one that is all zeros. */
  growFor(key: number): void {
    while (this.pages.length <= key >> PAGE_BITS) this.pages.push(undefined);
    const wanted = Math.max(key + 1, this.firstPageKeys * 1.25);
    const keys = Math.min(Math.ceil(wanted / GROWTH_KEYS) * GROWTH_KEYS, PAGE_KEYS) | 0;
    const bytes = new Uint8Array(keys * this.recordBytes);
    const old = this.pages[key >> PAGE_BITS];
    if (old !== undefined) bytes.set(new Uint8Array(old.buffer));
    this.pages[key >> PAGE_BITS] = new DataView(bytes.buffer);
    if (key < PAGE_KEYS) this.firstPageKeys = keys;
  }

  /** None of the page's keys may be scheduled. The first page stays. */
  dropPage(number: number): void {
    this.pages[number] = undefined;
  }
}
