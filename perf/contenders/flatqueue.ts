import FlatQueue from 'flatqueue';
import type { Contender } from '../contender.js';

/** It cannot remove an item, so it sits out the workloads that reset or cancel. */
export default {
  name: 'flatqueue',
  timers({ keys, onExpire }) {
    const queue = new FlatQueue<number>(keys, Float64Array, Uint32Array);
    const clock = { now: 0 };
    return {
      add: (key, delayMs) => queue.push(key, clock.now + delayMs),
      step(timeMs) {
        clock.now = timeMs;
        while (queue.length > 0 && (queue.peekValue() as number) <= timeMs) onExpire(queue.pop() as number);
      },
      pending: () => queue.length,
    };
  },
} satisfies Contender;
