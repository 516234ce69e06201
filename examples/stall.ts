// A server stalls while its clients keep sending. Each connection has an idle timeout of Node's and one of htimer's.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';
import { sleep } from 'htimer/promises';

const CONNECTIONS = 200;
const IDLE_MS = 500;
const STALL_MS = 600;

if (isMainThread) {
  const timers = new TimerManager().start();
  const dropped = { node: new Set(), htimer: new Set() };
  let connections = 0;

  const server = createServer((socket) => {
    const timeout = setTimeout(() => dropped.node.add(socket), IDLE_MS);
    const id = timers.add(IDLE_MS, () => dropped.htimer.add(socket));
    socket.on('data', () => timeout.refresh()).on('data', () => timers.reset(id, IDLE_MS));
    socket.on('error', () => socket.destroy());
    if (++connections === CONNECTIONS) setImmediate(stall);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  new Worker(new URL(import.meta.url), { workerData: (server.address() as AddressInfo).port });

  async function stall(): Promise<void> {
    for (const end = performance.now() + STALL_MS; performance.now() < end; );
    await sleep(timers, 50);
    const { node, htimer } = dropped;
    console.log(
      `of ${connections} live connections, Node's timers dropped ${node.size} and htimer dropped ${htimer.size}`,
    );
    process.exit();
  }
} else {
  // The clients have a thread of their own, so the stall does not silence them.
  const clients = Array.from({ length: CONNECTIONS }, () => connect(workerData, '127.0.0.1'));
  for (const client of clients) client.on('error', () => client.destroy());
  setInterval(() => clients.map((client) => client.write('.')), IDLE_MS / 10);
}
