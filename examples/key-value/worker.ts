// A worker thread. It parses for some connections, and stores some keys.
import { EventPort, type Scheduler } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import type { Queues } from './messages.js';
import { parse, resume } from './session.js';
import { store } from './store.js';

const { timers, data: scheduler } = joinGroup<unknown, Scheduler<Queues>>();

new EventPort(timers.start(), scheduler, {
  handlers: { parse: (event) => parse(event, timers), resume, store },
  // A failure resets the connection whose event it was, so no client waits for the missing reply.
  onError: (error, { queue, flow }) => console.error(`${queue} failed for ${flow}:`, error),
});
