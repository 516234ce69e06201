import { TimerWheel } from 'htimer';
import type { Contender } from '../contender.js';

export default {
  name: 'TimerWheel',
  timers({ tickMs, onExpire }) {
    const wheel = new TimerWheel();
    const ticksPerMs = 1 / tickMs;
    const toTicks = (ms: number): number => Math.floor(ms * ticksPerMs + 0.5);
    const schedule = (key: number, delayMs: number): void =>
      wheel.schedule(key, wheel.currentTick + toTicks(delayMs));
    return {
      add: schedule,
      reset: schedule,
      cancel: (key) => void wheel.cancel(key),
      step(timeMs) {
        wheel.advance(toTicks(timeMs));
        for (let key = wheel.takeExpired(); key !== -1; key = wheel.takeExpired()) onExpire(key);
      },
      pending: () => wheel.size,
    };
  },
} satisfies Contender;
