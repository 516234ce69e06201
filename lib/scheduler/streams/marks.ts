// The tag of an event that carries a part of a stream, such as a connection's bytes. Forwards inherit it, so every
// stage can tell what comes from beyond a hole. holes.ts explains eras.
//
//   the complement of:   era (25) | flags (6)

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

// Tags of receipts, which no mark equals.
/** To a stream's source: an event of the origin that the receipt gives for a flow has failed, on the worker that it names. */
export const CUT = -1;
/** From the source: the stream is over, and has no event left. */
export const OVER = -2;
/** The question and the answer that come before that. A worker that has timers of the stream's flow does not answer. */
export const ANY_TIMERS = -3;
export const HAS_NO_TIMERS = -4;

/** A source takes flow numbers in ranges of this many. They begin far from the numbers that programs choose. */
export const RANGE = 65_536;
export const FIRST_FLOW = 2 ** 52;

/** The ranges go to this many workers in turn. It is a power of two, so that an origin shows the worker too. */
export const turnsFor = (workers: number): number => 2 ** Math.ceil(Math.log2(workers));

/** A forward carries its origin, the low 32 bits of its stream's flow, since it may itself be in any flow. */
export const originOf = (flow: number): number => flow | 0;
export const sourceOf = (origin: number, workers: number): number =>
  Math.floor((origin >>> 0) / RANGE) % turnsFor(workers);

const ERA_SHIFT = 6;
/** A mark has no room for a later era. */
export const LAST_ERA = 2 ** 25 - 1;

export const markOf = (era: number, flags: number): number => ~((era << ERA_SHIFT) | flags);
export const eraIn = (mark: number): number => ~mark >> ERA_SHIFT;
export const hasAny = (mark: number, flags: number): boolean => (~mark & flags) !== 0;

/** `ofFlow` and `ofAny` are the eras of a worker's latest holes: in the event's own bucket, and in any. */
export function isBeyondHole(mark: number, ofFlow: number, ofAny: number): boolean {
  const era = eraIn(mark);
  return era < (hasAny(mark, KEEPS_FLOW) ? ofFlow : ofAny) || (hasAny(mark, HAS_PAST) && era === ofFlow);
}
