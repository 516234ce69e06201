// A thread for the tests of what workers.close() lets finish. `data.counts` is shared.
import { setTimeout as pause } from 'node:timers/promises';
import { EventPort } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import { stall } from '../helpers.js';

const { timers, data } = joinGroup({ handlers: { run() {}, stall, die: () => process.exit(1) } });
const { scheduler, counts } = data;

const HANDLERS = {
  first: (event) =>
    event.data % 100 === 0 ? pause(5).then(() => event.forward('last')) : event.forward('last'),
  last: () => void Atomics.add(counts, 0, 1),
  stuck: () => new Promise(() => {}),
  arm(event) {
    event.setTimer('later', 1e6);
    Atomics.add(counts, 0, 1);
  },
};
const served = Object.entries(HANDLERS).filter(([name]) =>
  scheduler.queues[name].workers.includes(timers.workerId),
);
new EventPort(timers, scheduler, { handlers: Object.fromEntries(served) });
if (data.isPolling) while (timers.wait()) timers.manage();
else timers.start();
