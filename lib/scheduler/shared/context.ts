import type { Context, Internals } from '../../core/manager/internals.js';
import type { OwnCounters } from './counters.js';
import type { OpenScheduler } from './scheduler.js';
import type { OwnStatus } from './status.js';
import type { Totals } from './totals.js';

/** What all the parts of one endpoint have in common: its manager's context, and the shared words. */
export interface EventContext extends Context {
  readonly manager: Internals;
  readonly scheduler: OpenScheduler;
  readonly status: OwnStatus;
  readonly counters: OwnCounters;
  readonly totals: Totals;
  /** Asks for the endpoint's next turn to come soon, though no event is ready. */
  askForTurn(): void;
}
