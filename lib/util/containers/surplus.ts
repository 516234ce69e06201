/** At most two pages go at once, since each page that empties makes two more surplus. */
const MOST_AT_ONCE = 2;

/**
 * Called when a page has become empty. Returns the numbers of the pages to give back, highest first.
 *
 * Memory that is given back costs much more to touch again than the timers in it do. So as many empty pages
 * stay as there are pages in use, and the lowest `kept` pages always stay.
 */
export function surplusPages(
  pages: readonly ({ used: number } | undefined)[],
  end: number,
  kept: number,
): number[] {
  const empty: number[] = [];
  let inUse = 0;
  for (let number = end - 1; number >= kept; number--) {
    if (pages[number]?.used === 0) empty.push(number);
    else if (pages[number] !== undefined) inUse++;
  }
  for (let number = 0; number < kept; number++) if (pages[number]?.used) inUse++;
  // The first page counts as in use for good, and earns no spare.
  return empty.slice(0, Math.max(Math.min(empty.length - (inUse - 1), MOST_AT_ONCE), 0));
}
