// A worker thread. It parses for some connections, and stores some keys.
import { EventPort, type Scheduler } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import { decode, type Queues } from './messages.js';
import { parse, resume } from './session.js';
import { store } from './store.js';

const { timers, data: scheduler } = joinGroup<unknown, Scheduler<Queues>>();

const port = new EventPort(timers.start(), scheduler, {
  handlers: { parse: (event) => parse(event, timers), resume, store },
  // A reply is now missing, and the later ones would wait for it. So the connection is reset.
  onError(error, event): void {
    console.error(`${event.queue} failed for ${event.flow}:`, error);
    if (event.timer !== undefined) return;
    const connection = event.queue === 'store' ? decode(event).connection : event.flow;
    // The connection's own flow may be full.
    port.send('reset', 'failures', connection).catch(console.error);
  },
});
