// htimer/promises. Something must drive the manager for these to settle: `start()`, or a manage loop.

export { advance } from './features/promises/advance.js';
export { closed, interval, sleep, timeoutSignal } from './features/promises/delays.js';
export { asyncAdd, asyncCancel, asyncReset } from './features/promises/remote.js';
export type { AbortOptions } from './util/base/types.js';
