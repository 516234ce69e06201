// htimer/timers: Node's setTimeout and setInterval, on one started manager for each thread.

import * as functions from './features/drop-in/functions.js';

export * from './features/drop-in/functions.js';
export type { Timeout } from './features/drop-in/timeout.js';

// Inferred, the type would name Node's globals, which a program need not have.
const timers: Omit<typeof import('./timers.js'), 'default'> = { ...functions };

export default timers;
