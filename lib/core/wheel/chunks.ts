// The memory of the wheel's buckets. A chunk holds a short run of entries, and is a piece of a page.
// Chunks are taken from the lowest page that has one, so the high pages drain and can be given back.

import { surplusPages } from '../../util/containers/surplus.js';

// An entry, in Int32 words.
export const KEY = 0;
/** The stamp that the key had when the entry was filed. */
export const KEY_STAMP = 1;
/** The low 32 bits of the tick under which the entry was filed. */
export const LOW_TICK = 2;
export const ENTRY_WORDS = 3;

export const CHUNK_ENTRIES = 48;
const CHUNK_WORDS = CHUNK_ENTRIES * ENTRY_WORDS;
/** Each page has twice the chunks of the one before, from the first number up to the second. */
const FIRST_PAGE_CHUNKS = 4;
const MAX_PAGE_CHUNKS = 512;
const DOUBLINGS = 7;
/** This many pages hold about 100,000 entries, and are kept, so that a modest population never pays for memory twice. */
const KEPT_PAGES = 10;

class Page {
  readonly number: number;
  readonly words: Int32Array;
  used = 0;
  /** Where the words that no chunk has had yet begin. */
  untouched = 0;
  free: Chunk | undefined = undefined;

  constructor(number: number, chunks: number) {
    this.number = number;
    this.words = new Int32Array(chunks * CHUNK_WORDS);
  }
}

/** A chunk's entries lie from `start` to `end`, within its own words from `first` to `limit`. */
export class Chunk {
  readonly words: Int32Array;
  start: number;
  end: number;
  readonly first: number;
  readonly limit: number;
  next: Chunk | undefined = undefined;
  readonly page: Page;

  constructor(page: Page, first: number, limit: number) {
    this.words = page.words;
    this.start = first;
    this.end = first;
    this.first = first;
    this.limit = limit;
    this.page = page;
  }
}

/** Stands for no chunk. It is both empty and full, so only the slow paths have to know about it. */
export const NO_CHUNK = new Chunk(new Page(0, 0), 0, 0);

export class ChunkPool {
  private readonly pages: (Page | undefined)[] = [];
  /** The pages below this one are full. */
  private firstOpen = 0;

  take(): Chunk {
    const page = this.openPage();
    page.used++;
    const chunk = page.free;
    if (chunk === undefined) {
      page.untouched += CHUNK_WORDS;
      return new Chunk(page, page.untouched - CHUNK_WORDS, page.untouched);
    }
    page.free = chunk.next;
    chunk.next = undefined;
    return chunk;
  }

  release(chunk: Chunk): void {
    const { page } = chunk;
    chunk.start = chunk.first;
    chunk.end = chunk.first;
    chunk.next = page.free;
    page.free = chunk;
    if (page.number < this.firstOpen) this.firstOpen = page.number;
    if (--page.used === 0 && this.pages.length > KEPT_PAGES) this.shrink();
  }

  private openPage(): Page {
    for (; ; this.firstOpen++) {
      const number = this.firstOpen;
      const page = (number < this.pages.length ? this.pages[number] : undefined) ?? this.addPage(number);
      if (page.free !== undefined || page.untouched < page.words.length) return page;
    }
  }

  private addPage(number: number): Page {
    const page = new Page(number, number < DOUBLINGS ? FIRST_PAGE_CHUNKS << number : MAX_PAGE_CHUNKS);
    this.pages[number] = page;
    return page;
  }

  private shrink(): void {
    const { pages } = this;
    for (const number of surplusPages(pages, pages.length, KEPT_PAGES)) pages[number] = undefined;
    while (pages.at(-1) === undefined) pages.pop();
  }
}
