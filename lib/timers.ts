// htimer/timers: Node's setTimeout and setInterval, on one started manager for each thread.

export { clearInterval, clearTimeout, setInterval, setTimeout } from './drop-in/functions.js';
export { clearImmediate, setImmediate } from './drop-in/immediates.js';
export type { Timeout } from './drop-in/timeout.js';
