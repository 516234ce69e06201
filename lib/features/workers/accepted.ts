// The work that a group has accepted and not yet done, as `workers.close()` waits for it.

import type { OpenGroup } from '../../core/group/group.js';
import { type Membership, membershipsOf } from '../../core/group/membership.js';
import { eventCounters } from '../../core/group/stats.js';
import { Positions } from '../../core/manager/internals.js';
import { distance } from '../../util/containers/bits.js';

interface OpenRing {
  readonly sender: Membership;
  readonly target: number;
  readonly positions: Positions;
  /** Where its requests end. That is not known while some still wait on the sender. */
  end?: number;
}

/** It counts the requests that there were when it was made, so a sender that goes on sending cannot hold a close up. */
export class AcceptedWork {
  private readonly rings: OpenRing[] = [];

  constructor(private readonly group: OpenGroup) {
    const members = membershipsOf(group);
    for (const sender of members) {
      for (const { worker: target } of members) {
        const ring = { sender, target, positions: new Positions(group, sender.worker, target) };
        if (requestsIn(ring) > 0) this.rings.push(ring);
      }
    }
  }

  /** The requests that a worker has yet to serve or to send. Those that wait on one sender count as one. */
  requestsAt(worker: number): number {
    const isTheirs = ({ sender, target, end }: OpenRing): boolean =>
      target === worker || (sender.worker === worker && end === undefined);
    return this.rings.filter(isTheirs).reduce((sum, ring) => sum + requestsIn(ring), 0);
  }

  /** Later events count too, since they cannot be told from the forwards of earlier ones. */
  eventsAt(worker: number, evenIfClosed: boolean): number {
    const counters = eventCounters()
      .all()
      .filter(({ groupIdentity }) => groupIdentity === this.group.identity);
    return counters.reduce((sum, { count }) => sum + count(worker, evenIfClosed), 0);
  }
}

function requestsIn(ring: OpenRing): number {
  const { positions, sender } = ring;
  const isWaiting = ring.end === undefined && positions.isSenderWaiting() && sender.isAttached();
  const served = positions.loadServed();
  const end = ring.end ?? positions.loadPublished(served);
  if (!isWaiting) ring.end = end;
  return Math.max(distance(served, end), 0) + Number(isWaiting);
}
