// htimer/timers: Node's setTimeout and setInterval, on one started manager for each thread.

export { clearTimeout, clearTimeout as clearInterval, setInterval, setTimeout } from './drop-in/functions.js';
export type { Timeout } from './drop-in/timeout.js';
