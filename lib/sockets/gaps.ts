// Notices when events or state may have been lost: a port that handles some queue has ended, however it did.

import type { Endpoint } from '../events/endpoint.js';

export class GapWatch {
  private readonly endpoint: Endpoint;
  private readonly workers: readonly number[];
  private ended: number;

  constructor(endpoint: Endpoint) {
    const listed = new Set(endpoint.context.scheduler.queues.flatMap(({ workers }) => workers));
    listed.delete(endpoint.context.status.worker);
    this.endpoint = endpoint;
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
    for (const worker of this.workers) sum += this.endpoint.context.status.endedPortsOf(worker);
    return sum;
  }
}
