// Retransmission with back-off over a lossy link. The main thread sends and holds the timers. The
// acknowledgements reach another thread, which cancels each timer by the id that its packet carries.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import { closed } from 'htimer/promises';
import { joinGroup, startWorkers } from 'htimer/workers';

const HOST = '127.0.0.1';
const PACKETS = 50;
const FIRST_TIMEOUT_MS = 20;

interface Packet {
  number: number;
  attempt: number;
  timer: TimerId;
}

async function listen(onPacket?: (packet: Packet) => void): Promise<Socket> {
  const socket = createSocket('udp4', (bytes) => {
    try {
      onPacket?.(JSON.parse(bytes.toString()));
    } catch (error) {
      console.error(`a bad packet was dropped: ${error}`);
    }
  });
  await once(socket.bind(0, HOST), 'listening');
  return socket;
}

async function send(): Promise<void> {
  const group = createGroup({ workers: 2, handlers: ['listening'] });
  const timers = new TimerManager({ group, workerId: 0, handlers: { listening } }).start();
  const socket = await listen();
  let ackPort = 0;
  // The far end loses the first one or two copies of most packets.
  const peer: Socket = await listen((packet) => {
    if (packet.attempt >= packet.number % 3) peer.send(JSON.stringify(packet), ackPort, HOST);
  });

  function listening(port: number): void {
    ackPort = port;
    for (let number = 0; number < PACKETS; number++)
      timers.add(0, transmit, { number, attempt: 0, timer: 0 });
  }
  function transmit(packet: Packet, timer: TimerId): void {
    socket.send(JSON.stringify({ ...packet, timer }), peer.address().port, HOST);
    // A timer that is reset in its own callback keeps its id, so an answer to any copy can cancel it.
    timers.reset(timer, FIRST_TIMEOUT_MS * 2 ** packet.attempt++);
  }

  const workers = await startWorkers(group, new URL(import.meta.url));
  while (timers.stats().canceled < PACKETS) await sleep(10);
  const { canceled, expired, pending } = timers.stats();
  console.log(`${canceled} packets acknowledged after ${expired - 1} transmissions, ${pending} left`);
  await workers.close();
  socket.close();
  peer.close();
}

async function receiveAcks(): Promise<void> {
  const { timers } = joinGroup();
  // A second answer to one packet finds its timer canceled already, which does no harm.
  const socket = await listen(({ timer }) => timers.closed || timers.asyncCancel(timer));
  timers.start().asyncAdd(0, 0, 'listening', socket.address().port);
  await closed(timers);
  socket.close();
}

await (isMainThread ? send() : receiveAcks());
