import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort, schedulerStats } from 'htimer/events';
import { receive } from 'htimer/sockets';
import { startWorkers } from 'htimer/workers';
import { eventually, range } from '../support/helpers.js';
import { randomSource } from '../support/random.js';
import { client, HOST } from '../support/sockets.js';

describe('an echo through an ordered stage on other threads', () => {
  let parts;

  beforeEach(async () => {
    const group = createGroup({ workers: 3, handlers: ['die'] });
    const queues = {
      echo: { schedule: 'ordered', workers: [1, 2] },
      reply: { schedule: 'pinned', workers: [0] },
    };
    const scheduler = createScheduler(group, { queues, maxEvents: 32, maxDataBytes: 256 });
    const timers = new TimerManager({ group, workerId: 0 }).start();
    const reply = ({ flow, data }) => (data.length > 0 ? receiver.send(flow, data) : receiver.end(flow));
    const port = new EventPort(timers, scheduler, { handlers: { reply } });
    const server = createServer({ allowHalfOpen: true });
    const receiver = receive(port, server, { queue: 'echo', abortData: '' });
    const workers = await startWorkers(group, new URL('../support/workers/echo.js', import.meta.url), {
      data: scheduler,
    });
    await once(server.listen(0, HOST), 'listening');
    parts = { scheduler, timers, port, server, receiver, workers, tcpPort: server.address().port };
  });

  afterEach(async () => {
    await parts.workers.close();
    await new Promise((resolve) => parts.server.close(resolve));
  });

  function bytesFor(seed, length) {
    const random = randomSource(seed);
    return Buffer.from(new Uint8Array(length).map(() => random() * 256));
  }

  it('gives each of 200 connections its own bytes back, though the scheduler is mostly full', async () => {
    const { receiver, tcpPort } = parts;
    const start = performance.now();
    const echoes = range(200).map(async (seed) => {
      const sent = bytesFor(seed, 20_000 + 100 * seed);
      const socket = await client(tcpPort);
      for (let from = 0; from < sent.length; from += 7001)
        await new Promise((resolve) => socket.write(sent.subarray(from, from + 7001), resolve));
      return sent.equals(await socket.end().whenClosed);
    });
    expect((await Promise.all(echoes)).filter(Boolean)).to.have.length(200);
    await eventually(() => receiver.stats().connections === 0);
    const { received, enqueued, sent, dropped, pausedMs } = receiver.stats();
    expect([enqueued, sent, dropped]).to.eql([received, received - 200, 0]);
    expect(pausedMs)
      .to.be.above(0)
      .and.below(performance.now() - start);
  });

  it('lets no connection go on with a gap when a worker dies, and then serves new ones', async () => {
    const { scheduler, timers, port, receiver, workers, tcpPort } = parts;
    const sent = bytesFor(1, 3_000_000);
    const [silent, ...busy] = await Promise.all(range(11).map(() => client(tcpPort)));
    for (const socket of busy) socket.write(sent);
    await eventually(() => busy.every((socket) => socket.bytesRead > 0));
    timers.asyncAdd(1, 0, 'die', 0);
    await once(workers, 'restart');
    for (const heard of await Promise.all(busy.map(({ whenClosed }) => whenClosed))) {
      expect([heard.length < sent.length, heard.equals(sent.subarray(0, heard.length))]).to.eql([true, true]);
    }
    expect(String(await silent.end('still here').whenClosed)).to.equal('still here');
    await eventually(() => receiver.stats().connections === 0);
    await port.idle();
    expect(schedulerStats(scheduler)[0].enqueued).to.equal(receiver.stats().enqueued);
  });
});
