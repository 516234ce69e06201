import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { manual, range } from '../support/helpers.js';
import { runSource } from '../support/programs.js';

const program = (body) => runSource(`import { createGroup, TimerManager } from 'htimer';${body}`);

describe('a started manager', () => {
  it('runs timers at or after their deadlines, and then lets the process end', async () => {
    const { code, lines } = await program(`
      const timers = new TimerManager({ tickMs: 0.01 }).start();
      const hop = (left) => {
        const due = performance.now() + 2;
        timers.add(2, () => {
          if (performance.now() < due) console.log('early');
          if (left > 0) hop(left - 1);
          else console.log('done');
        });
        // Work after arming is what makes Node's own timers early.
        while (performance.now() < due - 1.2);
      };
      hop(100);`);
    expect([code, lines]).to.eql([0, ['done']]);
  });

  it('sleeps through a delay of 2^31 with no warning and no spinning', async () => {
    const { lines, stderr } = await program(`
      const timers = new TimerManager().start();
      timers.add(2 ** 31, () => console.log('ran'));
      const { currentTime } = timers;
      // Once it is stopped, currentTime is the time of its last manage call.
      setTimeout(() => console.log((timers.stop(), timers.currentTime <= currentTime), timers.close().length), 100);`);
    expect([lines, stderr]).to.eql([['true 1'], '']);
  });

  it('turns a throw into an uncaught exception, and goes on', async () => {
    const { lines } = await program(`
      process.on('uncaughtException', (error, origin) => console.log(error.message, origin));
      const timers = new TimerManager().start();
      timers.add(1, () => { throw new Error('thrown'); });
      timers.add(1, () => console.log('ran'));`);
    expect(lines).to.eql(['thrown uncaughtException', 'ran']);
  });

  it('holds the process in a group, unless it is unref’d', async () => {
    const { code, lines } = await program(`
      const timers = new TimerManager({ group: createGroup({ workers: 2 }) }).unref().ref().start();
      timers.add(1e6, () => {});
      setTimeout(() => console.log('alive', timers.unref() === timers), 50).unref();`);
    expect([code, lines]).to.eql([0, ['alive true']]);
  });

  it('lets I/O in while a million timers are due at once', async () => {
    const timers = new TimerManager();
    const counts = { runs: 0, turns: 0 };
    const run = () => counts.runs++;
    for (const _ of range(1e6)) timers.addAt(timers.currentTime + 1, run);
    await pause(3);
    timers.start();
    for (let seen = 0; counts.runs < 1e6; seen = counts.runs) {
      await new Promise(setImmediate);
      if (counts.runs > seen) counts.turns++;
    }
    expect(counts.turns).to.be.above(3);
  });

  it('shows callbacks no store, whoever started it or armed them', async () => {
    const storage = new AsyncLocalStorage();
    const group = createGroup({ workers: 2 });
    const [a, b] = range(2).map(() => storage.run('start', () => new TimerManager({ group }).start()));
    const seenBy = (arm) =>
      new Promise((resolve) => storage.run('request', arm, () => resolve(storage.getStore())));
    const seen = [
      await seenBy((done) => a.add(2, done)),
      await seenBy((done) => a.add(-1, done)),
      await seenBy((done) => a.asyncAdd(1, 1, null, 0, done, { notify: true })),
    ];
    for (const timers of [a, b]) timers.close();
    storage.disable();
    expect(seen).to.eql([undefined, undefined, undefined]);
  });

  it('answers a request to a worker that is gone, also from its sleep', async () => {
    const group = createGroup({ workers: 2 });
    const [a, b] = range(2).map(() => new TimerManager({ group }).start());
    const id = b.add(1e6, expect.fail);
    b.close();
    await pause(10);
    expect(await new Promise((resolve) => a.asyncCancel(id, resolve))).to.equal('worker-gone');
    a.close();
  });

  it('with the manual clock runs what is due, and leaves time alone', async () => {
    const timers = manual().start();
    timers.add(1, expect.fail);
    await new Promise((resolve) => timers.add(0, resolve));
    await pause(5);
    expect([timers.currentTime, timers.close().length]).to.eql([0, 1]);
  });
});
