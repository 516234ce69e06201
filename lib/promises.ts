// htimer/promises. Something must drive the manager for these to settle: `start()`, or a manage loop.

export { advance } from './features/promises/advance.js';
export { closed } from './features/promises/closed.js';
export { interval } from './features/promises/interval.js';
export { asyncAdd, asyncCancel, asyncReset } from './features/promises/remote.js';
export { sleep } from './features/promises/sleep.js';
export { timeoutSignal } from './features/promises/timeout-signal.js';
export type { AbortOptions } from './util/base/types.js';
