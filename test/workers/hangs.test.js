import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { groupStats } from 'htimer';
import { eventually, stall } from '../support/helpers.js';
import { supervision } from '../support/workers/supervision.js';

const DRIVES = ['start', 'wait', 'poll'];

describe('hangMs', () => {
  const { start, warnings } = supervision();

  it('replaces a thread that spins or starves its event loop, however it is driven', async () => {
    const cases = [...DRIVES.map((drive) => [drive, 'spin']), ['start', 'starve']];
    const codes = cases.map(async ([drive, name]) => {
      const { workers, act } = await start({ drive }, { hangMs: 400 });
      act(name);
      return (await once(workers, 'restart'))[1].code;
    });
    expect(await Promise.all(codes)).to.eql(cases.map(() => 'ERR_HTIMER_WORKER_HUNG'));
  });

  it('spares a thread that is asleep, polling or not driven, also when the supervisor stalls', async () => {
    const rigs = await Promise.all([...DRIVES, 'seldom'].map((drive) => start({ drive }, { hangMs: 400 })));
    stall(500);
    await delay(700);
    expect([warnings, rigs.map(({ count }) => count('lives'))]).to.eql([[], [1, 1, 1, 1]]);
  });

  it('spares one long manage call of short timers, results or events', async () => {
    const busy = ['timers', 'results', 'events'].map(async (kind) => {
      const { act, count } = await start({ drive: 'wait', hasQueues: true }, { hangMs: 400 });
      act(kind);
      await eventually(() => count('briefs') === 100 || warnings.length > 0);
    });
    await Promise.all(busy);
    expect(warnings).to.eql([]);
  });

  it('reports a thread in a native call, and replaces it only once it has stopped', async () => {
    const { group, workers, act, count } = await start({}, { hangMs: 300 });
    const restarted = once(workers, 'restart');
    act('native');
    await eventually(() => warnings.length > 0);
    expect(warnings[0]).to.match(/^HTIMER_WORKER_STUCK: worker 1 .*hangMs.*native call/);
    expect([count('lives'), groupStats(group)[1].attached]).to.eql([1, true]);
    expect((await restarted)[1].code).to.equal('ERR_HTIMER_WORKER_HUNG');
  });
});
