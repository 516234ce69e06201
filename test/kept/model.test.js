import { expect } from 'chai';
import { createGroup, markWorkerGone, TimerManager } from 'htimer';
import { expectCode, range, seeded, settle } from '../support/helpers.js';
import { randomSource } from '../support/random.js';
import { collectWarnings } from '../support/workers/supervision.js';

/** A sender that works this often never lets a hold lapse. */
const PROMPT_MS = 50;
const PATIENCE_MS = 30_000;

/** Random requests, local calls, runs, deaths and abandonments. Whatever a timer does is checked against what was asked of it. */
function play(seed, isStarted, tally) {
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
  let promptAt = 0;
  let isAbandoned = false;

  function run(data, id) {
    const timer = timers.get(id);
    expect([data, timer.end, now >= timer.deadline]).to.eql([timer.data, undefined, true]);
    timer.end = below(10) === 0 ? 'worker-gone' : 'expired';
    if (timer.end === 'worker-gone') markWorkerGone(group, 1);
  }
  const join = () => new TimerManager({ group, workerId: 1, handlers: { run } });
  const sender = new TimerManager({ group, workerId: 0 });
  let target = join();
  if (isStarted) sender.start();

  function replace() {
    if (!target.closed) return;
    // A successor's manual clock jumps from 0, which looks like a long silence unless it finds a request.
    if (sender.stats().waitingRequests > 0) sender.manageTime(now);
    tally.waitedThroughDeath += Number(sender.stats().waitingRequests > 0);
    target = join();
    isAbandoned = false;
  }

  function passTime() {
    now += below(8);
    if (!isStarted || now < promptAt + PROMPT_MS) return;
    promptAt = now;
    sender.manageTime(now);
  }

  /** Whatever the sender has not heard by then ends as 'worker-gone', and none of it may run later. */
  function abandon() {
    markWorkerGone(group, 1);
    sender.manageTime(now);
    settle(sender);
    for (const request of requests) if (request.heard.length === 0) request.wanted = ['worker-gone'];
    for (const timer of timers.values()) {
      if (timer.heard.length === 0) timer.wanted = ['worker-gone'];
      else if (timer.heard.length === 1 && timer.notify) timer.wanted ??= ['added', 'worker-gone'];
      timer.end ??= 'worker-gone';
    }
    now += PATIENCE_MS;
    sender.manageTime(now);
    isAbandoned = true;
    tally.abandoned++;
  }

  function add() {
    if (isAbandoned) return expectCode(() => sender.asyncAdd(1, 5, 'run', 0), 'WORKER_GONE');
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
    } else if (!(isCancel ? sender.asyncCancel(id, hear) : sender.asyncResetAt(id, deadline, hear))) {
      expect(isStarted, 'only a manager that is not started is refused').to.equal(false);
      return;
    }
    requests.push(request);
    Object.assign(timer, { last: request }, isCancel ? { end: 'canceled' } : { deadline });
  }

  const steps = [
    add,
    add,
    add,
    () => change(below(3) === 0, below(2) === 0),
    () => change(below(3) === 0, below(2) === 0),
    () => below(8) === 0 && range(20).map(() => change(false, below(8) === 0)),
    () => sender.manageTime(now, 1 + below(8)),
    () => target.manageTime(now, below(2) === 0 ? Infinity : 1 + below(4)),
    passTime,
    () => below(4) === 0 && markWorkerGone(group, 1),
    () => below(60) === 0 && abandon(),
    replace,
  ];
  for (const _ of range(2500)) steps[below(steps.length)]();
  replace();
  sender.manageTime(now);
  now += 100;
  do {
    replace();
    target.manageTime(now);
    settle(target, sender);
  } while (target.closed);
  expect(sender.stats().waitingRequests).to.equal(0);
  sender.close();

  for (const { heard, wanted } of requests) expect(heard).to.eql(wanted);
  for (const { heard, notify, end, wanted } of timers.values()) {
    expect(end).to.be.a('string');
    expect(heard).to.eql(wanted ?? (notify ? ['added', end] : ['added']));
  }
  expect(timers.size).to.be.above(50);
}

describe('a group that keeps its timers', () => {
  collectWarnings();
  for (const isStarted of [false, true]) {
    it(`runs each once and never early, and answers each request once, among random deaths, if the sender is ${isStarted ? '' : 'not '}started`, () => {
      const { seed, numRuns } = seeded(10);
      const tally = { waitedThroughDeath: 0, abandoned: 0 };
      for (const run of range(numRuns)) play(seed * 1000 + run, isStarted, tally);
      expect([tally.waitedThroughDeath > 0, tally.abandoned > 0]).to.eql([isStarted, true]);
    });
  }
});
