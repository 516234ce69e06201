// What differs among the TCP, TLS and UDP sockets of Node, Bun and Deno. It needs `openssl` for a certificate.
import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort } from 'htimer/events';
import { receive } from 'htimer/sockets';

const HOST = '127.0.0.1';
const MIB = 2 ** 20;
const ABORT = -1;
const PEER = fileURLToPath(new URL('peer.js', import.meta.url));
const NEW_KEY = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=localhost';
const pem = execFileSync('openssl', NEW_KEY.split(' '), { encoding: 'utf8', stdio: 'pipe' });
const [key, cert] = pem.split(/(?=-----BEGIN)/);

/** Each request's handler, what the peer must see, and the data of the connection's last event. */
const EXCHANGES = {
  half: {
    reply: (receiver, flow) => receiver.send(flow, 'half'),
    peer: { bytes: 4, ending: 'ECONNRESET' },
    last: ABORT,
  },
  download: {
    async reply(receiver, flow) {
      for (let left = 8; left > 0 && receiver.send(flow, new Uint8Array(MIB)); left--)
        await receiver.drained(flow);
      receiver.end(flow);
    },
    peer: { bytes: 8 * MIB, ending: 'end' },
    last: '',
  },
  empty: {
    async reply(receiver, flow) {
      for (const text of ['', 'ab', '', 'c']) {
        receiver.send(flow, text);
        await receiver.drained(flow);
      }
      receiver.end(flow);
    },
    peer: { bytes: 3, ending: 'end' },
    last: '',
  },
  flood: {
    reply(receiver, flow) {
      for (let left = 64; left > 0; left--) receiver.send(flow, new Uint8Array(MIB));
    },
    peer: { ending: 'ECONNRESET' },
    last: ABORT,
  },
  peerEnds: {
    reply: (receiver, flow) => receiver.send(flow, 'a'),
    peer: { bytes: 1, ending: 'end' },
    last: '',
  },
  peerResets: { reply: (receiver, flow) => receiver.send(flow, 'a'), peer: { bytes: 1 }, last: ABORT },
};

function serve(source, options, handler) {
  const group = createGroup({ workers: 1 });
  const scheduler = createScheduler(group, { queues: { input: { schedule: 'pinned' } } });
  const timers = new TimerManager({ group }).start();
  const port = new EventPort(timers, scheduler, { handlers: { input: (event) => handler(event, receiver) } });
  const receiver = receive(port, source, { queue: 'input', encoding: 'utf8', ...options });
  return { receiver, timers };
}

async function checkConnections(kind) {
  const server = kind === 'tls' ? tls.createServer({ key, cert }) : net.createServer();
  let onLast;
  const { timers } = serve(server, { abortData: ABORT }, ({ flow, data }, receiver) => {
    if (data === '' || data === ABORT) return onLast(data);
    return data === 'destroy' ? receiver.destroy(flow) : EXCHANGES[data].reply(receiver, flow);
  });
  await once(server.listen(0, HOST), 'listening');
  for (const [request, { peer, last }] of Object.entries(EXCHANGES)) {
    const lastData = new Promise((resolve) => (onLast = resolve));
    const args = [PEER, kind, String(server.address().port), request];
    const seen = JSON.parse((await promisify(execFile)('node', args, { timeout: 10_000 })).stdout);
    for (const name in peer)
      assert.equal(seen[name], peer[name], `${kind}, ${request}: the peer saw ${seen[name]}`);
    assert.equal(await lastData, last, `${kind}, ${request}: the last event`);
  }
  server.close();
  timers.close();
}

async function checkDatagrams() {
  const [server, client] = [createSocket('udp4'), createSocket('udp4')];
  const echo = ({ flow, data }, receiver) => receiver.send(flow, data);
  const { receiver, timers } = serve(server, { maxUnsentBytes: 8 }, echo);
  for (const socket of [server, client]) await once(socket.bind(0, HOST), 'listening');
  const flow = `${HOST}:${client.address().port}`;
  for (const text of ['more than the limit', '', 'and again']) {
    client.send(text, server.address().port, HOST);
    assert.equal(String((await once(client, 'message'))[0]), text, 'the echo');
    await receiver.drained(flow);
  }
  receiver.send(flow, new Uint8Array(70_000));
  await receiver.drained(flow);
  assert.equal(receiver.send(flow, 'next'), true, 'a send after one that was too large');
  await receiver.drained(flow);
  server.close();
  assert.equal(receiver.send(flow, 'late'), false, 'a send on a closed socket');
  const { sent, dropped } = receiver.stats();
  assert.deepEqual({ sent, dropped }, { sent: 4, dropped: 2 });
  client.close();
  timers.close();
}

const watchdog = setTimeout(() => process.exit(3), 30_000);
await checkDatagrams();
await checkConnections('net');
await checkConnections('tls');
clearTimeout(watchdog);
console.log('its sockets deliver and reset');
