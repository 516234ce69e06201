// htimer/promises. Something must drive the manager for these to settle: `start()`, or a manage loop.

export type { AbortOptions } from './promises/abort.js';
export { interval, sleep, timeoutSignal } from './promises/local.js';
export { asyncAdd, asyncCancel, asyncReset } from './promises/remote.js';
