// A thread for startWorkers. `data.lives` counts its starts, and `data.script` says what each one does.
import { workerData } from 'node:worker_threads';
import { closed } from 'htimer/promises';
import { joinGroup } from 'htimer/workers';

const { workerId, data } = workerData.htimer;
const life = Atomics.add(data.lives, workerId, 1);
const script = data.script[workerId] ?? ['serve'];

function breakDown() {
  throw new RangeError('broken');
}

const ENDS = {
  throw: breakDown,
  exit: () => process.exit(7),
  memory() {
    for (const hoard = []; ; ) hoard.push(new Array(10_000).fill(1.5));
  },
  close: () => timers.close(),
};
const join = () => joinGroup({ handlers: { end: (how) => ENDS[how]() } }).timers;
let timers;

const ACTS = {
  serve() {
    timers = join().start();
  },
  throw: breakDown,
  leave() {},
  dawdle: () => setTimeout(() => {}, 20_000),
  undriven: join,
  'throw on close': () => closed(join().start()).then(breakDown),
  'exit on close': () => closed(join().start()).then(ENDS.exit),
  linger: () => join() && setTimeout(() => {}, 20_000),
};
ACTS[script[life] ?? script.at(-1)]();
