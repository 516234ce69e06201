// The tag of an event that carries a part of a stream, such as a connection's bytes. Forwards inherit it, so every
// stage can tell what comes from beyond a hole. holes.ts explains eras.
//
//   the complement of:   era (24) | flags (7)

/** The stream's events are forwarded under its own flow only. */
export const KEEPS_FLOW = 1;
/** The event comes straight from its source, and is not a forward. */
export const FIRST_STAGE = 2;
/** The last event of a stream that has ended in order. It travels with the data that it gets if it meets a hole. */
export const WHOLE = 4;
/** Set with WHOLE if the event's own data is the empty string, and not empty bytes. */
export const AS_TEXT = 8;
/** The last event of a stream that was cut short. */
export const ABORTED = 16;
export const LAST = WHOLE | ABORTED;
/** The flow had plain events in an earlier era. The loss of such an event may be noted only now, with this era. */
export const HAS_PAST = 32;
/** The event's flow is its stream's. */
export const OWN_FLOW = 64;

// Tags of receipts, which no mark equals.
/** To a stream's source: one of its events has failed on the worker that the receipt names. */
export const CUT = -1;
/** From the source: the stream is over, and has no event left. */
export const OVER = -2;
/** The question and the answer that come before that. A worker that has timers of the stream's flow does not answer. */
export const ANY_TIMERS = -3;
export const HAS_NO_TIMERS = -4;

/** A source takes flow numbers in ranges of this many. They begin far from the small numbers that programs choose. */
export const RANGE = 65_536;
export const FIRST_FLOW = 2 ** 30;

/** The ranges go to the workers in turn. */
export const sourceOf = (flow: number, workers: number): number =>
  Math.floor((flow - FIRST_FLOW) / RANGE) % workers;

const ERA_SHIFT = 7;
/** The era of what follows from an aborted last event. It knows of the hole, so no hole drops it. */
export const AFTER_ABORT = 2 ** 24 - 1;
/** A mark has no room for a later era. */
export const LAST_ERA = AFTER_ABORT - 1;

export const markOf = (era: number, flags: number): number => ~((era << ERA_SHIFT) | flags);
export const eraIn = (mark: number): number => ~mark >> ERA_SHIFT;
export const hasAny = (mark: number, flags: number): boolean => (~mark & flags) !== 0;

/** `ofFlow` and `ofAny` are the eras of a worker's latest holes: in the event's own bucket, and in any. */
export function isBeyondHole(mark: number, ofFlow: number, ofAny: number): boolean {
  const era = eraIn(mark);
  return era < (hasAny(mark, KEEPS_FLOW) ? ofFlow : ofAny) || (hasAny(mark, HAS_PAST) && era === ofFlow);
}
