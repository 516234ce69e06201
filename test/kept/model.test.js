import { expect } from 'chai';
import { createGroup, markWorkerGone, TimerManager } from 'htimer';
import { range, seeded, settle } from '../support/helpers.js';
import { randomSource } from '../support/random.js';

/** Random requests, local calls, runs and deaths. Whatever a timer does is checked against what was asked of it. */
function play(seed) {
  const random = randomSource(seed);
  const below = (end) => Math.floor(random() * end);
  const group = createGroup({
    workers: 2,
    clock: 'manual',
    handlers: ['run'],
    ringSize: 8,
    keepTimers: true,
  });
  const timers = new Map();
  const ids = [];
  const requests = [];
  let now = 0;

  function run(data, id) {
    const timer = timers.get(id);
    expect([data, timer.end, now >= timer.deadline]).to.eql([timer.data, undefined, true]);
    timer.end = below(10) === 0 ? 'worker-gone' : 'expired';
    if (timer.end === 'worker-gone') markWorkerGone(group, 1);
  }
  const join = () => new TimerManager({ group, workerId: 1, handlers: { run } });
  const sender = new TimerManager({ group, workerId: 0 });
  let target = join();

  function add() {
    const length = below(200);
    const data = [random(), `${now}`.padEnd(length, 'x'), new Uint8Array(length).fill(now)][below(3)];
    const timer = { data, deadline: now + 1 + below(60), heard: [], notify: below(2) === 0 };
    const onResult = (result) => timer.heard.push(result);
    const id = sender.asyncAddAt(1, timer.deadline, 'run', data, onResult, { notify: timer.notify });
    if (id === null) return;
    expect(timers.has(id)).to.equal(false);
    timers.set(id, timer);
    ids.push(id);
  }

  /** Only a request that is sent before the deadline is sure to win. A local call must not overtake one. */
  function change(isLocal, isCancel) {
    const id = ids.at(-1 - below(20));
    const timer = timers.get(id);
    if (timer === undefined || timer.end !== undefined || timer.deadline <= now) return;
    const request = { heard: [], wanted: [isCancel ? 'canceled' : 'reset'] };
    const hear = (result) => request.heard.push(result);
    const deadline = now + 1 + below(60);
    if (isLocal) {
      if (target.closed || timer.last?.heard.length === 0) return;
      hear(isCancel ? target.cancel(id) : target.resetAt(id, deadline));
    } else if (!(isCancel ? sender.asyncCancel(id, hear) : sender.asyncResetAt(id, deadline, hear))) return;
    requests.push(request);
    Object.assign(timer, { last: request }, isCancel ? { end: 'canceled' } : { deadline });
  }

  const steps = [
    add,
    add,
    add,
    () => change(below(3) === 0, below(2) === 0),
    () => change(below(3) === 0, below(2) === 0),
    () => sender.process(1 + below(8)),
    () => target.manageTime(now, below(2) === 0 ? Infinity : 1 + below(4)),
    () => (now += below(8)),
    () => below(4) === 0 && markWorkerGone(group, 1),
    () => {
      if (target.closed) target = join();
    },
  ];
  for (const _ of range(1500)) steps[below(steps.length)]();
  now += 100;
  do {
    if (target.closed) target = join();
    target.manageTime(now);
    settle(target, sender);
  } while (target.closed);

  for (const { heard, wanted } of requests) expect(heard).to.eql(wanted);
  for (const { heard, notify, end } of timers.values()) {
    expect(end).to.be.a('string');
    expect(heard).to.eql(notify ? ['added', end] : ['added']);
  }
  expect(timers.size).to.be.above(50);
}

describe('a group that keeps its timers', () => {
  it('runs each once and never early, and answers each request once, among random deaths', () => {
    const { seed, numRuns } = seeded(10);
    for (const run of range(numRuns)) play(seed * 1000 + run);
  });
});
