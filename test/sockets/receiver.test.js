import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import { receive } from 'htimer/sockets';
import { fill } from '../support/events.js';
import { eventually, expectCode, noop, range, recorder } from '../support/helpers.js';
import {
  client,
  closeAll,
  closeLater,
  HOST,
  listen,
  scheduler,
  TRANSPORTS,
  udp,
} from '../support/sockets.js';

describe('a receiver', () => {
  afterEach(closeAll);

  describe('of TCP', () => {
    const PEERS = {
      ends: ['abc', (socket) => socket.end('abc')],
      resets: [
        'abc',
        (socket, arrived) => socket.write('abc') && arrived().then(() => socket.resetAndDestroy()),
      ],
      'sends nothing': ['', (socket) => socket.destroy()],
      'sends a byte at a time': [
        'abc',
        async (socket) => {
          for (const byte of 'abc') await pause(5, socket.write(byte));
          socket.end();
        },
      ],
    };
    for (const [what, [text, act]] of Object.entries(PEERS)) {
      it(`gives the bytes of a peer that ${what}, and exactly one last event`, async () => {
        const { port, log, textOf, ends } = scheduler({ maxDataBytes: 2 });
        const { receiver, tcpPort } = await listen(port);
        await act(await client(tcpPort), () => eventually(() => log.length === 2));
        await eventually(() => ends() > 0 && receiver.stats().connections === 0);
        await port.idle();
        expect([textOf(log[0].flow), ends(), log.at(-1).text]).to.eql([text, 1, '']);
        expect(receiver.send(log[0].flow, 'late')).to.equal(false);
        expect(receiver.stats()).to.eql({
          received: log.length,
          enqueued: log.length,
          dropped: 1,
          sent: 0,
          connections: 0,
          pausedMs: 0,
        });
      });
    }

    it('can answer a peer that half-closes at any time, with allowHalfOpen', async () => {
      const { port, log, ends } = scheduler();
      const { receiver, tcpPort } = await listen(
        port,
        createServer({ allowHalfOpen: true, pauseOnConnect: true }),
      );
      const socket = (await client(tcpPort)).end('question');
      await eventually(() => ends() === 1);
      await pause(20);
      const bytes = Buffer.from('a');
      for (const letter of 'abc') receiver.send(log[0].flow, bytes.fill(letter));
      receiver.end(log[0].flow);
      expect(String(await socket.whenClosed)).to.equal('abc');
    });

    it('keeps any other connection half open until its forwards have finished, and then ends it', async () => {
      const queues = { q: { schedule: 'pinned', workers: [1] } };
      const { port } = scheduler({ queues }, async (event) => {
        if (event.data === 'question') event.forward('q', event.flow, 1);
        if (event.data === 1) await pause(20).then(() => event.forward('q', event.flow, 2));
        if (event.data === 2) await pause(20).then(() => receiver.send(event.flow, 'answer'));
      });
      const { receiver, tcpPort } = await listen(port, createServer(), { encoding: 'utf8' });
      const socket = (await client(tcpPort)).end('question');
      expect(String(await socket.whenClosed)).to.equal('answer');
      await eventually(() => receiver.stats().connections === 0);
    });

    for (const how of ['end', 'resetAndDestroy']) {
      it(`drops nothing that it had read of a connection that was paused at its ${how}`, async () => {
        const { port, log, textOf, ends, worker } = scheduler({ maxEvents: 1 });
        const { server, receiver, tcpPort } = await listen(port);
        worker.stop();
        fill(port, 'q');
        const [[accepted], socket] = await Promise.all([once(server, 'connection'), client(tcpPort)]);
        for (const [i, letter] of [...'abc'].entries()) {
          socket.write(letter);
          await eventually(() => accepted.bytesRead > i);
        }
        socket[how]();
        await pause(30);
        expect([accepted.isPaused(), receiver.stats().enqueued]).to.eql([true, 0]);
        worker.start();
        await eventually(() => ends() === 1 && receiver.stats().connections === 0);
        expect([textOf(log[0].flow), log.at(-1).text, receiver.stats().dropped]).to.eql(['abc', '', 0]);
      });
    }

    it('takes TLS connections once their handshake is done, and numbers them apart from others', async () => {
      const { port, log, ends } = scheduler();
      const secure = await listen(port, TRANSPORTS.TLS.createServer());
      const plain = await listen(port);
      await (await client(secure.tcpPort)).end('this is no handshake\r\n').whenClosed;
      const sockets = [await TRANSPORTS.TLS.connect(secure.tcpPort), await client(plain.tcpPort)];
      sockets[0].write('secret');
      await eventually(() => log.length === 1);
      secure.receiver.send(log[0].flow, 'answer');
      secure.receiver.end(log[0].flow);
      sockets[1].end();
      await eventually(() => ends() === 2);
      expect([
        log[0].text,
        String(await sockets[0].whenClosed),
        new Set(log.map(({ flow }) => flow)).size,
      ]).to.eql(['secret', 'answer', 2]);
    });

    it('lets peers that flood and never read hold up only themselves', async () => {
      const echo = ({ flow, data }) => receiver.send(flow, data);
      const { port, inFlight, log } = scheduler(
        { maxEvents: 16, maxDataBytes: 65_536 },
        (event) => log.pop() && echo(event),
      );
      const { server, receiver, tcpPort } = await listen(port);
      const accepted = [];
      server.on('connection', (socket) => accepted.push(socket));
      const flood = Buffer.alloc(2 ** 26);
      const floods = await Promise.all(range(20).map(() => client(tcpPort)));
      for (const socket of floods) {
        socket.pause().write(flood);
        closeLater(() => socket.destroy());
      }
      await eventually(
        () =>
          accepted.length === 20 && accepted.every((socket) => socket.writableNeedDrain) && inFlight() === 0,
      );
      const polite = await client(tcpPort);
      polite.write('hello');
      await eventually(() => String(polite.heard()) === 'hello');
      expect(
        Math.max(...accepted.map((socket) => socket.writableLength + socket.readableLength)),
      ).to.be.below(2 ** 20);
      expect(receiver.stats()).to.include({ connections: 21, dropped: 0 });
    });

    it('destroys a connection with more than maxUnsentBytes waiting, and no other', async () => {
      const { port, log, ends } = scheduler();
      const { receiver, tcpPort } = await listen(port, undefined, { maxUnsentBytes: 1000 });
      const socket = await client(tcpPort);
      socket.pause().write('x');
      await eventually(() => log.length === 1);
      const results = range(2 ** 16).map(() => receiver.send(log[0].flow, new Uint8Array(512)));
      await eventually(() => ends() === 1);
      socket.destroy();
      expect([results.indexOf(false) > 10, results.at(-1)]).to.eql([true, false]);
    });

    const CLOSERS = {
      receiver: [({ receiver }) => receiver.close(), 3],
      port: [({ port }) => port.close(), 0],
      manager: [({ managers }) => managers[0].close(), 0],
      'consumer’s port': [({ ports, open }) => ports[1].close() && open(1), 3],
    };
    for (const [what, [close, lastEvents]] of Object.entries(CLOSERS)) {
      it(`ends its connections when the ${what} closes in mid-stream, and its counts add up`, async () => {
        const parts = scheduler({ maxEvents: 4, maxDataBytes: 16 });
        const { server, receiver, tcpPort } = await listen(parts.port);
        const sockets = await Promise.all(range(3).map(() => client(tcpPort)));
        parts.worker.stop();
        for (const socket of sockets) socket.write('x'.repeat(1600));
        await eventually(() => receiver.stats().received === 300);
        close({ ...parts, receiver });
        await Promise.all(sockets.map(({ whenClosed }) => whenClosed));
        parts.worker.start();
        await eventually(() => receiver.stats().connections === 0 && parts.ends() === lastEvents);
        const { received, enqueued, dropped } = receiver.stats();
        expect([received, enqueued + dropped, server.listening]).to.eql([303, 303, true]);
        expect(server.listenerCount('connection')).to.equal(what.startsWith('consumer') ? 1 : 0);
      });
    }

    it('serves its connections on after their server has closed', async () => {
      const { port, log, textOf, ends } = scheduler();
      const { server, receiver, tcpPort } = await listen(port);
      const socket = await client(tcpPort);
      await eventually(() => receiver.stats().connections === 1);
      const closed = once(server.close(), 'close');
      socket.end('late');
      await Promise.all([closed, eventually(() => ends() === 1)]);
      expect(textOf(log[0].flow)).to.equal('late');
    });
  });

  describe('of UDP', () => {
    for (const [type, host] of [
      ['udp4', HOST],
      ['udp6', '[::1]'],
    ]) {
      it(`makes an event of each datagram that fits, and replies to its flow: ${type}`, async () => {
        const errors = [];
        const { port, log } = scheduler({ maxDataBytes: 4 }, noop, {
          onError: ({ message }) => errors.push(message),
        });
        const [source, peer] = [await udp(type), await udp(type)];
        const receiver = receive(port, source, { queue: 'q' });
        for (const text of ['', 'too long', 'fits']) await peer.tell(source, text);
        await eventually(() => log.length === 2);
        const flow = `${host}:${peer.address().port}`;
        expect([log, receiver.send(flow, 'answer')]).to.eql([
          ['', 'fits'].map((text) => ({ flow, text })),
          true,
        ]);
        expect(String((await once(peer, 'message'))[0])).to.equal('answer');
        expect(receiver.stats()).to.include({ received: 3, enqueued: 2, dropped: 1, sent: 1 });
        expect(errors).to.eql(["it takes 8 bytes, and the scheduler's maxDataBytes is 4"]);
      });
    }

    it('has room for the largest datagram by default', async () => {
      const { port, log } = scheduler();
      const [source, peer] = [await udp(), await udp()];
      receive(port, source, { queue: 'q' });
      await peer.tell(source, Buffer.alloc(65_507));
      await eventually(() => log.length === 1);
      expect(log[0].text).to.have.length(65_507);
    });

    it('counts a reply that cannot go out as dropped', async () => {
      const { port } = scheduler();
      const [source, peer] = [await udp(), await udp()];
      const receiver = receive(port, source, { queue: 'q' });
      const flow = `${HOST}:${peer.address().port}`;
      expect([7, 'nobody', `${HOST}:0`, 'not-an-address:9'].map((bad) => receiver.send(bad, 'x'))).to.eql([
        false,
        false,
        false,
        false,
      ]);
      receiver.send(flow, new Uint8Array(70_000));
      await eventually(() => receiver.stats().dropped === 5);
      await new Promise((resolve) => source.connect(peer.address().port, HOST, resolve));
      expect([receiver.send(flow, 'connected'), String((await once(peer, 'message'))[0])]).to.eql([
        true,
        'connected',
      ]);
      source.close();
      expect([receiver.send(flow, 'x'), receiver.stats().sent, receiver.stats().dropped]).to.eql([
        false,
        1,
        6,
      ]);
      receiver.close();
      expect(source.listenerCount('message')).to.equal(0);
    });

    for (const hasOnError of [true, false]) {
      it(`drops a datagram whose flowOf fails, and tells ${hasOnError ? 'onError' : 'a warning'}`, async () => {
        const heard = recorder();
        const { port, log } = scheduler({}, noop, hasOnError ? { onError: heard } : {});
        const source = await udp();
        const receiver = receive(port, source, { queue: 'q', flowOf: (bytes) => JSON.parse(bytes) });
        process.on('warning', heard);
        for (const text of ['{', '-1', '7']) await source.tell(source, text);
        await eventually(() => log.length === 1);
        process.off('warning', heard);
        expect([log[0].flow, receiver.stats().dropped, heard.seen.length]).to.eql([7, 2, hasOnError ? 2 : 1]);
      });
    }

    it('keeps a short queue while there is no room, and shares the room by weight', async () => {
      const { port, log, worker } = scheduler({ maxEvents: 8, maxFlowEvents: 8 });
      const sources = [await udp(), await udp()];
      const receivers = [1, 3].map((weight, i) =>
        receive(port, sources[i], { queue: 'q', weight, flowOf: () => i }),
      );
      worker.stop();
      fill(port, 'q');
      for (const [i, source] of sources.entries()) {
        for (const count of range(300))
          await source.tell(source, String(count)).then(() => count % 50 === 0 && pause(1));
        await eventually(() => receivers[i].stats().received === 300);
      }
      worker.start();
      await eventually(() => log.length === 512);
      expect(log.slice(0, 200).filter(({ flow }) => flow === 1).length).to.be.within(148, 152);
      expect(log.flatMap(({ flow, text }) => (flow === 0 ? Number(text) : []))).to.eql(range(256));
      for (const receiver of receivers) expect(receiver.stats()).to.include({ enqueued: 256, dropped: 44 });
    });
  });

  it('refuses bad input, and attaches nothing', async () => {
    const { port } = scheduler();
    const [server, socket] = [createServer(), await udp()];
    const calls = [
      [() => receive({}, server, { queue: 'q', abortData: '' }), 'port'],
      [() => receive(port, {}, { queue: 'q' }), 'source'],
      [() => receive(port, server), 'options'],
      [() => receive(port, server, { queue: 'q' }), 'abortData'],
      [() => receive(port, server, { queue: 'p', abortData: '' }), 'queue'],
      [() => receive(port, server, { queue: 'q', abortData: '', flowOf: noop }), 'flowOf'],
      [() => receive(port, socket, { queue: 'q', flowOf: 1 }), 'flowOf'],
      [() => receive(port, server, { queue: 'q', abortData: '', weight: 0 }), 'weight'],
      [() => receive(port, server, { queue: 'q', abortData: '', maxUnsentBytes: -1 }), 'maxUnsentBytes'],
      [
        () => receive(scheduler({ maxDataBytes: 0 }).port, server, { queue: 'q', abortData: '' }),
        'maxDataBytes',
      ],
      [() => receive(port, createServer(), { queue: 'q', abortData: '' }).send(0, 5), 'data'],
      [() => receive(port, createServer(), { queue: 'q', abortData: '' }).end(-1), 'flow'],
    ];
    for (const [call, word] of calls) expect(call).to.throw(word);
    port.close();
    expectCode(() => receive(port, server, { queue: 'q', abortData: '' }), 'CLOSED');
    expect([server.listenerCount('connection'), socket.listenerCount('message')]).to.eql([0, 0]);
  });
});
