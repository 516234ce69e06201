import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { receive } from 'htimer/sockets';
import { fill, gate } from '../support/events.js';
import { failureOf, noop, range, recorder, seeded } from '../support/helpers.js';
import {
  BULK,
  closeAll,
  connected,
  dial,
  HOST,
  listen,
  scheduler,
  soon,
  TRANSPORTS,
  udp,
} from '../support/sockets.js';

/** Its `data` has that of each event as the handler got it. */
function keeping(options, managerOptions) {
  const data = [];
  const keep = (event) => void data.push(event.data instanceof Uint8Array ? [...event.data] : event.data);
  return { ...scheduler(options, keep, managerOptions), data };
}

describe('the options and methods of a receiver', () => {
  afterEach(closeAll);

  describe('encoding', () => {
    const characters = fc.constantFrom(...'a\0é€\ufeff\uffff😀\u{10ffff}');
    const texts = fc.string({ unit: characters, maxLength: 30, size: 'max' });
    const reads = fc.array(fc.integer({ min: 1, max: 24 }), { minLength: 1 });

    for (const encoding of ['utf8', 'utf16le', 'latin1', 'base64', 'hex']) {
      it(`gives whole characters within maxDataBytes, however the bytes are split: ${encoding}`, async () => {
        async function holds(text, sizes, maxDataBytes) {
          const bytes = Buffer.from(text, encoding === 'utf16le' ? encoding : 'utf8');
          const { peer, socket, data } = await connected(TRANSPORTS.TCP, keeping({ maxDataBytes }), {
            encoding,
          });
          for (let start = 0, i = 0; start < bytes.length; i++) {
            const piece = bytes.subarray(start, start + sizes[i % sizes.length]);
            start += piece.length;
            peer.write(piece);
            await soon(() => socket.bytesRead === start && socket.readableLength === 0);
          }
          peer.end();
          await soon(() => data.at(-1) === '');
          await closeAll();
          const isBad = (one) => one === '' || !one.isWellFormed() || Buffer.byteLength(one) > maxDataBytes;
          expect([data.join(''), data.slice(0, -1).filter(isBad)]).to.eql([bytes.toString(encoding), []]);
        }
        await fc.assert(fc.asyncProperty(texts, reads, fc.integer({ min: 4, max: 12 }), holds), seeded(20));
      });
    }

    for (const [how, stop, expected] of [
      ['replaces half of a character before an end', (peer) => peer.end(), ['a', '\ufffd', '']],
      ['drops half of a character before a reset', (peer) => peer.resetAndDestroy(), ['a', '']],
    ]) {
      it(how, async () => {
        const { peer, data } = await connected(TRANSPORTS.TCP, keeping(), { encoding: 'utf8' });
        peer.write(Buffer.from('a€').subarray(0, 3));
        await soon(() => data.length === 1);
        stop(peer);
        await soon(() => data.at(-1) === '');
        expect(data).to.eql(expected);
      });
    }

    it('decodes each datagram alone, and drops one whose text does not fit', async () => {
      const { port, data } = keeping({ maxDataBytes: 4 });
      const [source, flowOf] = [await udp(), recorder()];
      const receiver = receive(port, source, {
        queue: 'q',
        encoding: 'utf8',
        flowOf: (bytes) => flowOf(bytes) ?? 1,
      });
      const euro = Buffer.from('€');
      for (const datagram of ['😀', '', euro.subarray(0, 2), euro.subarray(1), 'a€'])
        await source.tell(source, datagram);
      await soon(() => data.at(-1) === 'a€');
      expect([data, flowOf.seen[0]]).to.eql([['😀', '', '\ufffd', 'a€'], Buffer.from('😀')]);
      expect(receiver.stats()).to.include({ received: 5, dropped: 1 });
    });
  });

  describe('abortData', () => {
    for (const [options, afterReset, afterEnd] of [
      [{}, [], []],
      [{ encoding: 'utf8' }, '', ''],
      [{ abortData: -1 }, -1, []],
      [{ abortData: 'cut' }, 'cut', []],
      [{ abortData: Uint8Array.of(1, 2), encoding: 'utf8' }, [1, 2], ''],
    ]) {
      it(`is the last event after a reset only: ${JSON.stringify(options)}`, async () => {
        const { peer, data, tcpPort } = await connected(TRANSPORTS.TCP, keeping(), options);
        // The receiver has its own copy.
        options.abortData?.fill?.(0);
        peer.resetAndDestroy();
        await soon(() => data.length === 1);
        dial(tcpPort).end();
        await soon(() => data.length === 2);
        expect(data).to.eql([afterReset, afterEnd]);
      });
    }
  });

  for (const [name, transport] of Object.entries(TRANSPORTS)) {
    describe(`on ${name}`, () => {
      for (const isFull of [false, true]) {
        it(`onConnection reads the address, greets, and has its event come first, with${isFull ? 'out' : ''} room`, async () => {
          const { port, worker, log } = scheduler({ maxEvents: 2 });
          function onConnection(flow, { remoteAddress, remotePort }) {
            receiver.send(flow, 'hello');
            return port.send('q', flow, `${remoteAddress}:${remotePort}`);
          }
          const { receiver, tcpPort } = await listen(port, transport.createServer(), { onConnection });
          worker.stop();
          if (isFull) fill(port, 'q');
          const peer = await transport.connect(tcpPort);
          const address = `${HOST}:${peer.localPort}`;
          peer.end('first');
          await soon(() => receiver.stats().received === 2);
          worker.start();
          await soon(() => log.length === 3);
          expect([String(await peer.whenClosed), ...log.map(({ text }) => text)]).to.eql([
            'hello',
            address,
            'first',
            '',
          ]);
        });
      }

      const error = new Error('not you');
      const FAILURES = {
        throws() {
          throw error;
        },
        rejects: () => Promise.reject(error),
      };
      for (const [how, onConnection] of Object.entries(FAILURES)) {
        it(`an onConnection that ${how} costs its connection, and onError hears of it`, async () => {
          const onError = recorder();
          const { peer, data } = await connected(transport, keeping({}, { onError }), {
            onConnection,
            abortData: -1,
          });
          await soon(() => peer.saw !== undefined && data.length > 0);
          expect([peer.saw, data, onError.seen]).to.eql(['reset', [-1], [error]]);
        });
      }

      it('drained lets any amount through a small maxUnsentBytes to a slow reader', async () => {
        const { peer, receiver, flow, socket } = await connected(transport, scheduler(), {
          maxUnsentBytes: 2 ** 16,
        });
        const pieces = range(160).map((i) => Buffer.alloc(2 ** 16, i));
        let sent = 0;
        peer.pause();
        const sending = (async () => {
          while (sent < pieces.length && receiver.send(flow, pieces[sent++])) await receiver.drained(flow);
          receiver.end(flow);
        })();
        await soon(() => (socket._parent ?? socket)._handle.writeQueueSize > 0);
        expect(sent).to.be.below(pieces.length);
        peer.resume();
        await sending;
        await soon(() => peer.saw !== undefined);
        expect([peer.saw, peer.heard().equals(Buffer.concat(pieces))]).to.eql(['end', true]);
      });

      it('maxUnsentBytes does not count what the kernel takes at once', async () => {
        const { peer, receiver, flow } = await connected(transport, scheduler(), { maxUnsentBytes: 1000 });
        const results = range(4).map(() => receiver.send(flow, new Uint8Array(5000)));
        receiver.end(flow);
        await soon(() => peer.saw !== undefined);
        expect([results.includes(false), peer.saw, peer.heard().length]).to.eql([false, 'end', 20_000]);
      });

      it('maxUnsentBytes resets a peer that does not read, and ends the wait of drained', async () => {
        const { peer, receiver, flow, data } = await connected(transport, keeping(), {
          maxUnsentBytes: 1000,
          abortData: -1,
        });
        peer.pause();
        receiver.send(flow, BULK);
        await receiver.drained(flow);
        peer.resume();
        await soon(() => peer.saw !== undefined && data.length > 0);
        expect([peer.saw, data]).to.eql(['reset', [-1]]);
      });

      it('destroy drops one peer, from its handler too, and may be repeated', async () => {
        function refuse({ flow, data }) {
          if (data !== 'bad') return;
          receiver.send(flow, 'half');
          for (const _ of range(2)) receiver.destroy(flow);
        }
        const options = { encoding: 'utf8', abortData: '!' };
        const { peer, receiver, flow, tcpPort, textOf, ends } = await connected(
          transport,
          scheduler({}, refuse),
          options,
          {},
        );
        const other = await transport.connect(tcpPort);
        peer.write('bad');
        await soon(() => peer.saw !== undefined && textOf(flow) === 'bad!');
        other.end();
        await soon(() => other.saw !== undefined && ends() === 1);
        receiver.destroy(flow);
        await receiver.drained(flow);
        expect([peer.saw, other.saw, receiver.send(flow, 'late')]).to.eql(['reset', 'end', false]);
      });

      it('serves a Unix-domain socket, which has no reset to send', async function () {
        if (process.platform !== 'linux') this.skip();
        const { port, log, data } = keeping();
        const path = join(tmpdir(), `htimer-${process.pid}-${name}.sock`);
        const options = { encoding: 'utf8', abortData: -1 };
        const { receiver } = await listen(port, transport.createServer({ allowHalfOpen: true }), options, {
          path,
        });
        const polite = (await transport.connect(path)).end('question');
        await soon(() => data.length === 2);
        receiver.send(log[0].flow, 'answer');
        receiver.end(log[0].flow);
        const dropped = await transport.connect(path);
        dropped.write('more');
        await soon(() => data.length === 3);
        receiver.destroy(log[2].flow);
        await soon(() => dropped.saw !== undefined && data.length === 4);
        expect([String(await polite.whenClosed), dropped.saw, data]).to.eql([
          'answer',
          'end',
          ['question', '', 'more', -1],
        ]);
        // The kernel does report a peer that leaves a reply unread.
        const hasty = await transport.connect(path);
        hasty.write('one');
        await soon(() => data.length === 5);
        receiver.send(log.at(-1).flow, 'unread');
        hasty.write('two');
        hasty.raw.destroy();
        await soon(() => data.length === 7);
        expect(data.slice(5)).to.eql(['two', -1]);
      });
    });
  }

  it('has events go on while the promise of onConnection waits, and warns of a failure with no onError', async () => {
    const verdict = gate();
    const { peer, data } = await connected(TRANSPORTS.TCP, keeping(), {
      onConnection: () => verdict,
      abortData: -1,
    });
    peer.write(Uint8Array.of(7));
    await soon(() => data.length === 1);
    verdict.fail(new Error('not you'));
    const [{ code }] = await once(process, 'warning');
    await soon(() => peer.saw !== undefined && data.length === 2);
    expect([code, peer.saw, data]).to.eql(['HTIMER_ON_CONNECTION_FAILED', 'reset', [[7], -1]]);
  });

  for (const isClosed of [false, true]) {
    it(`closes a TLS handshake that times out, ${isClosed ? 'after' : 'before'} the receiver has closed`, async () => {
      const server = TRANSPORTS.TLS.createServer({ handshakeTimeout: 20 });
      const { receiver, tcpPort } = await listen(scheduler().port, server);
      if (isClosed) receiver.close();
      const raw = dial(tcpPort).resume();
      const [{ code }] = await once(server, 'tlsClientError');
      await soon(() => raw.destroyed);
      expect([code, receiver.stats().received]).to.eql(['ERR_TLS_HANDSHAKE_TIMEOUT', 0]);
    });
  }

  it('refuses bad options and flows, and attaches nothing', async () => {
    const { port } = scheduler({ maxDataBytes: 3 });
    const [server, socket] = [createServer(), await udp()];
    for (const [source, options, type, word] of [
      [server, { encoding: 'utf9' }, RangeError, 'encoding'],
      [server, { encoding: null }, TypeError, 'encoding'],
      [server, { encoding: 'utf8', abortData: -1 }, RangeError, 'maxDataBytes'],
      [server, { abortData: {} }, TypeError, 'abortData'],
      [server, { abortData: 'four' }, RangeError, 'abortData'],
      [server, { onConnection: 1 }, TypeError, 'onConnection'],
      [server, { keepsFlow: 1 }, TypeError, 'keepsFlow'],
      [server, { onconnection: noop }, TypeError, 'onconnection'],
      [socket, { encoding: '' }, RangeError, 'encoding'],
      [socket, { abortData: -1 }, TypeError, 'abortData'],
      [socket, { onConnection: noop }, TypeError, 'onConnection'],
      [socket, { keepsFlow: true }, TypeError, 'keepsFlow'],
    ])
      expect(() => receive(port, source, { queue: 'q', ...options })).to.throw(type, word);
    expect([server.listenerCount('connection'), socket.listenerCount('message')]).to.eql([0, 0]);
    const receiver = receive(port, server, { queue: 'q', abortData: '' });
    expect(() => receiver.destroy(-1)).to.throw('flow');
    expect((await failureOf(receiver.drained({}))).message).to.include('flow');
  });
});
