// What the wheel knows about each key. A key's fields lie side by side, since with many timers the cost
// of an operation is the cache lines that it misses.
//
// Keys lie in pages, so the table grows and shrinks a page at a time, and nothing large is ever copied.
// Only the first page starts small.

import { assert } from '../../util/base/assert.js';

export const PAGE_BITS = 14;
export const PAGE_KEYS = 1 << PAGE_BITS;
export const PAGE_MASK = PAGE_KEYS - 1;
/** Keys take 24 bits. */
const PAGES = 1 << (24 - PAGE_BITS);
/** The first page grows by this many keys, or by a quarter if that is more. */
const GROWTH_KEYS = 256;

// A key has one Float64 value, its deadline, and then two Int32 words. With `at = wordOf(key)`,
// these are `values[at >> TO_VALUE]`, `words[at | STAMP]` and `words[at | TAG]`.
const KEY_SHIFT = 2;
export const TO_VALUE = 1;
export const STAMP = 2;
/** A word that the wheel leaves to its owner. */
export const TAG = 3;

/** The stamp of a key that is not scheduled. */
export const NO_STAMP = 0;

/** The first word of a key's fields in its page. */
export const wordOf = (key: number): number => (key & PAGE_MASK) << KEY_SHIFT;

/** A new key's fields are all zeros. */
export class KeyPage {
  /** The keys end before this word. */
  end = 0;
  words = new Int32Array(0);
  values = new Float64Array(0);

  /** Makes room for a key beyond `end`. */
  growFor(key: number): void {
    const wanted = Math.max(key + 1, (this.end >> KEY_SHIFT) * 1.25);
    const old = this.words;
    this.end = Math.min(Math.ceil(wanted / GROWTH_KEYS) * GROWTH_KEYS, PAGE_KEYS) << KEY_SHIFT;
    this.words = new Int32Array(this.end);
    this.words.set(old);
    this.values = new Float64Array(this.words.buffer);
  }

  /** Reads the memory that a key will need when it expires, and returns some bits of it. */
  prefetch(at: number): number {
    return this.words[at | STAMP];
  }
}

/** The pages by their numbers. The wheel's owner adds them, and may drop one that has no scheduled key. */
export type KeyTable<Page extends KeyPage = KeyPage> = (Page | undefined)[];

export const emptyTable = <Page extends KeyPage>(): KeyTable<Page> =>
  Array.from({ length: PAGES }, () => undefined);

export function pageOf<Page extends KeyPage>(table: KeyTable<Page>, key: number): Page {
  DEV: assert(table[key >> PAGE_BITS] !== undefined, 'a key in use has a page');
  return table[key >> PAGE_BITS] as Page;
}

/** Works for any key, even one whose page has been given back. */
export function stampOf(table: KeyTable, key: number): number {
  const page = table[key >> PAGE_BITS];
  return page === undefined ? NO_STAMP : page.words[wordOf(key) | STAMP];
}

/** The tick that a key was last given. */
export const deadlineOf = (table: KeyTable, key: number): number =>
  pageOf(table, key).values[wordOf(key) >> TO_VALUE];

/** Makes room for a key if there is none, and returns its page. */
export function pageFor(table: KeyTable, key: number): KeyPage {
  table[key >> PAGE_BITS] ??= new KeyPage();
  const page = pageOf(table, key);
  if (wordOf(key) >= page.end) page.growFor(key);
  return page;
}
