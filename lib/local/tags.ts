// A slot's tag is the word that its record keeps for the manager:
//
//   lap (22) | the outcomes of the last four laps (8) | state (2)
//
//   FREE ──▶ RESERVED (for a remote add) ──▶ PENDING ◀──▶ RUNNING
//    ▲ └──────────(a local add)──────────────▶  │            │
//    └──────────────────────────────────────────┴────────────┘  a new lap, and so a new id

export const FREE = 0;
export const RESERVED = 1;
export const PENDING = 2;
export const RUNNING = 3;

// How a timer ended. A lap that is not remembered looks like one that was refused.
export const REFUSED = 0;
export const EXPIRED = 1;
export const CANCELED = 2;

const STATE_BITS = 2;
const STATE_MASK = 3;
export const OUTCOME_BITS = 2;
export const OUTCOME_MASK = 3;
export const LAPS_IN_TAG = 4;
const HISTORY_MASK = 0xff << STATE_BITS;
const LAP_SHIFT = 10;
const ONE_LAP = 1 << LAP_SHIFT;

export const stateIn = (tag: number): number => tag & STATE_MASK;
/** Whether the state is PENDING or RUNNING. */
export const isLive = (tag: number): boolean => (tag & PENDING) !== 0;
export const withState = (tag: number, state: number): number => (tag & ~STATE_MASK) | state;
export const lapIn = (tag: number): number => tag >>> LAP_SHIFT;

/** The tag of a free slot that remembers nothing. */
export const tagOfLap = (lap: number): number => lap << LAP_SHIFT;

/** The outcome of the last lap for 0, of the one before it for 1, and so on. */
export const outcomeIn = (tag: number, lapsSince: number): number =>
  (tag >>> (STATE_BITS + lapsSince * OUTCOME_BITS)) & OUTCOME_MASK;

/** The tag of a slot whose timer has just ended. */
export const finishedTag = (tag: number, outcome: number): number =>
  ((tag & -ONE_LAP) + ONE_LAP) |
  ((((tag & HISTORY_MASK) << OUTCOME_BITS) | (outcome << STATE_BITS)) & HISTORY_MASK);
