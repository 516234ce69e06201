// The timers inside undici, the HTTP client behind Node's fetch. They read no clock, and are looked at
// about twice a second, so one may run a second early or late. They are not a public API.
import { createRequire } from 'node:module';
import type { Contender } from '../contender.js';
import { hostTimers } from '../host-timers.js';

interface FastTimer {
  refresh(): void;
  clear(): void;
}

export default {
  name: 'undici fast timers',
  prefersOneDuration: true,
  resolutionMs: 1000,
  timers(setup) {
    const { setFastTimeout } = createRequire(import.meta.url)('undici/lib/util/timers.js');
    return hostTimers<FastTimer>(setup, setFastTimeout, (timer) => timer.clear());
  },
} satisfies Contender;
