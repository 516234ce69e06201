// Echo servers: on htimer/sockets, on postMessage, and on one thread, which is the limit for both.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort, type FlowEvent } from 'htimer/events';
import { receive } from 'htimer/sockets';
import { startWorkers } from 'htimer/workers';
import type { Contender } from '../contender.js';
import { busyFor, MAX_OPEN } from '../pipeline.js';

/** The scheduler's default. */
const MAX_OPEN_OF_ONE = MAX_OPEN / 8;

/** A connection's number, and its bytes. */
export type Piece = [number, Uint8Array];

const oneThread: Contender = {
  name: 'one thread',
  async echo(server, { workMs }) {
    server.on('connection', (socket) => {
      socket.on('drain', () => socket.resume());
      socket.on('data', (bytes) => {
        busyFor(workMs);
        if (!socket.write(bytes)) socket.pause();
      });
    });
  },
};

const sockets: Contender = {
  name: 'htimer/sockets',
  async echo(server, { workMs, threads }) {
    const group = createGroup({ workers: 1 + threads });
    const scheduler = createScheduler(group, {
      queues: {
        echo: { schedule: 'pinned', workers: Array.from({ length: threads }, (_, i) => i + 1) },
        reply: { schedule: 'pinned', workers: [0] },
      },
      maxEvents: MAX_OPEN,
    });
    const timers = new TimerManager({ group, workerId: 0 }).start();
    const reply = (event: FlowEvent): boolean => receiver.send(event.flow, event.data);
    const receiver = receive(new EventPort(timers, scheduler, { handlers: { reply } }), server, {
      queue: 'echo',
      abortData: '',
    });
    await startWorkers(group, new URL('../threads/echo-stage.js', import.meta.url), {
      data: { scheduler, workMs },
    });
  },
};

/** A connection stays with one worker, which keeps its order. Batched, one turn of the loop makes one message. */
const messages = (isBatched: boolean): Contender => ({
  name: isBatched ? 'a postMessage echo, batched' : 'a postMessage echo',
  async echo(server, { workMs, threads }) {
    const script = new URL('../threads/echo-messages.js', import.meta.url);
    const workers = Array.from({ length: threads }, () => new Worker(script, { workerData: workMs }));
    const batches = workers.map((): Piece[] => []);
    const connections: { socket: Socket; open: number }[] = [];
    const paused = new Set<number>();
    let open = 0;

    const hasRoom = (id: number): boolean =>
      open < MAX_OPEN && connections[id].open < MAX_OPEN_OF_ONE && !connections[id].socket.writableNeedDrain;

    function resumeThoseWithRoom(): void {
      for (const id of paused) if (hasRoom(id) && paused.delete(id)) connections[id].socket.resume();
    }
    function post(worker: number): void {
      workers[worker].postMessage(batches[worker].splice(0));
    }
    function take(id: number, bytes: Buffer): void {
      const worker = id % threads;
      open++;
      connections[id].open++;
      batches[worker].push([id, bytes]);
      if (!isBatched) post(worker);
      else if (batches[worker].length === 1) setImmediate(post, worker);
      if (hasRoom(id)) return;
      paused.add(id);
      connections[id].socket.pause();
    }
    function reply(pieces: Piece[]): void {
      for (const [id, bytes] of pieces) {
        open--;
        connections[id].open--;
        connections[id].socket.write(bytes);
      }
      resumeThoseWithRoom();
    }

    server.on('connection', (socket) => {
      const id = connections.push({ socket, open: 0 }) - 1;
      socket.on('data', (bytes) => take(id, bytes)).on('drain', resumeThoseWithRoom);
    });
    await Promise.all(workers.map((worker) => once(worker.on('message', reply), 'online')));
  },
});

export default [oneThread, sockets, messages(false), messages(true)];
