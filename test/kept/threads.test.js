import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { asyncAdd, asyncCancel, asyncReset } from 'htimer/promises';
import { startWorkers } from 'htimer/workers';
import { eventually, range, recorder } from '../support/helpers.js';
import { keptPair } from '../support/kept.js';
import { runSource } from '../support/programs.js';

describe('kept timers in a running program', () => {
  it('cost one thread each if they are poisonous, and the others all run once', async () => {
    const group = createGroup({ workers: 2, handlers: ['run', 'report'], keepTimers: true });
    const [report, restarts] = [recorder(), recorder()];
    const timers = new TimerManager({ group, workerId: 0, handlers: { report } }).start();
    const workers = await startWorkers(group, new URL('../support/workers/poisoned.js', import.meta.url));
    try {
      workers.on('restart', restarts);
      const all = ['before', 'exit', 'between', 'throw', 'after'];
      const heard = all.map(recorder);
      const start = timers.now() + 20;
      for (const [i, data] of all.entries())
        timers.asyncAddAt(1, start + i, 'run', data, heard[i], { notify: true });
      await eventually(
        () =>
          heard.every(({ seen }) => seen.length > 1) && report.seen.length >= 5 && restarts.seen.length >= 2,
      );
      const ends = ['expired', 'worker-gone', 'expired', 'expired', 'expired'];
      expect(heard.map(({ seen }) => seen)).to.eql(ends.map((end) => ['added', end]));
      expect(report.seen).to.have.members(all);
      expect(restarts.seen).to.eql([1, 1]);
    } finally {
      await workers.close();
    }
  });

  it('settle promises that met a death or waited for room, with their ordinary results', async () => {
    const pair = keptPair({ ringSize: 2 });
    const [moved, canceled] = [pair.add(10), pair.add(10)];
    pair.settle();
    const promises = [asyncReset(pair.sender, moved, 50), asyncCancel(pair.sender, canceled)];
    pair.kill();
    promises.push(...range(5).map((i) => asyncAdd(pair.sender, 1, 20 + i, 'run', i)));
    pair.replace();
    pair.settle();
    const [reset, cancel, ...ids] = await Promise.all(promises);
    expect([reset, cancel]).to.eql(['reset', 'canceled']);
    expect(
      pair
        .replace()
        .pendingTimers()
        .map(({ id }) => id),
    ).to.eql([...ids, moved]);
  });

  it("hold a successor's thread, unless they have ref: false", async () => {
    const { code, lines } =
      await runSource(`import { createGroup, markWorkerGone, TimerManager } from 'htimer';
      const group = createGroup({ workers: 1, handlers: ['say'], keepTimers: true });
      const join = () => new TimerManager({ group, handlers: { say: (text) => console.log(text) } });
      const first = join();
      first.asyncAdd(0, 1e6, 'say', 'never', null, { ref: false });
      first.asyncAdd(0, 50, 'say', 'held');
      first.process();
      markWorkerGone(group, 0);
      join().start();`);
    expect([code, lines]).to.eql([0, ['held']]);
  });
});
