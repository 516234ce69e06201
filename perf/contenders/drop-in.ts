import { clearTimeout, setTimeout } from 'htimer/timers';
import type { Contender } from '../contender.js';
import { hostTimers } from '../host-timers.js';

export default {
  name: 'htimer/timers',
  prefersOneDuration: true,
  timers: (setup) => hostTimers(setup, setTimeout, clearTimeout),
  alarm: () => ({ after: (delayMs, callback) => setTimeout(callback, delayMs) }),
} satisfies Contender;
