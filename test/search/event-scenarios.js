// What the search explores of htimer/events. An event's data is a number of its own, from 1 up.

import assert from 'node:assert/strict';
import { lockFlow, unlockFlow } from './actor.js';

const on = (schedule, ...workers) => ({ schedule, workers });
const send = (flow, data) => (actor) => actor.send(flow, data);
const closePort = (actor) => actor.closePort();
const manageOne = (actor) => void actor.timers.process(1);
const worker = (id, ...moves) => ({ id, way: 'wait', moves });
const successor = (after, id, ...moves) => ({ ...worker(id, ...moves), after });

/** Events go to `work`. Where there is a `sink`, they are forwarded to it. Flows 0 and 2 have the first worker as their home. */
export const EVENT_SCENARIOS = {
  'events-wait-for-room': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 1 },
    preemptions: 2,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1)],
  },
  'events-ordered': {
    events: { queues: { work: on('ordered', 0, 1), sink: on('pinned', 0) }, maxEvents: 4 },
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1)],
  },
  'events-borrower-closes': {
    events: { queues: { work: on('ordered', 0, 1), sink: on('pinned', 0) }, maxEvents: 4 },
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1, manageOne, closePort)],
  },
  'events-consumer-dies': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2 },
    victim: 1,
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1), successor(1, 1)],
  },
  'events-producer-dies': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2 },
    victim: 0,
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2)), worker(1), successor(0, 0, send(0, 3), send(0, 4))],
  },
  'events-borrower-dies': {
    events: { queues: { work: on('ordered', 0, 1), sink: on('pinned', 0) }, maxEvents: 4 },
    victim: 1,
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1), successor(1, 1)],
  },
  'events-home-dies': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 4 },
    victim: 0,
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(2, 2)), worker(1), successor(0, 0, send(0, 3))],
  },
};

/** Gives an actor a port, and the moves that use it. A thread that may be killed takes no lock, since it could not free it. */
export function addPort(actor, scheduler, takesLocks) {
  const { lib, log, timers } = actor;
  function work(event) {
    const isExclusive = takesLocks && scheduler.queues.work.schedule === 'atomic';
    if (isExclusive)
      assert.ok(lockFlow(event.flow, event.data), `flow ${event.flow} runs twice at once, or out of order`);
    log({ type: 'handled', queue: 'work', data: event.data });
    if (scheduler.queues.sink) event.forward('sink');
    if (isExclusive) unlockFlow(event.flow, event.data);
  }
  const sink = ({ data }) => log({ type: 'handled', queue: 'sink', data });
  const handlers = Object.entries({ work, sink }).filter(([name]) =>
    scheduler.queues[name]?.workers.includes(timers.workerId),
  );
  const port = new lib.EventPort(timers, scheduler, { handlers: Object.fromEntries(handlers) });
  actor.send = (flow, data) => {
    port.send('work', flow, data).catch(() => {});
    log({ type: 'offered', data });
  };
  actor.closePort = () => assert.deepEqual(port.close(), [], 'a borrower holds nothing of its own');
}

/** Once no thread can run. `inspect` runs a function on the shared memory as it is then. */
export function auditEvents(lib, scheduler, logs, killed, inspect) {
  const events = logs.flat();
  const handled = (queue) => events.filter((event) => event.queue === queue).map(({ data }) => data);
  const rows = inspect(() => lib.schedulerStats(scheduler));
  const last = handled(scheduler.queues.sink ? 'sink' : 'work');
  const isRising = (numbers) => numbers.every((number, i) => i === 0 || number > numbers[i - 1]);

  assert.equal(new Set(handled('work')).size, handled('work').length, 'an event ran twice');
  if (scheduler.queues.work.schedule !== 'atomic')
    assert.ok(isRising(last), `events ran out of order: ${last}`);
  for (const { queue, enqueued, finished, lost } of rows) {
    assert.equal(enqueued, finished + lost, `'${queue}' has events in flight for good`);
    assert.ok(killed !== undefined || lost === 0, `'${queue}' lost an event with no death`);
  }
  // A send that a dead thread had made may still have been waiting for room.
  const offered = logs.flatMap((log, thread) =>
    thread === killed ? [] : log.filter(({ type }) => type === 'offered'),
  );
  const missing = offered.filter(({ data }) => !last.includes(data));
  assert.ok(missing.length <= rows[0].lost, `events ${missing.map(({ data }) => data)} wait for good`);

  const room = inspect(() => {
    const open = lib.openScheduler(scheduler);
    const totals = new lib.Totals(open, new lib.Statuses(open));
    return [totals.inFlight(), totals.inFlightOf(0), totals.inFlightOf(1)];
  });
  assert.deepEqual(room, [0, 0, 0], 'some room never comes back');
}
