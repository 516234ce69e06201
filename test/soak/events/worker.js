import { writeSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { EventPort } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import { randomSource } from '../../support/random.js';
import { check } from '../ledger.js';
import * as at from './ledger.js';

const IDLE_MS = 20;
const MAX_LINK_MS = 40;
/** At each stage, one event in this many throws, rejects or hangs. They are primes, so every flow has its turn. */
const [THROWS, REJECTS, HANGS] = [3001, 10_007, 100_003];
const STAGES = ['decode', 'check', 'session'];
const PLANNED = new Error('a planned failure');

const { timers, data } = joinGroup({ onError: reportFault });
const { scheduler, ledger, seed } = data;
const { workerId } = timers;
const random = randomSource(seed * 1000 + threadId);
const count = (what) => Atomics.add(ledger.counts, what, 1);
const isTroubled = () => Atomics.load(ledger.orders, at.IS_TROUBLED) === 1;
const unlinked = new Set();
const hung = new Set();
/** The flows that have had a timer on this thread. */
const timed = new Set();

/** It writes directly, since this thread may be killed before its console is flushed. */
function reportFault(error) {
  writeSync(2, `worker ${workerId}: ${error?.stack}\n`);
  count(at.FAULTS);
}

/** A flow's numbers only rise, so one that does not has run twice or out of order. */
function checkRising(lasts, { queue, flow, data }) {
  check(Atomics.exchange(lasts, flow, data) < data, `flow ${flow} ran twice or out of order in '${queue}'`);
}

/** It follows from the event alone, so `onError` can tell whether it was given the right one. */
function failureOf({ queue, flow, data }) {
  if (flow >= at.BUSY_FLOWS) return undefined;
  const number = data + 977 * flow + 331 * STAGES.indexOf(queue);
  if (number % THROWS === 0) return raise;
  if (number % REJECTS === 0) return reject;
  return number % HANGS === 0 ? hang : undefined;
}

function raise() {
  throw PLANNED;
}

const reject = () => Promise.reject(PLANNED);

function hang(event) {
  hung.add(event);
  event.signal.addEventListener('abort', () => hung.delete(event));
  return new Promise(() => {});
}

function onError(error, event) {
  const failure = event.flow === at.STUCK_FLOW ? hang : failureOf(event);
  const isTimeout = error.name === 'TimeoutError';
  // A rejection is given up too, if its thread stalls before the promise's reactions run.
  const isPlanned = isTimeout ? failure === hang || failure === reject : error === PLANNED;
  if (!isPlanned || failure === undefined) throw error;
  count(isTimeout ? at.TIMED_OUT : at.THROWN);
}

function run(event, work) {
  check(!unlinked.has(event.queue), `a handler of '${event.queue}' began while it was unlinked`);
  return (failureOf(event) ?? work)(event);
}

function expire(event) {
  if (event.state === undefined) {
    check(scheduler.group.keepTimers && !timed.has(event.flow), 'a timer that had ended was delivered');
    check(event.data <= ledger.seen[event.flow], 'an inherited timer has damaged data');
    timed.add(event.flow);
    return;
  }
  check(event.data === event.state.last, 'a timer that had been moved was delivered');
  check(timers.now() >= event.state.dueAt - 1e-6, 'a flow timer ran early');
  count(at.EXPIRIES);
  event.state = undefined;
}

function arrive(event) {
  count(at.ARRIVED);
  ledger.homes[event.flow] = workerId;
  event.state = { last: event.data, dueAt: timers.currentTime + IDLE_MS };
  timed.add(event.flow);
  event.setTimer('idle', IDLE_MS, event.data);
}

function spinIfAsked() {
  if (Atomics.load(ledger.orders, at.SPINNER) !== workerId) return;
  Atomics.store(ledger.orders, at.SPINNER, 0);
  for (;;);
}

const toCheck = (event) => event.forward('check');
const toSession = (event) => event.forward('session');
const handlers = {
  decode: (event) => run(event, toCheck),
  check(event) {
    checkRising(ledger.checked, event);
    return run(event, toSession);
  },
  session(event) {
    if (event.timer !== undefined) return expire(event);
    checkRising(ledger.seen, event);
    spinIfAsked();
    return event.flow === at.STUCK_FLOW && isTroubled() ? hang(event) : run(event, arrive);
  },
};
const port = new EventPort(timers, scheduler, { handlers, onError });

/** A queue is unlinked for a fifth of the time, so now and then no worker has it linked. */
function changeLink(queue) {
  const wasUnlinked = unlinked.delete(queue);
  if (wasUnlinked) port.link(queue);
  timers.add(random() * MAX_LINK_MS * (wasUnlinked ? 4 : 1), changeLink, queue);
  if (!wasUnlinked && isTroubled()) unlink(queue).catch(reportFault);
}

async function unlink(queue) {
  unlinked.add(queue);
  await port.unlink(queue);
  const isAtWork = [...hung].some((event) => event.queue === queue);
  check(!(isAtWork && unlinked.has(queue)), `the unlink of '${queue}' resolved with a handler under way`);
  count(at.UNLINKS);
}

for (const queue of at.SHARED_QUEUES) timers.add(random() * MAX_LINK_MS, changeLink, queue);

const way = Math.floor(random() * 3);
if (way === 0) timers.start();
// The `await` lets promises settle, and still gives the event loop no turn.
else while (timers.wait()) await timers.manage(way === 1 ? Infinity : 100);
