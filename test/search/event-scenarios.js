// What the search explores of htimer/events. An event's data is a number of its own, from 1 up.

import assert from 'node:assert/strict';
import { awaitSignal, give, lockFlow, take, unlockFlow } from './actor.js';

const on = (schedule, ...workers) => ({ schedule, workers });
const send = (flow, data) => (actor) => actor.send(flow, data);
const closePort = (actor) => actor.closePort();
const closeHome = (actor) => actor.closeHome();
const manageOne = (actor) => void actor.timers.process(1);
const unlink = (actor) => actor.unlink();
const link = (actor) => actor.link();
const close = (actor) => void actor.timers.close();
const awaitHandler = (actor) => actor.hasHandled;
/** Moves this worker's clock to where its loans are overdue. */
const recallLoans = (actor) => void actor.timers.manageTime(1000);
const letGroupClose = give(0);
const manage = (actor) => void actor.timers.process();
/** A call that looks at the channels, and has no turn left to read them. */
function spendLimit({ timers }) {
  timers.add(0, () => {});
  timers.process(1);
}
const goBeforePublishing = (actor) => actor.goBeforePublishing();
/** The consumer reads two events at once, and so watches when its next look finds the third. */
const stream = [send(0, 1), send(0, 2), take(0), send(0, 3), give(1), take(2), send(0, 4)];
const watch = [manage, give(0), take(1), manage];
const worker = (id, ...moves) => ({ id, way: 'wait', moves });
const successor = (after, id, ...moves) => ({ ...worker(id, ...moves), after });
const undertaker = (after, id) => ({ after, run: (lib, group) => lib.markWorkerGone(group, id) });
const closer = {
  run(lib, group) {
    awaitSignal(0);
    lib.closeGroup(group);
  },
};

/**
 * Events go to `work`. Where there is a `sink`, they are forwarded to it. Flows 0 and 2 have the first worker as their
 * home, and flow 1 has the last. `absent` more workers never attach. `auditEvents` explains `outcome`.
 */
export const EVENT_SCENARIOS = {
  'events-wait-for-room': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 1 },
    preemptions: 2,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1)],
  },
  'events-ordered': {
    events: { queues: { work: on('ordered', 0, 1), sink: on('pinned', 0) }, maxEvents: 6 },
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1)],
  },
  'events-borrower-closes': {
    events: { queues: { work: on('ordered', 0, 1), sink: on('pinned', 0) }, maxEvents: 6 },
    preemptions: 2,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1, manageOne, closePort)],
  },
  'events-home-closes': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 4 },
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(2, 2), manageOne, closeHome, recallLoans), worker(1)],
  },
  'events-consumer-dies': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2 },
    victims: [1],
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1), successor(1, 1)],
  },
  'events-producer-dies': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2 },
    victims: [0],
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2)), worker(1), successor(0, 0, send(0, 3), send(0, 4))],
  },
  'events-borrower-dies': {
    events: { queues: { work: on('ordered', 0, 1), sink: on('pinned', 0) }, maxEvents: 6 },
    victims: [1],
    outcome: { maxLost: 1 },
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2), send(0, 3)), worker(1), successor(1, 1)],
  },
  'events-home-dies': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 6 },
    victims: [0],
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(2, 2)), worker(1), successor(0, 0, send(0, 3))],
  },
  'events-producer-stays-dead': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2 },
    victims: [0],
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2)), worker(1), undertaker(0, 0)],
  },
  'events-producer-runs-on': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2 },
    isLong: true,
    preemptions: 1,
    threads: [worker(0, goBeforePublishing, send(0, 1)), worker(1), successor(0, 0, send(0, 2))],
  },
  'events-watched': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 4 },
    preemptions: 1,
    threads: [worker(0, ...stream), worker(1, ...watch, give(2))],
  },
  'events-watched-unread': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 4 },
    isLong: true,
    preemptions: 1,
    threads: [worker(0, ...stream), worker(1, manage, give(0), take(1), spendLimit, manage, give(2))],
  },
  'events-watched-consumer-dies': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 4 },
    victims: [1],
    isLong: true,
    preemptions: 0,
    threads: [worker(0, ...stream), worker(1, ...watch), successor(1, 1, give(0), give(2))],
  },
  'events-group-closes': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2 },
    endsAll: true,
    hasRareRaces: true,
    isLong: true,
    preemptions: 2,
    threads: [worker(0, letGroupClose, send(0, 1)), worker(1), closer],
  },
  'events-absent-worker': {
    events: { queues: { work: on('pinned', 1, 2) }, maxEvents: 2 },
    absent: 1,
    outcome: { accepted: 3, stranded: [1, 2] },
    preemptions: 2,
    threads: [worker(0, send(1, 1), send(1, 2), send(0, 3), send(0, 4)), worker(1)],
  },
  'events-parked-flow': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 4, maxFlowEvents: 1 },
    preemptions: 2,
    threads: [worker(0, send(0, 1), send(1, 2), send(3, 3), send(0, 4)), worker(1)],
  },
  'events-brief-successor': {
    events: { queues: { work: on('pinned', 1) }, maxEvents: 2, maxFlowEvents: 1 },
    outcome: { accepted: 2, stranded: [2] },
    preemptions: 1,
    threads: [worker(0, send(0, 1), send(0, 2)), worker(1, close), successor(1, 1, awaitHandler, close)],
  },
  'events-recall': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 4 },
    preemptions: 2,
    threads: [worker(0, send(0, 1), send(2, 2), manageOne, recallLoans), worker(1)],
  },
  'events-borrower-unlinks': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 4 },
    preemptions: 2,
    threads: [worker(0, send(0, 1), send(2, 2)), worker(1, unlink)],
  },
  'events-both-unlink': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 4 },
    preemptions: 2,
    threads: [worker(0, unlink, send(0, 1)), worker(1, unlink, manageOne, link)],
  },
  'events-unlink-borrower-dies': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 4 },
    victims: [1],
    preemptions: 1,
    threads: [worker(0, send(0, 1), unlink), worker(1), successor(1, 1)],
  },
  'events-unlink-home-dies': {
    events: { queues: { work: on('atomic', 0, 1) }, maxEvents: 4 },
    victims: [0],
    preemptions: 1,
    threads: [worker(0, send(0, 1), unlink), worker(1), successor(0, 0, send(0, 2))],
  },
};

/** Gives an actor a port, and the moves that use it. A thread that may be killed takes no lock, since it could not free it. */
export function addPort(actor, scheduler, takesLocks) {
  const { lib, log, timers } = actor;
  let isLinked = true;
  function work(event) {
    const { flow, data } = event;
    const isExclusive = takesLocks && scheduler.queues.work.schedule === 'atomic';
    assert.ok(isLinked, 'a handler starts on a worker that is unlinked');
    if (isExclusive) assert.ok(lockFlow(flow, data), `flow ${flow} runs twice at once, or out of order`);
    log({ type: 'handled', queue: 'work', flow, data });
    actor.hasHandled = true;
    if (scheduler.queues.sink) event.forward('sink');
    if (isExclusive) unlockFlow(flow, data);
  }
  const sink = ({ flow, data }) => log({ type: 'handled', queue: 'sink', flow, data });
  const handlers = Object.entries({ work, sink }).filter(([name]) =>
    scheduler.queues[name]?.workers.includes(timers.workerId),
  );
  const port = new lib.EventPort(timers, scheduler, { handlers: Object.fromEntries(handlers) });
  actor.hasHandled = false;
  actor.send = (flow, data) => {
    port.send('work', flow, data).catch(() => {});
    log({ type: 'offered', data });
  };
  // As on Deno, which reports the exit of a thread that still runs.
  actor.goBeforePublishing = () => {
    const { outbound } = lib.internalsOfPort(port).endpoint;
    const publish = outbound.publish.bind(outbound);
    outbound.publish = () => {
      if (outbound.unpublished > 0) lib.markWorkerGone(actor.group, timers.workerId);
      publish();
    };
  };
  actor.closePort = () => assert.deepEqual(port.close(), [], 'a borrower holds nothing of its own');
  actor.closeHome = () => {
    for (const _ of port.close()) log({ type: 'returned' });
  };
  actor.unlink = () => {
    port.unlink('work');
    isLinked = false;
  };
  actor.link = () => {
    isLinked = true;
    port.link('work');
  };
}

const handledIn = (logs, queue) => logs.flat().filter((event) => event.queue === queue);
const lastStageOf = (scheduler, logs) => handledIn(logs, scheduler.queues.sink ? 'sink' : 'work');

/** No event may have run twice or out of turn. This holds even in a group that has closed. */
export function auditOrder(scheduler, logs) {
  const work = handledIn(logs, 'work').map(({ data }) => data);
  const last = lastStageOf(scheduler, logs);
  const isOvertaken = (event, i) =>
    last.slice(0, i).some(({ flow, data }) => flow === event.flow && data >= event.data);

  assert.equal(new Set(work).size, work.length, 'an event ran twice');
  if (scheduler.queues.work.schedule !== 'atomic')
    assert.ok(!last.some(isOvertaken), `events ran out of order: ${last.map(({ data }) => data)}`);
}

/**
 * Once no thread can run, on the shared memory as it is then. Exactly `accepted` events must have found room, a death
 * may cost `maxLost`, and only those in `stranded` may wait for good, since their worker is not there.
 */
export function auditEvents(lib, scheduler, logs, killed, outcome = {}) {
  const { accepted, maxLost = Infinity, stranded = [] } = outcome;
  const rows = lib.schedulerStats(scheduler);
  const returned = logs.flat().filter(({ type }) => type === 'returned').length;
  const last = lastStageOf(scheduler, logs);

  auditOrder(scheduler, logs);
  for (const { queue, enqueued, finished, lost } of rows) {
    const left = enqueued - finished - lost;
    assert.ok(left >= 0 && left <= stranded.length, `'${queue}' has ${left} events in flight for good`);
    assert.ok(
      lost <= (killed === undefined ? returned : maxLost),
      `'${queue}' lost events that no death explains`,
    );
  }
  // A send that a dead thread had made may still have been waiting for room.
  const missing = logs
    .flatMap((log, thread) => (thread === killed ? [] : log.filter(({ type }) => type === 'offered')))
    .map(({ data }) => data)
    .filter((data) => !stranded.includes(data) && !last.some((event) => event.data === data));
  assert.ok(missing.length <= rows[0].lost, `events ${missing} wait for good`);
  if (accepted !== undefined)
    assert.equal(rows[0].enqueued, accepted, 'the wrong number of events found room');
  auditRoom(lib, lib.openScheduler(scheduler), rows[0].inFlight);
}

/** The total, the buckets and the workers must each account for just the events that are left. */
function auditRoom(lib, open, left) {
  const totals = new lib.Totals(open, new lib.Statuses(open));
  const countsOf = (length, count) => Array.from({ length }, (_, i) => count(i));
  const all = {
    'the scheduler': [totals.inFlight()],
    'a worker': countsOf(open.layout.workers, (worker) => totals.inFlightAt(worker)),
    'a flow': countsOf(open.layout.buckets, (bucket) => totals.inFlightOf(bucket)),
  };
  for (const [owner, counts] of Object.entries(all)) {
    const isRight = counts.every((count) => count >= 0) && counts.reduce((a, b) => a + b) === left;
    assert.ok(isRight, `some room of ${owner} never comes back: ${counts}`);
  }
}
