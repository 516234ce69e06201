// What the threads of the events soak share, so that the record outlives any of them.

export const CONSUMERS = [1, 2, 3];
/** Each consumer has a timer for each of these, which links and unlinks it. */
export const SHARED_QUEUES = ['decode', 'check'];
/** The flows below this carry the load, and a few of their events fail. */
export const BUSY_FLOWS = 512;
/** These never fail. They show whether a worker's flows go on. */
export const PROBES = Array.from({ length: 16 }, (_, i) => BUSY_FLOWS + i);
/** Each of its events hangs, and it is kept full. */
export const STUCK_FLOW = BUSY_FLOWS + PROBES.length;
export const FLOWS = STUCK_FLOW + 1;

// The places in `counts`.
export const ARRIVED = 0;
export const THROWN = 1;
export const TIMED_OUT = 2;
export const EXPIRIES = 3;
export const UNLINKS = 4;
export const FAULTS = 5;

// The places in `orders`.
/** The id of the worker that is to spin. It sets this to 0 as it begins. */
export const SPINNER = 0;
/** While this is set, the stuck flow hangs and links come and go. */
export const IS_TROUBLED = 1;

const shared = (length) => new Int32Array(new SharedArrayBuffer(length * Int32Array.BYTES_PER_ELEMENT));

export const createLedger = () => ({
  /** For each flow: the last number that each of two stages has seen, and the worker that has its session. */
  checked: shared(FLOWS),
  seen: shared(FLOWS),
  homes: shared(FLOWS),
  counts: shared(FAULTS + 1),
  orders: shared(IS_TROUBLED + 1),
});
