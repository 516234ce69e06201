// A thread that is driven, fails and closes as `data` says. `data.marks` is shared, and MARKS names its words.
import { execFileSync } from 'node:child_process';
import { setTimeout as delay } from 'node:timers/promises';
import { workerData } from 'node:worker_threads';
import { EventPort } from 'htimer/events';
import { sleep } from 'htimer/promises';
import { joinGroup } from 'htimer/workers';
import { MARKS } from './marks.js';

const { workerId, data } = workerData.htimer;
const { marks, drive = 'start', closers = {}, scheduler, failedJoins = 0 } = data;
const mark = (name) => Atomics.add(marks, MARKS[name], 1);
const block = (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const never = () => new Promise(() => {});

const life = mark('lives');
if (life > 0 && life <= failedJoins) throw new Error(`no database in life ${life}`);

/** 100 of these take a second in all. */
function brief() {
  block(10);
  mark('briefs');
}

const ACTS = {
  spin() {
    for (;;) timers.cancel(timers.add(1000, brief));
  },
  async starve() {
    for (;;) await undefined;
  },
  native() {
    mark('begun');
    execFileSync('sleep', ['1.5']);
  },
  throw() {
    throw new RangeError('broken');
  },
  'throw null'() {
    throw null;
  },
  close: () => timers.close(),
  timers() {
    for (let i = 0; i < 100; i++) timers.add(0, brief);
  },
  results() {
    for (let i = 0; i < 100; i++) timers.asyncAdd(workerId, 1e6, 'act', 'close', brief);
  },
  events() {
    for (let i = 0; i < 100; i++) port.enqueue('brief', i, 0);
  },
};

const markIfOpen = () => mark(timers.closed ? 'savedClosed' : 'savedOpen');
const CLOSERS = {
  sync: markIfOpen,
  timer: () => sleep(timers, 20).then(markIfOpen),
  delay: () => delay(20).then(markIfOpen),
  slow: () => block(600) ?? markIfOpen(),
  never,
  spin() {
    for (;;);
  },
  throw: ACTS.throw,
  reject: () => Promise.reject({ uncloneable() {} }),
};

const { timers } = joinGroup({
  handlers: { act: (name) => ACTS[name]() },
  onClose: CLOSERS[closers[workerId]],
});
const handlers = { brief, stuck: () => mark('begun') + 1 && never() };
const port = scheduler && new EventPort(timers, scheduler, { handlers });

const DRIVES = {
  start: () => timers.start(),
  wait() {
    while (timers.wait()) timers.manage();
  },
  poll() {
    while (!timers.closed) timers.manage() || block(1);
  },
  seldom() {
    const interval = setInterval(() => timers.closed && clearInterval(interval), 20);
  },
};
DRIVES[drive]();
