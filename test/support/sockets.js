import { once } from 'node:events';
import { connect } from 'node:net';
import { noop } from './helpers.js';

export const HOST = '127.0.0.1';

/** `.heard()` is all that it has got so far, and `.whenClosed` resolves with that. */
export async function client(port, options = {}, open = connect) {
  const socket = open({ port, host: HOST, noDelay: true, ...options }).on('error', noop);
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk));
  socket.heard = () => Buffer.concat(chunks);
  socket.whenClosed = new Promise((resolve) => socket.once('close', () => resolve(socket.heard())));
  await once(socket, 'connect');
  return socket;
}
