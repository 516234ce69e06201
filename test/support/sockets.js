import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setImmediate as turn } from 'node:timers/promises';
import tls from 'node:tls';
import { receive } from 'htimer/sockets';
import { rig } from './events.js';
import { eventually, noop } from './helpers.js';

export const HOST = '127.0.0.1';
/** More than the kernel takes for a peer that does not read. */
export const BULK = Buffer.alloc(6 * 2 ** 20);

/** A shared key stands in for a certificate. */
const PSK = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' };
const KEY = Buffer.alloc(16, 1);
const AS_CLIENT = {
  secureContext: tls.createSecureContext(PSK),
  pskCallback: () => ({ psk: KEY, identity: 'test' }),
  checkServerIdentity: noop,
};

const closers = [];

export const closeLater = (close) => closers.push(close);

/** For afterEach. It closes all that this module has opened. */
export function closeAll() {
  const latestFirst = closers.splice(0).reverse();
  return Promise.all(latestFirst.map((close) => close()));
}

/** `eventually`, for what mostly takes only a few turns of the loop. */
export async function soon(isDone) {
  for (let turns = 0; turns < 50 && !isDone(); turns++) await turn();
  await eventually(isDone);
}

function listenTo(socket) {
  const chunks = [];
  socket.on('error', noop).on('data', (chunk) => chunks.push(chunk));
  socket.heard = () => Buffer.concat(chunks);
  socket.whenClosed = new Promise((resolve) => socket.once('close', () => resolve(socket.heard())));
  return socket;
}

/** `.heard()` is all that it has got so far, and `.whenClosed` resolves with that. */
export async function client(port, options = {}) {
  const socket = listenTo(connect({ port, host: HOST, noDelay: true, ...options }));
  await once(socket, 'connect');
  return socket;
}

/** Node reports an end for a reset that comes together with bytes, so this asks the kernel. */
function endOrReset({ _handle }) {
  try {
    readSync(_handle.fd, Buffer.alloc(1));
  } catch (error) {
    if (error.code === 'ECONNRESET') return 'reset';
  }
  return 'end';
}

/** A client with `.raw`, its TCP socket, and `.saw`, which becomes 'end' or 'reset'. */
function peerOn(socket, raw) {
  closeLater(() => socket.destroy());
  socket.on('end', () => (socket.saw ??= endOrReset(raw)));
  socket.on('error', ({ code }) => (socket.saw ??= ['ECONNRESET', 'EPIPE'].includes(code) ? 'reset' : code));
  return Object.assign(listenTo(socket), { raw });
}

/** It does not wait, since the server may reset it at once. `to` is a port or a path. */
export function dial(to, options) {
  const address = typeof to === 'string' ? { path: to } : { port: to, host: HOST };
  const raw = connect({ ...address, noDelay: true, ...options }).on('error', noop);
  closeLater(() => raw.destroy());
  return raw;
}

export const startTls = (raw) => peerOn(tls.connect({ ...AS_CLIENT, socket: raw }), raw);

/** Resolves with the peer once it has emitted an event, or has closed. */
const after = (event, peer) =>
  new Promise((resolve) => peer.once(event, () => resolve(peer)).once('close', () => resolve(peer)));

export const TRANSPORTS = {
  TCP: {
    createServer: (options) => createServer({ noDelay: true, ...options }),
    connect(to, options) {
      const raw = dial(to, options);
      return after('connect', peerOn(raw, raw));
    },
  },
  TLS: {
    createServer: (options) =>
      tls.createServer({ ...PSK, pskCallback: () => KEY, noDelay: true, ...options }),
    connect: (to, options) => after('secureConnect', startTls(dial(to, options))),
  },
};

/** Worker 0 holds the sockets, and worker 1 logs each event. It can be stopped, so that the scheduler fills. */
export function scheduler(options, handler = noop, managerOptions = {}) {
  const log = [];
  function q(event) {
    const { flow, data } = event;
    if (typeof data !== 'number')
      log.push({ flow, text: typeof data === 'string' ? data : Buffer.from(data).toString('latin1') });
    return handler(event);
  }
  const parts = rig(
    2,
    { queues: { q: { schedule: 'pinned', workers: [1] } }, ...options },
    { q },
    managerOptions,
  );
  const [port] = parts.openAll();
  for (const [worker, timers] of parts.managers.entries()) {
    timers.start();
    closeLater(() => parts.managers[worker].close());
  }
  const textOf = (flow) => log.flatMap((one) => (one.flow === flow ? one.text : [])).join('');
  const ends = () => log.filter(({ text }) => text === '').length;
  return { ...parts, port, log, textOf, ends, worker: parts.managers[1] };
}

export async function listen(port, server = createServer(), options = {}, at = { port: 0, host: HOST }) {
  const receiver = receive(port, server, {
    queue: 'q',
    abortData: options.encoding ? '' : new Uint8Array(0),
    ...options,
  });
  await once(server.listen(at), 'listening');
  // A server closes only once its sockets have, so this also shows that none has leaked.
  closeLater(() => new Promise((resolve) => server.close(resolve) && receiver.close()));
  return { server, receiver, tcpPort: server.address().port };
}

export async function udp(type = 'udp4') {
  const socket = createSocket(type);
  await once(socket.bind(0, type === 'udp4' ? HOST : '::1'), 'listening');
  closeLater(() => socket.isClosed || socket.close());
  socket.once('close', () => Object.assign(socket, { isClosed: true }));
  socket.tell = (other, data) =>
    new Promise((resolve) => socket.send(data, other.address().port, other.address().address, resolve));
  return socket;
}

/** A receiver of a transport, and one peer whose connection it has accepted as `flow` and `socket`. */
export async function connected(transport, parts, options = {}, serverOptions = { allowHalfOpen: true }) {
  const accepted = {};
  function onConnection(flow, socket) {
    Object.assign(accepted, { flow, socket });
    return options.onConnection?.(flow, socket);
  }
  const served = await listen(parts.port, transport.createServer(serverOptions), {
    ...options,
    onConnection,
  });
  const peer = await transport.connect(served.tcpPort, { allowHalfOpen: true });
  await soon(() => accepted.socket !== undefined);
  return { ...parts, ...served, ...accepted, peer };
}
