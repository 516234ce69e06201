// Notices when events or state may have been lost: a port that handles some queue has ended, however it did.

import type { Station } from '../events/local/station.js';

export class GapWatch {
  private readonly station: Station;
  private readonly workers: readonly number[];
  private ended: number;

  constructor(station: Station) {
    const listed = new Set(station.scheduler.queues.flatMap(({ workers }) => workers));
    listed.delete(station.post.worker);
    this.station = station;
    this.workers = [...listed];
    this.ended = this.countEnded();
  }

  /** Whether a port has ended since the last call. */
  hasNewGap(): boolean {
    const ended = this.countEnded();
    if (ended <= this.ended) return false;
    this.ended = ended;
    return true;
  }

  private countEnded(): number {
    let sum = 0;
    for (const worker of this.workers) sum += this.station.post.endedPortsOf(worker);
    return sum;
  }
}
