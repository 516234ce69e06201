// Requests that wait for room in a ring: one line for each target, first in, first out.

import type { Internals } from '../../core/manager/internals.js';
import { TimerError } from '../../util/base/errors.js';
import type { Target } from '../../util/base/types.js';

const MAX_WAITING = 65_536;

/** Tries to send a request. Returns false if there is still no room, and never throws. */
export type Attempt = () => boolean;

const linesByManager = new WeakMap<Internals, Lines>();

export function linesOf(internals: Internals): Lines {
  let lines = linesByManager.get(internals);
  if (lines === undefined) {
    lines = new Lines(internals);
    linesByManager.set(internals, lines);
  }
  return lines;
}

class Lines {
  /** Sets keep their order, and let an aborted request leave from the middle. */
  private readonly byTarget = new Map<Target, Set<Attempt>>();

  constructor(internals: Internals) {
    internals.requests.onRoom(() => this.moveUp());
  }

  checkRoom(target: Target): void {
    if ((this.byTarget.get(target)?.size ?? 0) < MAX_WAITING) return;
    throw new TimerError(
      'ERR_HTIMER_FULL',
      `${MAX_WAITING} requests already wait for room at worker ${target}. Await some before you send more`,
    );
  }

  /** Sends at once if nobody is ahead and there is room. */
  join(target: Target, attempt: Attempt): void {
    const line = this.byTarget.get(target);
    if (line !== undefined) line.add(attempt);
    else if (!attempt()) this.byTarget.set(target, new Set([attempt]));
  }

  leave(target: Target, attempt: Attempt): void {
    const line = this.byTarget.get(target);
    if (line?.delete(attempt) && line.size === 0) this.byTarget.delete(target);
  }

  private moveUp(): void {
    for (const [target, line] of this.byTarget) {
      for (const attempt of line) {
        if (!attempt()) break;
        this.leave(target, attempt);
      }
    }
  }
}
