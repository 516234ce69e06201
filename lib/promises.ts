// htimer/promises. Something must drive the manager for these to settle: `start()`, or a manage loop.

export { interval, sleep, timeoutSignal } from './promises/local.js';
export { asyncAdd, asyncCancel, asyncReset } from './promises/remote.js';
export type { AbortOptions } from './promises/watch.js';
