// Retransmission with back-off over a lossy link. The main thread sends and holds the timers. The
// acknowledgements reach another thread, which cancels each timer by the id that its packet carries.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { closeGroup, createGroup, groupStats, type TimerGroup, type TimerId, TimerManager } from 'htimer';
import { asyncCancel } from 'htimer/promises';

const HOST = '127.0.0.1';
const PACKETS = 50;
const FIRST_TIMEOUT_MS = 20;

interface Packet {
  number: number;
  attempt: number;
  timer: TimerId;
}

async function listen(onPacket?: (packet: Packet) => void): Promise<Socket> {
  const socket = createSocket('udp4', (bytes) => onPacket?.(JSON.parse(bytes.toString())));
  await once(socket.bind(0, HOST), 'listening');
  return socket;
}

async function send(): Promise<void> {
  const group = createGroup({ workers: 2 });
  const timers = new TimerManager({ group, workerId: 0 }).start();
  const receiver = new Worker(new URL(import.meta.url), { workerData: group });
  const [ackPort] = await once(receiver, 'message');

  // The far end loses the first one or two copies of most packets.
  const peer: Socket = await listen((packet) => {
    if (packet.attempt >= packet.number % 3) peer.send(JSON.stringify(packet), ackPort, HOST);
  });
  const socket = await listen();

  function transmit(packet: Packet, timer: TimerId): void {
    socket.send(JSON.stringify({ ...packet, timer }), peer.address().port, HOST);
    // A timer that is reset in its own callback keeps its id, so an answer to any copy can cancel it.
    timers.reset(timer, FIRST_TIMEOUT_MS * 2 ** packet.attempt++);
  }
  for (let number = 0; number < PACKETS; number++) timers.add(0, transmit, { number, attempt: 0, timer: 0 });

  await once(receiver, 'exit');
  const { canceled, expired, pending } = groupStats(group)[0];
  console.log(`${canceled} packets acknowledged after ${expired} transmissions, ${pending} left`);
  closeGroup(group);
  socket.close();
  peer.close();
}

async function receiveAcks(group: TimerGroup): Promise<void> {
  const timers = new TimerManager({ group, workerId: 1 }).start();
  let acknowledged = 0;
  const socket: Socket = await listen(async ({ timer }) => {
    // A second answer to one packet gets 'already-canceled'.
    if ((await asyncCancel(timers, timer)) !== 'canceled' || ++acknowledged < PACKETS) return;
    socket.close();
    timers.unref();
  });
  parentPort?.postMessage(socket.address().port);
}

await (isMainThread ? send() : receiveAcks(workerData));
