import { createRequire } from 'node:module';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { closeGroup, groupStats, TimerManager } from 'htimer';
import { closed, sleep } from 'htimer/promises';
import { failureOf, manual, noop, range, team } from '../support/helpers.js';

describe('a manager', () => {
  it('lists its pending timers in deadline order, and changes nothing', () => {
    const timers = manual();
    const order = [];
    const ids = [5000, 10, 70, 10, 3].map((delay, i) => timers.add(delay, (arg) => order.push(arg), i));
    timers.cancel(ids[4]);
    timers.reset(ids[2], 9000);
    const expected = [
      [1, 10],
      [3, 10],
      [0, 5000],
      [2, 9000],
    ].map(([arg, deadline]) => ({ id: ids[arg], deadline, arg }));
    expect(range(2).map(() => timers.pendingTimers())).to.eql([expected, expected]);
    timers.manageTime(9000);
    expect([order, timers.pendingTimers()]).to.eql([[1, 3, 0, 2], []]);
  });

  it('gives its own row of the statistics, also when it is alone', () => {
    const { group, join } = team(2);
    const [member, lone] = [join(1), manual()];
    for (const timers of [member, lone]) timers.add(1, noop);
    expect([member.stats(), lone.stats()]).to.eql([groupStats(group)[1], { ...member.stats(), workerId: 0 }]);
    expect(lone.stats()).to.include({ attached: true, added: 1, pending: 1 });
  });

  it('is closed by using, and then lists nothing', () => {
    const timers = manual();
    timers.add(1, noop);
    timers[Symbol.dispose]();
    expect([timers.closed, timers.pendingTimers(), timers.stats().attached]).to.eql([true, [], false]);
  });

  it('prints as a few lines, and so does its group', () => {
    const { group, join } = team(2);
    const timers = join(1);
    timers.add(1, noop);
    const [manager, shared] = [timers, group].map((value) =>
      inspect(value, { breakLength: Infinity, compact: true }),
    );
    expect(manager).to.equal(
      'TimerManager { workerId: 1, workers: 2, pending: 1, currentTime: 0, closed: false }',
    );
    expect(shared).to.match(
      /^TimerGroup \{ workers: 2, tickMs: 1, .*'unserved' \].{0,70}, monitor: false \}$/,
    );
    expect(inspect(TimerManager.prototype)).to.equal('{}');
  });
});

describe('closed', () => {
  it('resolves on a close from anywhere, before or after the call, and rejects on an abort', async () => {
    const { group, all } = team(2);
    const [a, b] = all();
    const controller = new AbortController();
    const aborted = failureOf(closed(a, controller));
    const both = [closed(a), closed(b.start())];
    controller.abort();
    a.close();
    closeGroup(group);
    await Promise.all([...both, closed(a)]);
    expect((await aborted).name).to.equal('AbortError');
  });
});

describe('two copies of htimer', () => {
  const require = createRequire(import.meta.url);

  it("work with each other's managers and groups", async () => {
    const other = { ...require('../../dist/cjs/index.js'), ...require('../../dist/cjs/promises.js') };
    const ours = team(2);
    const timers = [ours.join(0), new other.TimerManager({ group: ours.group })];
    const slept = [other.sleep(timers[0], 5), sleep(timers[1], 5)];
    expect([other.TimerManager === TimerManager, ...timers.map((one) => one.manageTime(5))]).to.eql([
      false,
      1,
      1,
    ]);
    await Promise.all(slept);
  });

  it('say why not, if they are of different releases', async () => {
    expect((await failureOf(sleep({ manageTime: noop }, 1))).message).to.include('another release');
  });
});
