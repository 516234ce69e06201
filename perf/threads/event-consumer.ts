// Each stage forwards to the next. An event whose data is above 0 carries the time at which it was sent.
import { EventPort, type FlowEvent } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import { drive } from '../drive.js';
import { busyFor, type Plan } from '../pipeline.js';

const { timers, data } = joinGroup<unknown, Plan>();
const { scheduler, way, latencies, workMs } = data;
const names = Object.keys(scheduler.queues);

function last({ data: sentAt }: FlowEvent): void {
  busyFor(workMs);
  if (sentAt !== 0) latencies[++latencies[0]] = timers.now() - (sentAt as number);
}

const handlers = names.map((name, place) => [
  name,
  place + 1 < names.length ? (event: FlowEvent) => event.forward(names[place + 1]) : last,
]);
new EventPort(timers, scheduler, { handlers: Object.fromEntries(handlers) });
drive(timers, way);
