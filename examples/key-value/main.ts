// A key-value server with expiring keys, which speaks enough of the Redis protocol for redis-cli,
// redis-benchmark, ioredis and node-redis. messages.ts has the plan, and commands.ts the commands.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { parseArgs } from 'node:util';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort } from 'htimer/events';
import { type Receiver, receive } from 'htimer/sockets';
import { startWorkers } from 'htimer/workers';
import {
  decode,
  type Event,
  encode,
  GONE,
  HELD,
  type Message,
  PART_BYTES,
  queuesOn,
  RELEASE,
  WAIT,
} from './messages.js';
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
const scheduler = createScheduler(group, {
  queues,
  // A client that does not read keeps this many events waiting, so hundreds of them leave room for the rest.
  maxFlowEvents: 8,
  maxEvents: 8192,
  // A message holds a few numbers and a text, in which a byte may count as two.
  maxDataBytes: 2 * PART_BYTES + 100,
});
const timers = new TimerManager({ group, workerId: 0 }).start();
const workers = await startWorkers(group, new URL('./worker.js', import.meta.url), { data: scheduler });
workers.on('restart', (workerId, cause) =>
  console.error(`worker ${workerId} died, and its keys with it:`, cause),
);
// To see what a death costs, run `kill -USR2` on this process.
process.on('SIGUSR2', () => workers.restart(1).catch(console.error));

const connections = new Map<Event['flow'], Replies>();

function onConnection(flow: number, socket: Socket): void {
  const replies = new Replies(receiver, flow);
  connections.set(flow, replies);
  // A client that has stopped reading must not take what it has for all that there is.
  socket.setTimeout(idleMs, () =>
    socket.writableLength > 0 || replies.isBusy() ? receiver.destroy(flow) : receiver.end(flow),
  );
  socket.once('close', () => {
    if (connections.delete(flow)) replies.early.forEach(discard);
    replies.early.clear();
  });
}

/** For a reply whose client has gone. */
function discard({ kind, connection, number, text }: Message): void {
  if (kind === HELD) port.send('store', text, encode(RELEASE, connection, number)).catch(console.error);
}

function reply(event: Event): void {
  const message = decode(event);
  const replies = connections.get(event.flow);
  if (replies !== undefined) replies.handle(event, message);
  else if (message.kind === WAIT) event.forward('resume', event.flow, GONE);
  else discard(message);
}

const server = createServer({ allowHalfOpen: true, noDelay: true });
const port = new EventPort(timers, scheduler, {
  handlers: {
    reply,
    drain: (event) => connections.get(event.flow)?.drain(event),
  },
  onError(error, { queue, flow }): void {
    console.error(`${queue} failed for ${flow}:`, error);
    receiver.destroy(flow);
  },
});
const receiver: Receiver = receive(port, server, { queue: 'parse', abortData: GONE, onConnection });
await once(server.listen(tcpPort, '127.0.0.1'), 'listening');
console.log(
  `Listening. Try: redis-cli -p ${(server.address() as AddressInfo).port} set greeting hello px 5000`,
);

await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
server.close();
connections.clear();
receiver.close();
await port.idle({ signal: AbortSignal.timeout(5000) }).catch(console.error);
await workers.close();
