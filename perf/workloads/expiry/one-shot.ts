// 100,000 timers of one duration are made and run out, on the real event loop: with callbacks, and as promises.
import type { Contender } from '../../contender.js';
import { can, cpuMs, expectCount, NS_PER_MS, timersOf } from '../../tools.js';
import type { Workload } from '../../workload.js';

const COUNT = 100_000;
const DELAY_MS = 50;
const ROUNDS = 30;

/** Returns a way to start one timer, whose end calls `onEnd`. */
type Starter = (contender: Contender, onEnd: () => void) => (key: number) => void;

const withCallbacks: Starter = (contender, onExpire) => {
  const timers = timersOf(contender, { keys: COUNT, changes: false, onExpire });
  return (key) => timers.add(key, DELAY_MS);
};

const withPromises: Starter = (contender, onEnd) => {
  const sleep = contender.sleeper?.();
  return () => void sleep?.(DELAY_MS).then(onEnd);
};

function oneShot(name: string, starter: Starter, accepts: Workload['accepts']): Workload {
  return {
    id: `one-shot/${name}`,
    metrics: { 'CPU for each': 'ns' },
    isQuick: true,
    accepts,

    async run(contender, effort) {
      let ended = 0;
      let onRoundOver = (): void => {};
      const start = starter(contender, () => ++ended % COUNT === 0 && onRoundOver());
      async function play(rounds: number): Promise<number> {
        const before = cpuMs();
        for (let round = 0; round < rounds; round++) {
          await new Promise<void>((resolve) => {
            onRoundOver = resolve;
            for (let key = 0; key < COUNT; key++) start(key);
          });
        }
        return ((cpuMs() - before) * NS_PER_MS) / COUNT / rounds;
      }
      const rounds = Math.ceil((ROUNDS * effort) / 3);
      await play(rounds);
      const ns = await play(2 * rounds);
      expectCount('ends', ended, 3 * rounds * COUNT);
      return { 'CPU for each': ns };
    },
  };
}

export default [
  oneShot(
    'callbacks',
    withCallbacks,
    (contender) => can(contender, 'rearm') && !can(contender, 'step') && !contender.resolutionMs,
  ),
  oneShot('promises', withPromises, (contender) => contender.sleeper !== undefined),
];
