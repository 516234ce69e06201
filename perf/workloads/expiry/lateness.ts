// How long after its deadline one timer runs, on the real clock, and what waiting for it costs.
import { cpuMs, quantile, randomSource } from '../../tools.js';
import type { Workload } from '../../workload.js';

const US_PER_MS = 1000;

export default {
  id: 'lateness',
  metrics: { earliest: 'µs', p50: 'µs', p99: 'µs', worst: 'µs', 'idle CPU': '%' },
  isQuick: true,
  isCheck: true,
  accepts: (contender) => contender.alarm !== undefined,

  async run(contender, effort) {
    const after = contender.alarm?.();
    const random = randomSource();
    const latenessOf = (delayMs: number): Promise<number> =>
      new Promise((resolve) => {
        const due = performance.now() + delayMs;
        after?.(delayMs, () => resolve((performance.now() - due) * US_PER_MS));
      });

    const all: number[] = [];
    while (all.length < 1200 * effort) all.push(await latenessOf(1 + Math.floor(random() * 3)));
    const warm = all.slice(all.length / 6);
    const [earliest, p50, p99, worst] = [0, 0.5, 0.99, 1].map((share) => quantile(warm, share));
    if (contender.name !== 'Node timers' && earliest < 0)
      throw new Error(`a timer ran ${-earliest} µs early`);

    const idleMs = 1000 * effort;
    const before = cpuMs();
    await latenessOf(idleMs);
    return { earliest, p50, p99, worst, 'idle CPU': (100 * (cpuMs() - before)) / idleMs };
  },
} satisfies Workload;
