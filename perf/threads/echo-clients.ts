// The load on an echo server, in a process of its own:  echo-clients.js PORT CONNECTIONS
// It is sent a number of round trips for each connection, and answers once all have come back unchanged.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

const MESSAGE_BYTES = 64;
const [port, connections] = process.argv.slice(2).map(Number);

function pingPong(socket: Socket, id: number, trips: number): Promise<void> {
  const message = Buffer.alloc(MESSAGE_BYTES, id);
  let left = trips;
  return new Promise((resolve) => {
    function sendNext(): void {
      message.writeUInt32LE(left--);
      socket.write(message);
    }
    function onEcho(bytes: Buffer): void {
      if (!bytes.equals(message)) throw new Error(`connection ${id} got other bytes than it sent`);
      if (left > 0) sendNext();
      else resolve(void socket.off('data', onEcho));
    }
    socket.on('data', onEcho);
    sendNext();
  });
}

const sockets: Socket[] = [];
while (sockets.length < connections) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  sockets.push(socket);
  await once(socket, 'connect');
}
process.on('disconnect', () => process.exit(0));
process.on('message', async (trips: number) => {
  await Promise.all(sockets.map((socket, id) => pingPong(socket, id, trips)));
  process.send?.('done');
});
process.send?.('connected');
