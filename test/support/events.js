import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort, schedulerStats } from 'htimer/events';
import { hashOfFlow, homeOf } from '../../build/lib/scheduler/shared/flow.js';
import { range } from './helpers.js';

/** A scheduler whose workers all live on this thread. `handlers` has one for each queue, and also gets the worker's id. */
export function rig(
  workers,
  { keepTimers, ...options },
  handlers = {},
  managerOptions = {},
  portOptions = {},
) {
  const group = createGroup({ workers, clock: 'manual', keepTimers });
  const scheduler = createScheduler(group, options);
  const managers = range(workers).map((workerId) => new TimerManager({ group, workerId, ...managerOptions }));
  const ports = [];

  function open(worker) {
    if (managers[worker].closed)
      managers[worker] = new TimerManager({ group, workerId: worker, ...managerOptions });
    const served = Object.entries(scheduler.queues).filter(([, queue]) => queue.workers.includes(worker));
    const own = served.map(([name]) => [name, (event) => handlers[name]?.(event, worker)]);
    ports[worker] = new EventPort(managers[worker], scheduler, {
      handlers: Object.fromEntries(own),
      ...portOptions,
    });
    return ports[worker];
  }

  /** Lets the managers work, and promises settle, until all are idle. */
  async function settle(...workers) {
    const chosen = () => (workers.length > 0 ? workers.map((worker) => managers[worker]) : managers);
    for (let round = 0, quiet = 0; quiet < 2; round++) {
      if (round > 20_000) throw new Error('the managers never became idle');
      quiet = chosen().reduce((work, timers) => work + timers.process(), 0) === 0 ? quiet + 1 : 0;
      if (quiet > 0) await new Promise(setImmediate);
    }
  }

  /** Moves the clocks of some workers, or of all, to a time, and lets those workers settle. */
  function settleAt(timeMs, ...workers) {
    for (const timers of managers)
      if (workers.length === 0 || workers.includes(timers.workerId)) timers.manageTime(timeMs);
    return settle(...workers);
  }

  const stats = (name) => schedulerStats(scheduler).find(({ queue }) => queue === name);
  const inFlight = () => schedulerStats(scheduler).reduce((sum, row) => sum + row.inFlight, 0);
  const openAll = () => range(workers).map(open);
  return { group, scheduler, managers, ports, open, openAll, settle, settleAt, stats, inFlight };
}

/** A promise, with its `open` and `fail`. */
export function gate() {
  const ends = {};
  return Object.assign(new Promise((open, fail) => Object.assign(ends, { open, fail })), ends);
}

/** Shows how a promise stands: `.isDone`, and then `.value`. */
export function watch(promise) {
  const state = { isDone: false };
  promise.then((value) => Object.assign(state, { isDone: true, value }));
  return state;
}

/** Enqueues until it is refused, and returns how many were taken. */
export function fill(port, queue, flowOf = (i) => i, data = 0) {
  let taken = 0;
  while (taken < 2_000_000 && port.enqueue(queue, flowOf(taken), data)) taken++;
  return taken;
}

/** The first flows from 1 up whose home is this one of a queue's workers. */
export function flowsAt(home, workers, count) {
  const flows = [];
  for (let flow = 1; flows.length < count; flow++)
    if (homeOf(range(workers), hashOfFlow(flow)) === home) flows.push(flow);
  return flows;
}
