import { clearTimeout, setTimeout } from 'htimer/timers';
import type { Contender } from '../contender.js';
import { hostTimers } from '../host-timers.js';

export default {
  name: 'htimer/timers',
  timers(setup) {
    // The module shows no count of its own. Timers that expire are counted by the workloads.
    let pending = 0;
    const timers = hostTimers(setup, setTimeout, clearTimeout);
    return {
      ...timers,
      add(key, delayMs) {
        pending++;
        timers.add(key, delayMs);
      },
      cancel(key) {
        pending--;
        timers.cancel?.(key);
      },
      pending: () => pending,
    };
  },
} satisfies Contender;
