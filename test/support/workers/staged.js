// One consumer of the scheduler's tests on real threads. `faults` and `marks` are shared.
import { EventPort } from 'htimer/events';
import { joinGroup } from 'htimer/workers';

const { timers, data } = joinGroup();
const { scheduler, marks, flows, job } = data;

function check(holds, fault) {
  if (!holds) throw new Error(fault);
}

/** Work of a length that varies with the event, and that sometimes outlasts its manage call. */
function dawdle({ data }, then) {
  if (data % 64 === 0) return new Promise(setImmediate).then(then);
  for (let i = (data * 7919) % 300; i > 0; i--) Atomics.load(marks, 0);
  return then();
}

const locking = (stage, next) => (event) => {
  const lock = stage * flows + event.flow;
  check(Atomics.compareExchange(marks, lock, 0, 1) === 0, `flow ${event.flow} ran twice at once`);
  return dawdle(event, () => {
    Atomics.store(marks, lock, 0);
    if (next) event.forward(next, (event.flow * 5) % flows);
  });
};

const JOBS = {
  order: {
    first: (event) => dawdle(event, () => event.forward('second')),
    second: ({ flow, data }) => check(Atomics.add(marks, flow, 1) === data, `flow ${flow} is out of order`),
  },
  exclusion: { first: locking(0, 'second'), second: locking(1) },
};
new EventPort(timers.start(), scheduler, { handlers: JOBS[job] });
