// What has become of each timer, in memory that all threads share.
const origin = Number(process.hrtime.bigint()) / 1e6 - performance.now();

/** The same clock on every thread. */
export const now = (): number => origin + performance.now();

/** Each has a place for each key. */
export type Ledger = Record<'deadlines' | 'ranAt' | 'runs' | 'cancels', Float64Array>;

export function createLedger(keys: number): Ledger {
  // Filling takes the pages now, so that they do not count as a contender's memory.
  const column = (): Float64Array => new Float64Array(new SharedArrayBuffer(8 * keys)).fill(0);
  return { deadlines: column(), ranAt: column(), runs: column(), cancels: column() };
}

export function noteRun({ runs, ranAt }: Ledger, key: number): void {
  ranAt[key] = now();
  runs[key]++;
}

/** Throws unless each timer that was armed has ended once. A cancel may have come too late. */
export function checkEnds({ deadlines, runs, cancels }: Ledger): void {
  const key = deadlines.findIndex((due, key) => runs[key] > 1 || (due > 0 && runs[key] + cancels[key] === 0));
  if (key >= 0) throw new Error(`timer ${key} ran ${runs[key]} times`);
}
