import { workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';
import { EventPort } from 'htimer/events';
import { check } from './ledger.js';

const IDLE_MS = 20;
const { group, scheduler, workerId, ledger, way } = workerData;
const timers = new TimerManager({ group, workerId });

/** A flow's numbers only rise, so one that does not has run twice or out of order. */
function checkRising(lasts, { queue, flow, data }) {
  check(Atomics.exchange(lasts, flow, data) < data, `flow ${flow} ran twice or out of order in '${queue}'`);
}

const handlers = {
  decode: (event) => event.forward('check'),
  check(event) {
    checkRising(ledger.checked, event);
    event.forward('session');
  },
  session(event) {
    if (event.timer !== undefined) {
      check(event.data === event.state.last, 'a timer that had been moved was delivered');
      check(timers.now() >= event.state.dueAt - 1e-6, 'a flow timer ran early');
      Atomics.add(ledger.expiries, 0, 1);
      event.state = undefined;
      return;
    }
    checkRising(ledger.seen, event);
    Atomics.add(ledger.arrived, event.flow, 1);
    event.state = { last: event.data, dueAt: timers.currentTime + IDLE_MS };
    event.setTimer('idle', IDLE_MS, event.data);
  },
};
new EventPort(timers, scheduler, { handlers });

if (way === 0) timers.start();
else while (timers.wait()) timers.manage(way === 1 ? Infinity : 100);
