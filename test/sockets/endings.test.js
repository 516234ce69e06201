// Endings that are no cell of the table in states.test.js.

import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { expect } from 'chai';
import { receive } from 'htimer/sockets';
import { fill, gate, watch } from '../support/events.js';
import { survivors } from '../support/helpers.js';
import {
  BULK,
  closeAll,
  connected,
  dial,
  HOST,
  listen,
  scheduler,
  soon,
  startTls,
  TRANSPORTS,
  udp,
} from '../support/sockets.js';

describe('the end of a receiver’s work', () => {
  afterEach(closeAll);

  for (const [name, transport] of Object.entries(TRANSPORTS)) {
    describe(`on ${name}`, () => {
      it('is a reset for a peer that has half of a reply when the worker dies', async () => {
        const { peer, receiver, flow, worker, log } = await connected(transport, scheduler({}, gate));
        peer.write('request');
        await soon(() => log.length === 1);
        receiver.send(flow, 'first half,');
        await soon(() => peer.heard().length > 0);
        worker.close();
        // It comes before this thread has heard of the death.
        receiver.end(flow);
        await soon(() => peer.saw !== undefined);
        expect([String(peer.heard()), peer.saw]).to.eql(['first half,', 'reset']);
      });

      it('resets those that come once the port has closed, until a new receiver takes over', async () => {
        const { port, open, log } = scheduler();
        const { server, tcpPort } = await listen(port, transport.createServer());
        port.close();
        const refused = await transport.connect(tcpPort);
        await soon(() => refused.saw !== undefined);
        receive(open(0), server, { queue: 'q', abortData: '' });
        (await transport.connect(tcpPort)).end('hello');
        await soon(() => log.length === 2);
        expect([refused.saw, log[0].text]).to.eql(['reset', 'hello']);
      });

      it('survives the reset of a peer that only the owner has heard of', async () => {
        const { port } = scheduler();
        const { server, tcpPort } = await listen(port, transport.createServer());
        port.close();
        const accepted = once(server, name === 'TLS' ? 'secureConnection' : 'connection');
        const [[socket], peer] = await Promise.all([accepted, transport.connect(tcpPort)]);
        peer.raw.resetAndDestroy();
        await soon(() => socket.closed);
        expect(socket.errored.code).to.equal('ECONNRESET');
      });

      it('resets a connection whose earlier listener closes the receiver', async () => {
        const server = transport.createServer();
        server.on(name === 'TLS' ? 'secureConnection' : 'connection', () => receiver.close());
        const { receiver, tcpPort } = await listen(scheduler().port, server);
        const peer = await transport.connect(tcpPort);
        await soon(() => peer.saw !== undefined);
        expect([peer.saw, receiver.stats().connections]).to.eql(['reset', 0]);
      });

      const ENDERS = {
        'the receiver': ({ receiver, flow }) => receiver.end(flow),
        'the owner and then the receiver': ({ receiver, flow, socket }) => socket.end() && receiver.end(flow),
        'Node, after its peer': ({ peer }) => peer.end(),
      };
      for (const [who, end] of Object.entries(ENDERS)) {
        it(`gives up on a peer that does not read what was ended by ${who}`, async () => {
          const parts = await connected(transport, scheduler(), {}, { allowHalfOpen: false });
          const { peer, receiver, flow, socket, ends } = parts;
          peer.pause();
          receiver.send(flow, BULK);
          end(parts);
          await soon(() => socket.writableEnded);
          expect(socket.timeout).to.equal(30_000);
          await soon(() => socket.emit('timeout') && socket.destroyed);
          peer.resume();
          await soon(() => peer.saw !== undefined && ends() === 1);
          expect(peer.saw).to.equal('reset');
        });
      }

      it('does not give up on one that is still reading a large write', async () => {
        const { peer, receiver, flow, socket } = await connected(transport, scheduler(), {
          maxUnsentBytes: 2 ** 26,
        });
        const queued = () => (socket._parent ?? socket)._handle.writeQueueSize;
        peer.pause();
        receiver.send(flow, Buffer.concat([BULK, BULK, BULK, BULK]));
        receiver.end(flow);
        // Node always lets the first timeout of a write pass.
        for (let timeouts = 0; timeouts < 2; timeouts++) {
          const before = queued();
          await soon(() => queued() < before || void peer.read());
          // This is what the socket's timer calls.
          socket._onTimeout();
        }
        expect([socket.destroyed, socket.writableLength > 0]).to.eql([false, true]);
      });
    });
  }

  it('is a reset and abortData after a TLS record that is damaged', async () => {
    const { port, log } = scheduler();
    const server = TRANSPORTS.TLS.createServer({ allowHalfOpen: true });
    const { tcpPort } = await listen(port, server, { abortData: '!' });
    const [wire, relay] = [dial(tcpPort), TRANSPORTS.TCP.createServer()];
    relay.once(
      'connection',
      (near) =>
        relay.close() &&
        near
          .on('error', () => {})
          .pipe(wire)
          .pipe(near),
    );
    await once(relay.listen(0, HOST), 'listening');
    startTls(dial(relay.address().port)).write('good');
    await soon(() => log.length === 1);
    wire.end(Buffer.concat([Uint8Array.of(23, 3, 3, 0, 32), Buffer.alloc(32)]));
    await soon(() => log.length === 2);
    expect(log.map(({ text }) => text)).to.eql(['good', '!']);
  });

  it('is not taken for idle while pieces wait for room', async () => {
    const opened = gate();
    const parts = scheduler({ maxFlowEvents: 1, maxDataBytes: 16 }, () => opened);
    const { peer, receiver, flow, port, ports, log, textOf } = await connected(TRANSPORTS.TCP, parts);
    peer.write('x');
    await soon(() => log.length === 1);
    const lengths = [port, ports[1]].map((one) => one.idle().then(() => textOf(flow).length));
    peer.write('y'.repeat(160));
    await soon(() => receiver.stats().received === 11);
    opened.open();
    expect(await Promise.all(lengths)).to.eql([161, 161]);
  });

  it('leaves nothing of a receiver that was closed with work left, on a port that lives on', async () => {
    const { port, worker, ends } = scheduler({ maxEvents: 2 });
    async function serveAndClose() {
      const server = TRANSPORTS.TCP.createServer();
      const receiver = receive(port, server, { queue: 'q', abortData: '' });
      await once(server.listen(0, HOST), 'listening');
      dial(server.address().port);
      await soon(() => receiver.stats().connections === 1);
      worker.stop();
      fill(port, 'q');
      receiver.close();
      await soon(() => receiver.stats().received === 1);
      worker.start();
      await once(server.close(), 'close');
      await soon(() => ends() === 1);
      await port.idle();
      await turn();
      return new WeakRef(server);
    }
    expect(await survivors([await serveAndClose()])).to.equal(0);
  });

  describe('on UDP', () => {
    async function replied() {
      const [source, peer] = [await udp(), await udp()];
      const receiver = receive(scheduler().port, source, { queue: 'q' });
      const flow = `${HOST}:${peer.address().port}`;
      const heard = watch(once(peer, 'message'));
      expect(receiver.send(flow, 'bye')).to.equal(true);
      return { source, receiver, flow, heard };
    }

    for (const closesReceiver of [false, true]) {
      it(`counts a reply as dropped if its socket${closesReceiver ? ' and receiver close' : ' closes'} at once`, async () => {
        const { source, receiver, flow, heard } = await replied();
        if (closesReceiver) receiver.close();
        source.close();
        await receiver.drained(flow);
        expect({ ...receiver.stats(), isHeard: heard.isDone }).to.include({
          sent: 0,
          dropped: 1,
          isHeard: false,
        });
      });
    }

    it('delivers a reply whose socket closes after drained', async () => {
      const { source, receiver, flow, heard } = await replied();
      await receiver.drained(flow);
      source.close();
      await soon(() => heard.isDone);
      expect([String(heard.value[0]), receiver.stats().sent, receiver.stats().dropped]).to.eql(['bye', 1, 0]);
    });
  });
});
