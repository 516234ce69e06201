// A key-value server with expiring keys, which speaks enough of the Redis protocol for redis-cli and
// redis-benchmark: PING, GET, SET with PX, and DEL.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { parseArgs } from 'node:util';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort } from 'htimer/events';
import { receive } from 'htimer/sockets';
import { startWorkers } from 'htimer/workers';
import { type Event, queuesOn } from './messages.js';
import { MAX_COMMAND_BYTES } from './parser.js';
import { Replies } from './replies.js';

const USAGE = 'Usage: npm run key-value -- [--port 6380] [--workers 2] [--idle-ms 300000]';

function readOptions(): number[] {
  try {
    const text = (value: string) => ({ type: 'string', default: value }) as const;
    const { values } = parseArgs({
      options: { port: text('6380'), workers: text('2'), 'idle-ms': text('300000') },
    });
    const [port, workers, idleMs] = [values.port, values.workers, values['idle-ms']].map(Number);
    const isUsable = [port, workers, idleMs].every(Number.isSafeInteger) && port >= 0 && port <= 65_535;
    if (isUsable && workers >= 1 && workers <= 32 && idleMs >= 1) return [port, workers, idleMs];
    throw new RangeError('each option takes a whole number: a port, 1 to 32 workers, and at least 1 ms');
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

const [tcpPort, threads, idleMs] = readOptions();
const group = createGroup({ workers: 1 + threads });
const queues = queuesOn(Array.from({ length: threads }, (_, i) => i + 1));
// A message holds a whole value as text, and a few numbers.
const scheduler = createScheduler(group, {
  queues,
  maxEvents: 1024,
  maxDataBytes: 2 * MAX_COMMAND_BYTES + 100,
});
const timers = new TimerManager({ group, workerId: 0 }).start();
const workers = await startWorkers(group, new URL('./worker.js', import.meta.url), {
  data: { scheduler, idleMs },
});
workers.on('restart', (workerId, cause) =>
  console.error(`worker ${workerId} died, and its keys with it:`, cause),
);

function reply(event: Event): void {
  event.state ??= new Replies();
  if (event.timer === undefined && event.state.handle(event, receiver)) {
    // If a worker dies, the message that closes this connection may never come.
    event.setTimer('abandoned', 2 * idleMs);
  } else {
    receiver.end(event.flow);
    event.clearTimer('abandoned');
    event.state = undefined;
  }
}

const server = createServer({ allowHalfOpen: true, noDelay: true });
const port = new EventPort(timers, scheduler, {
  handlers: { reply },
  onError(error, { flow }): void {
    console.error(`reply failed for ${flow}:`, error);
    receiver.end(flow);
  },
});
const receiver = receive(port, server, { queue: 'parse' });
// A connection has no flow until it has sent something, so the socket's own timeout covers that first wait.
server.on('connection', (socket) =>
  socket.setTimeout(idleMs, () => socket.bytesRead === 0 && socket.destroy()),
);
await once(server.listen(tcpPort, '127.0.0.1'), 'listening');
console.log(
  `Listening. Try: redis-cli -p ${(server.address() as AddressInfo).port} set greeting hello px 5000`,
);

await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
server.close();
await workers.close();
