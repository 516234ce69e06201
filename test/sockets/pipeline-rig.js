// A receiver on worker 0, whose peers live in memory, so that nothing depends on the kernel's timing.
import { createServer } from 'node:net';
import { Duplex } from 'node:stream';
import { markWorkerGone } from 'htimer';
import { receive } from 'htimer/sockets';
import { FIRST_FLOW } from '../../build/lib/scheduler/streams/marks.js';
import { rig } from '../support/events.js';

export const ABORT = -1;
export const nextTurn = () => new Promise(setImmediate);

/** An event's data as text, or ABORT. */
export const textOf = ({ data }) => (typeof data === 'number' ? data : Buffer.from(data).toString());

/** The ways in which a worker's port can end. */
export const ENDINGS = {
  dies: ({ group }, worker) => markWorkerGone(group, worker),
  'closes its manager': ({ managers }, worker) => managers[worker].close(),
  'closes its port': ({ ports }, worker) => ports[worker].close(),
};

/** The first queue gets the connections' events. Their flows count up from FIRST_FLOW. */
export function pipeline(workers, schedulerOptions, handlers, receiveOptions, onError) {
  const parts = rig(workers, schedulerOptions, handlers, { onError });
  const [port] = parts.openAll();
  const server = createServer({ allowHalfOpen: true });
  const [queue] = Object.keys(schedulerOptions.queues);
  const receiver = receive(port, server, { queue, abortData: ABORT, ...receiveOptions });
  let flows = FIRST_FLOW;

  /** Returns the server's side. The peer writes by `push(text)` and ends by `push(null)`. */
  function connect() {
    const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
    server.emit('connection', socket);
    return Object.assign(socket, { flow: flows++ });
  }

  /** A socket tells its news a turn later, and the receiver publishes that a turn later again. */
  async function settle(...chosen) {
    for (let round = 0, enqueued; enqueued !== receiver.stats().enqueued; round++) {
      if (round > 1000) throw new Error('the receiver never became idle');
      ({ enqueued } = receiver.stats());
      await parts.settle(...chosen);
    }
  }
  return { ...parts, server, receiver, connect, settle };
}
