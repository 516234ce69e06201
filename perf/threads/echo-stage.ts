// The stage of the echo server on htimer/sockets.
import { EventPort, type FlowEvent, type Scheduler } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import { busyFor } from '../pipeline.js';

const { timers, data } = joinGroup<unknown, { scheduler: Scheduler; workMs: number }>();

function echo(event: FlowEvent): void {
  busyFor(data.workMs);
  event.forward('reply');
}

new EventPort(timers.start(), data.scheduler, { handlers: { echo } });
