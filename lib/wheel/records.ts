// What the wheel knows about each key. A key's fields lie side by side, since with many timers the cost
// of an operation is the cache lines that it misses.
//
// Records lie in pages, so the table grows and shrinks a page at a time, and nothing large is ever copied.
// Only the first page starts small.

export const PAGE_BITS = 14;
export const PAGE_KEYS = 1 << PAGE_BITS;
export const PAGE_MASK = PAGE_KEYS - 1;
/** Keys take 24 bits. */
const PAGES = 1 << (24 - PAGE_BITS);
/** The first page grows by this many keys, or by a quarter if that is more. */
const GROWTH_KEYS = 256;

// A record is one Float64 value, its deadline, and then two Int32 words.
const VALUE_SHIFT = 1;
const WORD_SHIFT = 2;
const STAMP = 2;
/** For the wheel's owner. */
const TAG = 3;

/** The stamp of a key that is not scheduled. */
export const NO_STAMP = 0;

/** Its methods take a whole key, and use the key's place in the page. A new record is all zeros. */
export class RecordPage {
  /** How many keys have a record. */
  capacity = 0;
  private words = new Int32Array(0);
  private values = new Float64Array(0);

  holds(key: number): boolean {
    return (key & PAGE_MASK) < this.capacity;
  }

  /** Makes room for a key that it does not hold. */
  growFor(key: number): void {
    const wanted = Math.max(key + 1, this.capacity * 1.25);
    const old = this.words;
    this.capacity = Math.min(Math.ceil(wanted / GROWTH_KEYS) * GROWTH_KEYS, PAGE_KEYS) | 0;
    this.words = new Int32Array(this.capacity << WORD_SHIFT);
    this.words.set(old);
    this.values = new Float64Array(this.words.buffer);
  }

  deadline(key: number): number {
    return this.values[(key & PAGE_MASK) << VALUE_SHIFT];
  }

  setDeadline(key: number, tick: number): void {
    this.values[(key & PAGE_MASK) << VALUE_SHIFT] = tick;
  }

  stamp(key: number): number {
    return this.words[((key & PAGE_MASK) << WORD_SHIFT) | STAMP];
  }

  setStamp(key: number, stamp: number): void {
    this.words[((key & PAGE_MASK) << WORD_SHIFT) | STAMP] = stamp;
  }

  tag(key: number): number {
    return this.words[((key & PAGE_MASK) << WORD_SHIFT) | TAG];
  }

  setTag(key: number, tag: number): void {
    this.words[((key & PAGE_MASK) << WORD_SHIFT) | TAG] = tag;
  }

  /** Reads the memory that a key will need when it expires, and returns a few bits of it. */
  prefetch(key: number): number {
    return this.stamp(key) & 1;
  }
}

/** The pages by their numbers. The wheel's owner adds them, and may drop one that has no scheduled key. */
export type Records<Page extends RecordPage = RecordPage> = (Page | undefined)[];

export const noRecords = <Page extends RecordPage>(): Records<Page> =>
  Array.from({ length: PAGES }, () => undefined);

/** The key must have a record. */
export const pageOf = <Page extends RecordPage>(records: Records<Page>, key: number): Page =>
  records[key >> PAGE_BITS] as Page;

/** The key must have had a record, though its page may be gone. */
export function stampOf(records: Records, key: number): number {
  const page = records[key >> PAGE_BITS];
  return page === undefined ? NO_STAMP : page.stamp(key);
}

/** Gives a key a record if it has none, and returns its page. */
export function pageFor(records: Records, key: number): RecordPage {
  records[key >> PAGE_BITS] ??= new RecordPage();
  const page = pageOf(records, key);
  if (!page.holds(key)) page.growFor(key);
  return page;
}
