// htimer/promises. Something must drive the manager for these to settle: `start()`, or a manage loop.

export type { AbortOptions } from './base/abort-options.js';
export { closed } from './promises/closed.js';
export { interval } from './promises/interval.js';
export { asyncAdd, asyncCancel, asyncReset } from './promises/remote.js';
export { sleep } from './promises/sleep.js';
export { timeoutSignal } from './promises/timeout-signal.js';
