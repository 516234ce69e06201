import { connect } from 'node:net';

/** Sends a byte on each connection every 20 ms, for ten seconds at most. */
export function chatter({ port, connections }) {
  const sockets = Array.from({ length: connections }, () => connect(port, '127.0.0.1').setNoDelay());
  for (const socket of sockets) socket.on('error', () => {});
  setInterval(() => sockets.map((socket) => socket.write('.')), 20);
  setTimeout(() => process.exit(), 10_000);
}
