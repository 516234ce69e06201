import { getEventListeners } from 'node:events';
import { expect } from 'chai';
import { TimerManager } from 'htimer';
import { asyncAdd, asyncCancel, asyncReset } from 'htimer/promises';
import { failureOf, noop, range, settle, team } from '../support/helpers.js';

const codesOf = async (promises) => (await Promise.all(promises.map(failureOf))).map(({ code }) => code);

describe('the remote calls of htimer/promises', () => {
  it('resolve with their results, and leave no listener', async () => {
    const [a, b] = team(2).all();
    const { signal } = new AbortController();
    const answer = (promise) => settle(b, a) ?? promise;
    const id = await answer(asyncAdd(a, 'any', 5, 'run', 'text', { signal, periodMs: 7 }));
    b.manageTime(5);
    expect([b.ran, b.deadline(id)]).to.eql([['text'], 12]);
    expect(await answer(asyncReset(a, id, 9, { signal }))).to.equal('reset');
    expect(await answer(asyncCancel(a, id, { signal }))).to.equal('canceled');
    expect(getEventListeners(signal, 'abort')).to.eql([]);
  });

  it('wait for room in order, with the deadline and the bytes of the call', async () => {
    const [a, b] = team(2, { ringSize: 2 }).all();
    for (const _ of range(2)) a.asyncCancel(b.add(1, noop));
    const bytes = new Uint8Array(1);
    const added = range(9).map((i) => asyncAdd(a, 1, 5, 'run', bytes.fill(i)));
    a.manageTime(3);
    b.process();
    a.process();
    settle(b, a);
    expect((await Promise.all(added)).map((id) => b.deadline(id))).to.eql(range(9).map(() => 5));
    b.manageTime(5);
    expect(b.ran.map(([byte]) => byte)).to.eql(range(9));
  });

  it('refuse to queue more than 65,536 for one worker', async () => {
    const [a, b] = team(2, { ringSize: 1 }).all();
    const id = b.add(1, noop);
    const queued = Promise.all(range(1 + 65_536).map(() => asyncCancel(a, id)));
    expect(await codesOf([asyncCancel(a, id)])).to.eql(['ERR_HTIMER_FULL']);
    b.close();
    settle(a);
    expect(new Set(await queued)).to.eql(new Set(['worker-gone']));
  });

  it('leave no timer behind when they are aborted, sent or not', async () => {
    const [a, b] = team(2, { ringSize: 1 }).all();
    const controller = new AbortController();
    const aborted = range(3).map(() => asyncAdd(a, 1, 5, 'run', 'aborted', controller));
    const kept = asyncAdd(a, 1, 5, 'run', 'kept');
    controller.abort();
    expect(await codesOf(aborted)).to.eql(range(3).map(() => 'ABORT_ERR'));
    settle(b, a);
    b.manageTime(5);
    expect([a.ownerOf(await kept), b.ran]).to.eql([1, ['kept']]);
  });

  it('send the cancel of an aborted add ahead of those that wait', async () => {
    const [a, b] = team(2, { ringSize: 1 }).all();
    const controller = new AbortController();
    const aborted = failureOf(asyncAdd(a, 1, 5, 'run', 'aborted', controller));
    const others = range(9).map(() => asyncAdd(a, 1, 9, 'run', 0));
    controller.abort();
    for (const manager of [b, a, b]) manager.process();
    b.manageTime(5);
    settle(a, b);
    await Promise.all([aborted, ...others]);
    expect(b.ran).to.eql([]);
  });

  it("that wait for 'any' room go to a worker as it attaches", async () => {
    const { group, join } = team(3, { ringSize: 1 });
    const a = new TimerManager({ group, workerId: 0 });
    join(1);
    a.asyncAdd('any', 5, 'run', 0);
    const added = asyncAdd(a, 'any', 5, 'run', 0);
    a.wait(0);
    const c = join(2);
    for (const manager of [a, c, a]) manager.process();
    expect([c.pending, a.ownerOf(await added)]).to.eql([1, 2]);
  });

  it('reject an add that is refused, or whose worker goes while it waits', async () => {
    const [a, b] = team(2, { ringSize: 1 }).all();
    const added = ['unserved', 'run', 'run'].map((handler) => asyncAdd(a, 1, 5, handler, 0));
    b.process();
    a.process();
    b.close();
    settle(a);
    expect(await codesOf(added)).to.eql(
      ['WRONG_WORKER', 'WORKER_GONE', 'WORKER_GONE'].map((code) => `ERR_HTIMER_${code}`),
    );
  });

  it('reject when their own manager closes', async () => {
    const [a] = team(2, { ringSize: 1 }).all();
    const open = range(2).map(() => asyncAdd(a, 1, 5, 'run', 0));
    a.close();
    expect(await codesOf([...open, asyncCancel(a, 0)])).to.eql(range(3).map(() => 'ERR_HTIMER_CLOSED'));
  });
});
