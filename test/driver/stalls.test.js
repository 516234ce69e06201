import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { eventually, noop, range, recorder, stall } from '../support/helpers.js';
import { runSource } from '../support/programs.js';
import { spawn, stopThreads } from '../support/threads.js';

const program = (body) => runSource(`import { createGroup, TimerManager } from 'htimer';${body}`);

describe('a started manager under load', () => {
  afterEach(stopThreads);

  it('runs no timer whose reset waited in a ring through a stall', async () => {
    const group = createGroup({ workers: 2, ringSize: 4096 });
    const [target, sender] = range(2).map(() => new TimerManager({ group }));
    const ran = recorder();
    const due = target.start().now() + 400;
    const ids = range(4000).map(() => target.addAt(due, ran));
    await pause(1);
    for (const id of ids) sender.asyncReset(id, 60_000);
    stall(due - target.now() + 20);
    await new Promise((resolve) => target.add(5, resolve));
    expect([ran.seen.length, target.close().length]).to.eql([0, 4000]);
  });

  const phases = {
    'a timer of Node': (stallNow) => setTimeout(stallNow, 1),
    'an immediate': (stallNow) => setImmediate(stallNow),
    'a socket’s listener': (stallNow, socket) => socket.once('data', stallNow),
    'its own callback': (stallNow, _, timers) => timers.add(1, stallNow),
  };
  for (const [phase, arrange] of Object.entries(phases)) {
    it(`lets the loop read its sockets before overdue timers, after a stall in ${phase}`, async () => {
      const timers = new TimerManager().start();
      const expired = recorder();
      const sockets = [];
      const server = createServer((socket) => {
        const id = timers.add(400, expired);
        sockets.push(socket.on('data', () => timers.reset(id, 400)).on('error', noop));
      });
      try {
        await once(server.listen(0, '127.0.0.1'), 'listening');
        spawn('chatter', 'chatter', { port: server.address().port, connections: 20 });
        await eventually(() => sockets.length === 20);
        await new Promise((resolve) => arrange(() => resolve(stall(500)), sockets[0], timers));
        await pause(30);
        expect([expired.seen.length, timers.pending]).to.eql([0, 20]);
      } finally {
        for (const open of [timers, server]) open.close();
      }
    });
  }

  it('gives the loop a turn after a few slow callbacks, also behind quick ones', async () => {
    const timers = new TimerManager();
    const counts = { runs: 0, most: 0 };
    for (const _ of range(500)) timers.addAt(0, noop);
    for (const _ of range(30)) timers.addAt(0, () => stall(2, counts.runs++));
    timers.start();
    for (let seen = 0; counts.runs < 30; seen = counts.runs) {
      await new Promise(setImmediate);
      counts.most = Math.max(counts.most, counts.runs - seen);
    }
    expect(counts.most).to.be.within(1, 4);
  });

  for (const [how, arm] of [
    ['is unref’d', 'timers.unref().add(0, run, 0, { periodMs: 0.01 })'],
    ['has only timers with ref: false', 'timers.add(0, run, 0, { periodMs: 0.01, ref: false })'],
  ]) {
    it(`keeps up when it ${how}, and still lets the process end`, async () => {
      const { code, lines } = await program(`
        const timers = new TimerManager().start();
        const alive = setTimeout(console.log, 15_000, 'behind');
        let runs = 0;
        function run() {
          if (++runs === 50_000) console.log('kept up', clearTimeout(alive));
          // From here on it never has a moment of rest.
          if (runs > 50_000) for (const end = performance.now() + 1; performance.now() < end; );
        }
        ${arm};`);
      expect([code, lines]).to.eql([0, ['kept up undefined']]);
    });
  }

  it('holds the process for a timer with a ref, beside earlier and later ones with none', async () => {
    const { code, lines } = await program(`
      const timers = new TimerManager({ handlers: { never() {} } }).start();
      timers.add(20, console.log, 'in time', { ref: false });
      timers.add(1e6, console.log, 'never', { ref: false });
      timers.asyncAdd(0, 1e6, 'never', 0, null, { ref: false });
      const far = timers.add(1e6, console.log);
      setImmediate(() => timers.cancel(far));
      setImmediate(() => setImmediate(() => timers.add(60, () => console.log('held'))));`);
    expect([code, lines.map((line) => line.replace(/ \d+$/, ''))]).to.eql([0, ['in time', 'held']]);
  });

  it('holds the process for its requests to itself, while a timer with no ref is due', async () => {
    const { code, lines } = await program(`import { asyncAdd } from 'htimer/promises';
      const timers = new TimerManager({ handlers: { run() {} } }).start();
      timers.add(1, () => {}, 0, { ref: false, periodMs: 1 });
      for (let i = 0; i < 50; i++) await new Promise((resolve) => setTimeout(resolve, 3)).then(() => asyncAdd(timers, 0, 0, 'run', 1));
      console.log('done');`);
    expect([code, lines]).to.eql([0, ['done']]);
  });

  for (const missing of ['setImmediate', 'MessageChannel']) {
    it(`hears messages and runs timers with no ${missing}`, async () => {
      const { code, lines } = await runSource(`
        delete globalThis.${missing};
        const { closeGroup, createGroup, TimerManager } = await import('htimer');
        const alive = setTimeout(() => {}, 20_000);
        const group = createGroup({ workers: 2, handlers: ['run'] });
        const run = (data) => console.log(data, closeGroup(group), clearTimeout(alive));
        new TimerManager({ group, handlers: { run } }).start();
        const sender = new TimerManager({ group });
        setTimeout(() => sender.asyncAdd(0, 1, 'run', 'ran'), 30);`);
      expect([code, lines]).to.eql([0, ['ran undefined undefined']]);
    });
  }
});
