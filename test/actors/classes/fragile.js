// Fails to load on each thread that finds the environment's `failures` above 0, and counts that down.

import { getEnvironmentData } from 'node:worker_threads';

export { default } from './probe.js';

if (Atomics.sub(getEnvironmentData('failures'), 0, 1) > 0)
  throw Object.assign(new RangeError('cannot load'), { code: 'E_LOAD' });
