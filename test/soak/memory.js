import { getHeapSpaceStatistics } from 'node:v8';
import { check } from './ledger.js';

const MAX_GROWTH = 1.15;
/** In a shorter run the heaps are still finding their size, so memory is shown but not judged. */
const WARM_MS = 60_000;

/** V8 doubles this thread's young heap now and then, up to a bound. No leak stays there, so it is left out. */
export const youngBytes = () =>
  getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').physical_space_size;

/** The process's resident memory, over a run. */
export class MemoryWatch {
  #megabytes = [];

  sample(leftOutBytes = 0) {
    this.#megabytes.push((process.memoryUsage.rss() - leftOutBytes) / 2 ** 20);
  }

  latest() {
    return Math.round(this.#megabytes.at(-1));
  }

  report() {
    const [before, after] = this.#peaks();
    return `Peak memory: ${before} MB in the first half, ${after} MB in the last quarter`;
  }

  checkFlat() {
    const [before, after] = this.#peaks();
    check(performance.now() < WARM_MS || after <= before * MAX_GROWTH, 'memory is not flat');
  }

  #peaks() {
    const all = this.#megabytes;
    return [all.slice(0, all.length / 2), all.slice(all.length * 0.75)].map((part) =>
      Math.round(Math.max(...part)),
    );
  }
}
