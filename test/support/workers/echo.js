import { EventPort } from 'htimer/events';
import { joinGroup } from 'htimer/workers';

const { timers, data: scheduler } = joinGroup({ handlers: { die: () => process.exit(1) } });
/** Some events take longer than others, so that order has to be restored. */
const echo = (event) =>
  event.data[0] % 16 === 0
    ? new Promise(setImmediate).then(() => event.forward('reply'))
    : event.forward('reply');
new EventPort(timers.start(), scheduler, { handlers: { echo } });
