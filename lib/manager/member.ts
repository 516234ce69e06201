import type { OpenGroup } from '../group/group.js';
import type { Counters } from '../group/stats.js';
import type { Guard } from './guard.js';

/** Who a manager is: what each of its parts needs to know about it. */
export interface Member {
  readonly group: OpenGroup;
  readonly worker: number;
  readonly term: number;
  readonly guard: Guard;
  readonly counters: Counters;
  /** Tells a sleeping driver that this thread has changed what it is waiting for. */
  announceChange(): void;
}
