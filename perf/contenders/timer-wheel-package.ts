// The timer-wheel package. Version 1.0.0 loses most of a bucket's timers when time stops inside that
// bucket. So each step of a workload is mapped to one whole bucket, and deadlines are rounded up to a
// step. It then loses few, and its layers end at about eight million ticks.
import { type TimerHandle, TimerWheel } from 'timer-wheel';
import { type Contender, STEP_TICKS } from '../contender.js';

const BUCKET_MS = 1024;

export default {
  name: 'timer-wheel package',
  hasShortRange: true,
  losesTimers: true,
  timers({ keys, tickMs, changes, onExpire }) {
    const clock = { now: 0 };
    const stepsPerMs = 1 / (tickMs * STEP_TICKS);
    class SteppedWheel extends TimerWheel<number> {}
    // In place of Date.now(), which the others do not have to call either.
    Object.defineProperty(SteppedWheel.prototype, 'localTime', { get: () => clock.now });
    const wheel = new SteppedWheel();
    const handles = new Array<TimerHandle>(changes ? keys : 0).fill(undefined as never);

    function add(key: number, delayMs: number): void {
      const handle = wheel.schedule(key, Math.ceil(delayMs * stepsPerMs) * BUCKET_MS);
      if (changes) handles[key] = handle;
    }
    return {
      add,
      reset(key, delayMs) {
        handles[key].remove();
        add(key, delayMs);
      },
      cancel: (key) => handles[key].remove(),
      step(timeMs) {
        clock.now = Math.round(timeMs * stepsPerMs) * BUCKET_MS;
        for (const key of wheel.advance()) onExpire(key);
      },
    };
  },
} satisfies Contender;
