// htimer/timers: Node's setTimeout and setInterval, on one started manager for each thread.

import {
  clearImmediate,
  clearInterval,
  clearTimeout,
  setImmediate,
  setInterval,
  setTimeout,
} from './features/drop-in/functions.js';
import { promises } from './features/drop-in/promises.js';

export type { Timeout } from './features/drop-in/timeout.js';
export { clearImmediate, clearInterval, clearTimeout, promises, setImmediate, setInterval, setTimeout };

// Inferred, the type would name Node's globals, which a program need not have.
const timers: Omit<typeof import('./timers.js'), 'default'> = {
  clearImmediate,
  clearInterval,
  clearTimeout,
  promises,
  setImmediate,
  setInterval,
  setTimeout,
};

export default timers;
