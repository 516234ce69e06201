import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { closeGroup, groupStats, markWorkerGone, TimerManager, watchWorker } from 'htimer';
import { noop, range, recorder, settle, team } from '../support/helpers.js';
import { node, runSource } from '../support/programs.js';

/** A thread that takes worker id 1, and then runs some code. */
const holder = (group, code) =>
  new Worker(
    `import('htimer').then(({ TimerManager }) => {
      const { workerData: group, parentPort } = require('node:worker_threads');
      const timers = new TimerManager({ group, workerId: 1 });
      ${code};
    })`,
    { eval: true, workerData: group },
  );

describe('watchWorker, given a Worker that has exited', () => {
  it('frees its id', async () => {
    const { group } = team(2);
    const dead = holder(group, '');
    await once(dead, 'exit');
    expect(groupStats(group)[1].attached, 'the exit alone frees it').to.equal(false);
    watchWorker(group, 1, dead);
    expect(new TimerManager({ group, workerId: 1 }).close()).to.eql([]);
    new TimerManager({ group, workerId: 1 });
    expect(() => new TimerManager({ group, workerId: 1 })).to.throw(/markWorkerGone/);
  });

  it('leaves a replacement alone, also if that Worker was never seen', async () => {
    const { group } = team(2);
    const dead = holder(group, 'timers.close()');
    await once(dead, 'exit');
    const replacement = holder(group, 'timers.start(); parentPort.postMessage(0)');
    await once(replacement, 'message');
    for (const worker of [dead, { threadId: -1, once: noop }]) watchWorker(group, 1, worker);
    const { attached } = groupStats(group)[1];
    await replacement.terminate();
    expect(attached).to.equal(true);
  });
});

describe('an error names its cause', () => {
  const closers = {
    closeGroup: (group) => closeGroup(group),
    'marked it gone': (group) => markWorkerGone(group, 0),
    'closed. Make a new one': (_, timers) => timers.close(),
  };
  for (const [words, close] of Object.entries(closers)) {
    it(`when an add finds its manager closed: ${words}`, () => {
      const { group, join } = team(1);
      const timers = join(0);
      close(group, timers);
      expect(() => timers.add(1, noop)).to.throw(words);
      expect(() => timers.asyncCancel(0)).to.throw(words);
    });
  }

  it('when a group has been to another process', () => {
    const group = JSON.parse(JSON.stringify(team(1).group));
    expect(() => new TimerManager({ group })).to.throw('forked process');
  });

  it('when the host refuses the addresses of a large group', async () => {
    const { lines } = await runSource(`import { createGroup } from 'htimer';
      globalThis.SharedArrayBuffer = function () { throw new RangeError('Array buffer allocation failed'); };
      try { createGroup({ workers: 128 }); } catch (error) { console.log(String(error)); }`);
    expect(lines.join()).to.match(/^RangeError: .* 14\d\d MB .*workers, ringSize or maxDataBytes/);
  });
});

describe('a sender that never polls', () => {
  it('is refused before the results from a worker that is gone can pile up, and loses none', () => {
    const { group, join, all } = team(2);
    const [a, b] = all();
    const heard = recorder();
    const id = b.add(1, noop);
    b.close();
    let accepted = range(5000).filter(() => a.asyncCancel(id, heard)).length;
    for (const _ of range(5)) {
      join(1);
      accepted += range(5000).filter(() => a.asyncCancel(id, heard)).length;
      markWorkerGone(group, 1);
    }
    settle(a);
    expect([accepted, heard.seen.length, a.asyncCancel(id, heard)]).to.eql([2048, 2048, true]);
  });
});

describe('where an exit may be reported before the thread has stopped', () => {
  it('a successor waits until the old manager has let go, or for a while', async () => {
    const { lines, stderr } = await node('test/support/workers/early-exit.js');
    expect(lines, stderr).to.eql(['let go first', 'attached', 'attached']);
  });
});
