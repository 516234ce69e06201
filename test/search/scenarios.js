// What the search explores. Every timer here is due at once, or is canceled or made due later on.

import assert from 'node:assert/strict';
import { Actor, give, letChangesWait, post, receive, sleepAs, sleepBriefly, take } from './actor.js';
import { audit } from './audit.js';
import { addCalls, auditCalls, boardBuffer, CALL_SCENARIOS } from './call-scenarios.js';
import { addPort, auditEvents, auditOrder, EVENT_SCENARIOS } from './event-scenarios.js';
import {
  addKeptCallbacks,
  auditFlowTimers,
  auditInheritedFlowTimers,
  auditKept,
  KEPT_SCENARIOS,
  timersLeft,
} from './kept-scenarios.js';
import { Machine } from './machine.js';
import { addPipe, auditPipe, PIPE_SCENARIOS, pipeBuffer } from './pipe-scenarios.js';
import { bases, plainBuffers } from './seam.js';

const LATER = 5;
const notify = { notify: true };

const add = (worker, data, options) => (actor) => actor.add(worker, 0, data, options);
const addLater = (worker, data, options) => (actor) => actor.add(worker, LATER, data, options);
const cancel = (data) => (actor) => actor.cancel(actor.ids[data]);
const makeDue = (data) => (actor) => actor.reset(actor.ids[data], 0);
const inTime = (place) => (actor) => actor.beatTheClock(place);
const manage = (actor) => void actor.timers.process();
const manageOne = (actor) => void actor.timers.process(1);
const quit = (actor) => void Object.assign(actor, { hasQuit: true });
const close = (actor) => void actor.timers.close();

/** A thread with a manager. */
const worker = (id, way, ...moves) => ({ id, way, moves });
/** A thread that marks worker `id` gone once thread `after` has ended, and then takes its place. */
const successor = (after, id, ...moves) => ({ ...worker(id, 'wait', ...moves), after });
/** The same, but nobody takes the place. */
const undertaker = (after, id) => ({ after, run: (lib, group) => lib.markWorkerGone(group, id) });

/** `preemptions` is the bound for `npm run search`. `npm test` allows one fewer. */
export const SCENARIOS = {
  'sleeping-target': {
    preemptions: 3,
    threads: [worker(0, 'start', add(1, 1), add(1, 2)), worker(1, 'wait')],
  },
  'started-target': {
    preemptions: 3,
    threads: [worker(0, 'wait', add(1, 1), cancel(1)), worker(1, 'start')],
  },
  'wrapping-positions': {
    ringSize: 2,
    firstPosition: 2 ** 31 - 2,
    preemptions: 2,
    threads: [worker(0, 'wait', add(1, 'a'), add(1, 'bc'), add(1, 'd'), cancel('d')), worker(1, 'wait')],
  },
  burst: {
    ringSize: 2,
    preemptions: 2,
    threads: [worker(0, 'start', (actor) => actor.addBurst(1, [1, 2, 3]), cancel(3)), worker(1, 'wait')],
  },
  // A look that leaves the doorbell set finds two requests, and so watches. The doubled position wraps meanwhile.
  'watched-ring': {
    ringSize: 4,
    firstPosition: 2 ** 30 - 3,
    preemptions: 2,
    threads: [
      worker(0, 'wait', add(1, 1), add(1, 2), give(0), take(1), add(1, 3)),
      worker(1, 'start', take(0), manage, give(1)),
    ],
  },
  'watched-ring-target-dies': {
    ringSize: 4,
    victims: [1],
    preemptions: 1,
    threads: [
      worker(0, 'wait', add(1, 1), add(1, 2), give(0), take(1), add(1, 3)),
      worker(1, 'wait', take(0), manage, quit),
      successor(1, 1, give(1)),
    ],
  },
  flood: {
    preemptions: 2,
    threads: [worker(0, 'wait', add(1, 1, notify), add(1, 2, notify)), worker(1, 'start', add(0, 3, notify))],
  },
  'overtaking-cancel': {
    preemptions: 1,
    threads: [
      worker(0, 'wait', (actor) => actor.cancel(receive())),
      worker(1, 'wait'),
      worker(2, 'wait', add(1, 1), addLater(1, 2, notify), (actor) => post(actor.ids[2])),
    ],
  },
  'limited-target': {
    ringSize: 4,
    preemptions: 1,
    threads: [
      worker(0, 'wait', addLater(1, 1), addLater(1, 2), (actor) => post(actor.ids[2]), cancel(1), inTime(0)),
      worker(1, 'wait', manageOne, manageOne, (actor) => actor.catchUp(2, LATER)),
      worker(2, 'wait', (actor) => actor.cancel(receive()), inTime(1)),
    ],
  },
  // The adds fill the ring, so both cancels wait. The third timer must run once they have won.
  'waiting-cancels': {
    ringSize: 4,
    preemptions: 2,
    threads: [
      worker(
        0,
        'wait',
        addLater(1, 1),
        addLater(1, 2),
        addLater(1, 3),
        add(1, 4),
        letChangesWait,
        cancel(1),
        cancel(2),
        inTime(0),
      ),
      worker(1, 'wait', manage, (actor) => actor.catchUp(1, LATER)),
    ],
  },
  'waiting-cancels-in-rounds': {
    preemptions: 2,
    threads: [
      worker(0, 'wait', addLater(1, 1), addLater(1, 2), letChangesWait, cancel(1), cancel(2), inTime(0)),
      worker(
        1,
        'start',
        ({ timers }) => timers.pending === 2,
        (actor) => actor.catchUp(1, LATER),
      ),
    ],
  },
  // The doze's alarm comes at any moment. A request that has counted on it must not be left to a deep sleep.
  'dozing-ends': {
    ringSize: 8,
    preemptions: 3,
    threads: [
      worker(0, 'wait', addLater(1, 1), cancel(1)),
      worker(1, 'start', sleepAs('BRIEF_DOZE', 1), sleepBriefly, sleepAs('DEEP_SLEEP')),
    ],
  },
  // No alarm comes. The first add may wait, and the second, which is due before the doze ends, must wake the target.
  'dozing-interrupted': {
    ringSize: 8,
    preemptions: 2,
    threads: [
      worker(0, 'wait', addLater(1, 1), cancel(1), add(1, 2)),
      worker(1, 'wait', sleepAs('BRIEF_DOZE', 1)),
      worker(2, 'wait', add(1, 3)),
    ],
  },
  // The add may wait for the first doze. It is due before the second ends, which has no alarm.
  'dozing-anew': {
    ringSize: 8,
    preemptions: 3,
    threads: [
      worker(
        0,
        'wait',
        addLater(1, 1),
        (actor) => actor.hasResult(0),
        (actor) => actor.reset(actor.ids[1], 0),
      ),
      worker(1, 'wait', sleepAs('BRIEF_DOZE', 1), sleepBriefly, sleepAs('BRIEF_DOZE', 2 * LATER)),
    ],
  },
  // A request with a listener cannot wait for a long doze, which here has no alarm.
  'dozing-too-long': {
    ringSize: 8,
    preemptions: 2,
    threads: [worker(0, 'start', addLater(1, 1), cancel(1)), worker(1, 'wait', sleepAs('LONG_DOZE', 1))],
  },
  'target-dies': {
    victims: [1],
    preemptions: 1,
    threads: [
      worker(0, 'start', add(1, 1, notify), addLater(1, 2), makeDue(2), add(1, 3, notify)),
      worker(1, 'wait'),
      successor(1, 1),
    ],
  },
  'target-stays-dead': {
    victims: [1],
    preemptions: 1,
    threads: [
      worker(0, 'wait', add(1, 1, notify), addLater(1, 2, notify), cancel(2)),
      worker(1, 'wait'),
      undertaker(1, 1),
    ],
  },
  'sender-dies': {
    ringSize: 2,
    victims: [0],
    preemptions: 1,
    threads: [
      worker(0, 'wait', add(1, 'a', notify), add(1, 'bc')),
      worker(1, 'wait'),
      successor(0, 0, add(1, 'd', notify), add(1, 'e')),
    ],
  },
  'target-closes': {
    victims: [1],
    preemptions: 1,
    threads: [
      worker(0, 'wait', add(1, 1, notify), addLater(1, 2, notify), cancel(2)),
      worker(1, 'wait', (actor) => void actor.timers.manage(), close),
      successor(1, 1, add(0, 3)),
    ],
  },
  'bystander-dies': {
    victims: [2],
    preemptions: 1,
    threads: [
      worker(0, 'wait', add(1, 1)),
      worker(1, 'wait'),
      worker(2, 'wait', add(1, 2)),
      undertaker(2, 2),
    ],
  },
  'group-closes': {
    endsAll: true,
    preemptions: 2,
    threads: [
      worker(0, 'start', add(1, 1)),
      worker(1, 'wait'),
      { run: (lib, group) => lib.closeGroup(group) },
    ],
  },
  ...EVENT_SCENARIOS,
  ...CALL_SCENARIOS,
  ...PIPE_SCENARIOS,
  ...KEPT_SCENARIOS,
};

export function setUp(lib, name) {
  const {
    threads,
    victims = [],
    kept,
    takeoverStep,
    calls,
    pipes,
    endsAll,
    hasRareRaces,
    events,
    outcome,
    absent = 0,
    ringSize = 1,
    firstPosition = 0,
  } = SCENARIOS[name];
  lib.setTakeoverStep(takeoverStep);
  lib.setFlowTimersStep(takeoverStep);
  const holders = threads.map(({ id }) => id);
  const workers = new Set(holders.filter((id) => id !== undefined)).size + absent;
  const group = lib.createGroup({
    workers,
    ringSize,
    handlers: ['run'],
    clock: 'manual',
    maxDataBytes: 2,
    keepTimers: kept !== undefined,
  });
  for (const [i, buffer] of (group.keptBuffers ?? []).entries()) {
    bases.set(buffer, 2 ** 28 + i * 2 ** 20);
    plainBuffers.add(buffer);
  }

  const scheduler =
    events && lib.createScheduler(group, { maxFlowEvents: events.maxEvents, ...events, maxDataBytes: 0 });
  if (scheduler) bases.set(scheduler.buffer, 2 ** 29);
  const board = calls && boardBuffer(lib);
  const pipe = pipes && pipeBuffer(pipes);
  if (board || pipe) bases.set(board || pipe, 2 ** 27);

  function perform(thread, log) {
    const { id, way, moves, after } = thread;
    if (after !== undefined) lib.markWorkerGone(group, id);
    try {
      const actor = new Actor(lib, group, id, log);
      if (kept) addKeptCallbacks(actor, scheduler, thread === threads.at(-1));
      else if (pipe) addPipe(actor, pipe);
      else if (board) addCalls(actor, scheduler, board);
      else if (scheduler) addPort(actor, scheduler, thread !== threads[victims[0]]);
      actor.perform(way, moves);
    } catch (error) {
      if (!(endsAll && error.code === 'ERR_HTIMER_CLOSED')) throw error;
    }
  }
  const programs = threads.map((thread) => ({
    after: thread.after,
    ownByte: endsAll ? undefined : lib.openGroup(group).layout.membershipWord(thread.id) * 4,
    run: (log) => (thread.run ? thread.run(lib, group) : perform(thread, log)),
  }));
  const machine = new Machine(programs, () => {
    const ring = new lib.Ring(lib.openGroup(group), 0, 1);
    ring.publish(firstPosition);
    ring.storeServed(firstPosition);
  });

  function check(world) {
    const gone = [...threads.keys()].filter((thread) => world.hasEnded(thread));
    if (endsAll) assert.equal(gone.length, threads.length, 'a thread sleeps on in a closed group');
    const logs = machine.logs(world);
    const deaths = world.killed.length;
    if (pipe) return auditPipe(logs, deaths);
    if (board) return auditCalls(logs);
    if (endsAll && scheduler) return auditOrder(scheduler, logs);
    if (kept?.flowTimers) return auditInheritedFlowTimers(logs, deaths, kept.flowTimers);
    if (kept && scheduler) return auditFlowTimers(logs, deaths);
    if (kept) return machine.inspect(world, () => auditKept(logs, deaths, timersLeft(lib, group), kept));
    if (!scheduler) return audit(logs, gone, holders);
    machine.inspect(world, () => auditEvents(lib, scheduler, logs, world.killed[0], outcome));
  }
  return { name, machine, victims, hasRareRaces, check };
}
