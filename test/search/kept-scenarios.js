// What the search explores of `keepTimers`. Worker 0 sends, and worker 1 dies. Unless a move says otherwise, every
// clock stays at 0, so a timer that is due later must never run, and must be left with its deadline.

import assert from 'node:assert/strict';
import { awaitSignal, letChangesWait, mayDieHere, post, receive, signal } from './actor.js';
import { ofType } from './audit.js';

const LATER = 5;
/** The data of a timer that arms itself again. */
const AGAIN = 9;
const notify = { notify: true };

const add = (data, options) => (actor) => actor.add(1, 0, data, options);
const addLater = (data, options) => (actor) => actor.add(1, LATER, data, options);
const cancel = (data) => (actor) => actor.cancel(actor.ids[data]);
const reset = (data, delayMs) => (actor) => actor.reset(actor.ids[data], delayMs);
const manage = (timeMs) => (actor) => void actor.timers.manageTime(timeMs);
const fillRingBack = (actor) => void actor.timers.asyncAdd(0, LATER, 'run', 0);
const manageOne = (actor) => void actor.timers.process(1);
/** The event's data is the number of its list in FLOW_WORK. */
const sendEvent = (data) => (actor) => void actor.port.send('work', 0, data);
const awaitHandler = (actor) => actor.hasHandled;
// With these, a cancel comes in the middle of a takeover, and needs no preemption.
const letSenderGoOn = () => signal(0);
const awaitSuccessor = () => awaitSignal(0);
const letSuccessorGoOn = () => signal(1);
const awaitCancel = () => awaitSignal(1);
const postId = (data) => (actor) => post(actor.ids[data]);
const resetPosted = ({ timers }) =>
  assert.equal(timers.reset(receive(), LATER), 'reset', 'a kept timer is unknown');
const cancelPosted = (actor) => actor.cancel(receive());
const quitWith = (timers) => (actor) => (actor.hasQuit = actor.timers.pending === timers);

/** What a handler does: the name, delay and data of each flow timer that it sets, and then the name of one that it clears. */
const FLOW_WORK = [
  {
    sets: [
      ['due', 0, 1],
      ['changed', LATER, 1],
      ['changed', LATER, 2],
      ['cleared', LATER, 1],
    ],
    clears: 'cleared',
  },
  {
    sets: [
      ['a', LATER, 1],
      ['b', LATER, 2],
      ['c', LATER, 3],
    ],
  },
  { sets: [], clears: 'a' },
];
const flowEvents = { queues: { work: { schedule: 'pinned', workers: [0] } }, maxEvents: 2 };

function close({ timers, log }) {
  for (const { id } of timers.close()) log({ type: 'returned', id });
}

/** A thread that abandons worker 1, if that has no manager by then. */
function abandon(lib, group) {
  const membership = new lib.Membership(lib.openGroup(group), 1);
  membership.abandon(membership.state());
}

const worker = (id, ...moves) => ({ id, way: 'wait', moves });
const successor = (after, ...moves) => ({ ...worker(1, ...moves), after });
const oneDeath = (kept, ...moves) => ({
  kept,
  victims: [1],
  preemptions: 1,
  threads: [worker(0, ...moves), worker(1), successor(1)],
});
const twoDeaths = (kept, ...moves) => ({
  kept,
  victims: [1, 2],
  preemptions: 0,
  threads: [worker(0, ...moves), worker(1), successor(1), successor(2)],
});

/**
 * `auditKept` explains `kept`. One step of a takeover goes through `takeoverStep` slots, cells or flow timers.
 * `npm test` tries only random schedules of a scenario that `isLong`.
 */
export const KEPT_SCENARIOS = {
  'kept-add': oneDeath({ left: { 1: LATER, ab: LATER } }, addLater(1), addLater('ab')),
  'kept-reset': oneDeath({ left: { 1: 2 * LATER } }, addLater(1), reset(1, 2 * LATER)),
  'kept-cancel': oneDeath({}, addLater(1, notify), cancel(1)),
  // A sender's own cancel stands for its notice, but another worker's does not.
  'kept-foreign-cancel': {
    isLong: true,
    kept: {},
    victims: [1],
    preemptions: 0,
    threads: [worker(0, addLater(1, notify), postId(1)), worker(1), successor(1), worker(2, cancelPosted)],
  },
  'kept-run': { ...oneDeath({ ran: [1, 2] }, add(1, notify), add(2)), ringSize: 2 },
  'kept-periodic': oneDeath({ ran: [1], periodic: 1, left: { 1: LATER } }, add(1, { periodMs: LATER })),
  'kept-rearm': oneDeath({ ran: [AGAIN], left: { [AGAIN]: LATER } }, add(AGAIN, notify)),
  'kept-full-ring': {
    ...oneDeath({ ran: [1] }),
    threads: [worker(0, add(1, notify)), worker(1, fillRingBack), successor(1)],
  },
  'kept-target-closes': {
    ...oneDeath({ closes: true, left: { 1: LATER, 2: LATER } }),
    threads: [worker(0, addLater(1, notify), addLater(2, notify)), worker(1, manage(0), close), successor(1)],
  },
  'kept-successor-closes': {
    kept: { closes: true, left: { 1: LATER, 2: LATER } },
    victims: [2],
    preemptions: 1,
    threads: [
      worker(0, addLater(1, notify), addLater(2, notify)),
      // Worker 1's first thread ends before it has a manager.
      { run() {} },
      successor(1, close),
      successor(2),
    ],
  },
  'kept-waiting-cancels': {
    ...oneDeath({}),
    ringSize: 2,
    threads: [
      worker(0, addLater(1), addLater(2), letChangesWait, cancel(1), cancel(2), (actor) =>
        actor.beatTheClock(0),
      ),
      worker(1),
      successor(1, (actor) => actor.catchUp(1, LATER)),
    ],
  },
  'kept-abandoned': {
    ...oneDeath({ closes: true, left: { 1: LATER, 2: LATER } }),
    threads: [
      worker(0, addLater(1, notify), addLater(2, notify)),
      worker(1),
      {
        after: 1,
        run(lib, group) {
          lib.markWorkerGone(group, 1);
          abandon(lib, group);
        },
      },
    ],
  },
  'kept-abandoned-or-inherited': {
    kept: { closes: true, left: { 1: LATER, 2: LATER } },
    preemptions: 2,
    threads: [
      worker(0, addLater(1, notify), addLater(2, notify)),
      worker(1, quitWith(1)),
      { after: 1, run: abandon },
      successor(1),
    ],
  },
  'kept-two-deaths': twoDeaths({ left: { 1: LATER } }, addLater(1)),
  'kept-two-deaths-cancel': {
    ...twoDeaths({ left: { b: LATER } }, addLater('b'), addLater('a', notify), cancel('a')),
    ringSize: 2,
    isLong: true,
  },
  'kept-two-deaths-notice': {
    ...twoDeaths({ ran: [1] }),
    threads: [worker(0, add(1, notify)), worker(1, fillRingBack), successor(1), successor(2)],
    isLong: true,
  },
  'kept-flow-timers': {
    kept: {},
    events: flowEvents,
    absent: 1,
    victims: [0],
    preemptions: 0,
    threads: [worker(0, sendEvent(0)), { ...worker(0, manage(LATER)), after: 0 }],
  },
  'kept-steps': {
    kept: { left: { a: LATER, b: LATER } },
    takeoverStep: 1,
    ringSize: 4,
    victims: [2],
    preemptions: 0,
    threads: [
      worker(
        0,
        addLater('a'),
        addLater('b'),
        addLater('c', notify),
        postId('b'),
        awaitSuccessor,
        cancel('c'),
        letSuccessorGoOn,
      ),
      worker(1, quitWith(3)),
      successor(1, letSenderGoOn, awaitCancel, manageOne),
      successor(2, letSenderGoOn, resetPosted),
    ],
  },
  'kept-steps-flow-timers': {
    kept: { flowTimers: ['b2', 'c3'] },
    takeoverStep: 1,
    events: flowEvents,
    absent: 1,
    victims: [1],
    preemptions: 0,
    threads: [
      worker(0, sendEvent(1), quitWith(3)),
      { ...worker(0), after: 0 },
      { ...worker(0, sendEvent(2), awaitHandler, manage(LATER)), after: 1 },
    ],
  },
};

/** Gives an actor the callbacks that these scenarios need. The last thread, which nobody kills, also tells what it holds. */
export function addKeptCallbacks(actor, scheduler, isLast) {
  const { lib, log, timers } = actor;
  if (isLast) actor.beforeRest = () => log({ type: 'holds', count: timers.pending });
  actor.afterRun = (data, id) => {
    mayDieHere();
    if (data === AGAIN && timers.reset(id, LATER) === 'reset') log({ type: 'rearmed' });
  };
  function work(event) {
    if (event.timer !== undefined) {
      log({ type: 'expiry', name: event.timer, data: event.data });
      return mayDieHere();
    }
    const { sets, clears } = FLOW_WORK[event.data];
    actor.hasHandled = true;
    for (const [name, delayMs, data] of sets) {
      event.setTimer(name, delayMs, data);
      log({ type: 'set', name, data });
    }
    if (clears === undefined) return;
    event.clearTimer(clears);
    log({ type: 'cleared' });
  }
  actor.hasHandled = false;
  if (scheduler) actor.port = new lib.EventPort(timers, scheduler, { handlers: { work } });
}

/** The timers that one more successor would get, on the shared memory as it is. */
export function timersLeft(lib, group) {
  lib.markWorkerGone(group, 1);
  return new lib.TimerManager({ group, workerId: 1, handlers: { run() {} } }).pendingTimers();
}

/**
 * Once no thread can run. The timers whose data is in `ran` must have begun one run, and those in `left` must be pending,
 * with these deadlines. A death may cost the run of `periodic`. With `closes`, a lineage may have ended with its timers.
 */
export function auditKept(logs, deaths, pending, { ran = [], left = {}, periodic, closes = false }) {
  const events = logs.flat();
  const requests = ofType(logs[0], 'sent');
  const adds = requests.filter(({ data }) => data !== undefined);
  const about = (list, id) => list.filter((one) => one.id === id);
  const resultsOf = ({ number, id }) =>
    about(ofType(logs[0], 'result'), id).flatMap((heard) => (heard.number === number ? [heard.result] : []));
  let cutShort = 0;

  assert.equal(new Set(adds.map(({ id }) => id)).size, adds.length, 'two timers have one id');
  for (const { id, data, arg = data } of [...ofType(events, 'ran'), ...pending])
    assert.equal(arg, about(adds, id)[0]?.data, 'a timer has the wrong id or data');
  if (!closes)
    assert.equal(
      adds.length,
      new Set(ofType(logs[0], 'meant').map(({ data }) => data)).size,
      'an add was refused',
    );
  for (const change of requests.filter((request) => !adds.includes(request)))
    assert.match(`${resultsOf(change)}`, /^(reset|canceled)$/, `a change got [${resultsOf(change)}]`);

  for (const request of adds) {
    const { id, data } = request;
    const [result, ...ends] = resultsOf(request);
    const name = `'${data}', with results [${resultsOf(request)}],`;
    const runs = about(ofType(events, 'ran'), id).length;
    const deadline = about(pending, id)[0]?.deadline;
    const isRefused = closes && result === 'worker-gone';
    const missedRun = data === periodic && runs === 0;
    const missedRearm = data === AGAIN && ofType(events, 'rearmed').length === 0;
    const isOver = isRefused || missedRearm || about(ofType(events, 'returned'), id).length > 0;
    const wentWithLineage = closes && `${ends}` === 'worker-gone';

    assert.ok(result === 'added' || isRefused, `${name} was not added`);
    assert.ok(missedRun || runs === Number(ran.includes(data)), `${name} ran ${runs} times`);
    assert.equal(
      deadline,
      isOver || wentWithLineage ? undefined : left[data],
      `${name} is left for ${deadline}`,
    );
    const hasEnd = Boolean(request.notify) && !isRefused && deadline === undefined;
    assert.equal(ends.length, Number(hasEnd), `${name} has ${ends.length} ends`);
    if (hasEnd && !wentWithLineage)
      assert.match(ends[0], runs > 0 ? /expired|worker-gone/ : /canceled/, `${name} has the wrong end`);
    if (missedRun || missedRearm || (runs > 0 && ends[0] === 'worker-gone')) cutShort++;
  }
  const held = ofType(events, 'holds').at(-1)?.count ?? pending.length;
  assert.equal(held, pending.length, `the last manager holds ${held} timers, and keeps ${pending.length}`);
  assert.ok(cutShort <= deaths, `${deaths} deaths cut ${cutShort} runs short`);
}

/** Only the successor's clock gets to LATER. A death may cost the expiry whose handler was about to begin. */
export function auditFlowTimers([first, second], deaths) {
  const all = (type, name) => ofType([...first, ...second], type).filter((event) => event.name === name);
  assert.ok(
    ofType(first, 'expiry').every(({ name }) => name === 'due'),
    'a flow timer came early',
  );
  for (const name of ['due', 'changed', 'cleared'])
    assert.ok(all('expiry', name).length <= 1, `'${name}' came twice`);
  if (deaths === 0) return assert.equal(all('expiry', 'due').length, 1, "'due' never came");

  const isKept = (name) => all('set', name).every(({ data }) => all('expiry', name)[0]?.data >= data);
  assert.ok(isKept('changed'), "'changed' was lost, or came with old data");
  if (all('cleared').length > 0) assert.equal(all('expiry', 'cleared').length, 0, "'cleared' came");
  else assert.ok(isKept('due'), "'due' was lost");
}

/** The last thread starts only after a death. It must get just the `expected` expiries, each a name and its data. */
export function auditInheritedFlowTimers(logs, deaths, expected) {
  const expiries = ofType(logs.flat(), 'expiry').map(({ name, data }) => name + data);
  assert.equal(`${expiries.sort()}`, `${deaths > 0 ? expected : []}`, `the expiries were [${expiries}]`);
}
