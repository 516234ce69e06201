import { inflateRawSync } from 'node:zlib';
import { EventPort, type Scheduler } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import type { QUEUES } from './queues.js';

const IDLE_MS = 300;

const { timers, data: scheduler } = joinGroup<unknown, Scheduler<typeof QUEUES>>();

new EventPort(timers.start(), scheduler, {
  handlers: {
    decode(event) {
      const { number } = JSON.parse(inflateRawSync(event.data as Uint8Array).toString());
      event.forward('session', event.flow, number);
    },
    session(event) {
      const readings: number = event.state ?? 0;
      if (event.timer === 'idle') {
        event.forward('ended', event.flow, readings);
        event.state = undefined;
      } else {
        event.state = readings + 1;
        event.setTimer('idle', IDLE_MS);
      }
    },
  },
  onError: (error, { queue, flow }) => console.error(`${queue} failed for ${flow}: ${error}`),
});
