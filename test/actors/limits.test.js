import { expect } from 'chai';
import { noop, range } from '../support/helpers.js';
import { expectCut, expectFailure, keysByThread, ownProbes } from './probes.js';

describe('the limits of actors', () => {
  const start = ownProbes();

  /** Makes calls in one go, so that none settles meanwhile. Returns how many each key got in. */
  async function accepted(actors, keys) {
    const calls = keys.map((key) => range(20).map(() => actors.get(key).list()));
    const isTaken = (call) =>
      call.then(
        () => true,
        () => expectCut(call, 'FULL', false).then(() => false),
      );
    const taken = await Promise.all(calls.map((ofKey) => Promise.all(ofKey.map(isTaken))));
    return taken.map((ofKey) => ofKey.filter(Boolean).length);
  }

  it('give a key half of maxPendingCalls on one thread, and take back what has settled', async () => {
    const actors = await start({ maxPendingCalls: 16 });
    for (const _ of range(2)) expect(await accepted(actors, range(6))).to.eql([8, 4, 2, 1, 1, 0]);

    const controller = new AbortController();
    const aborted = range(8).map(() => actors.get(0, { signal: controller.signal }).list().catch(noop));
    controller.abort();
    expect(await accepted(actors, [0])).to.eql([8]);
    await Promise.all(aborted);
  });

  it('give a key a third on two threads, and a thread half', async () => {
    const actors = await start({ threads: 2, maxPendingCalls: 24 });
    const [[a, b, c], [other]] = await keysByThread(actors);
    expect(await accepted(actors, [a, b, c, other])).to.eql([8, 4, 0, 4]);
  });

  it('are 1 MiB for a value by default', async () => {
    const actors = await start();
    const ref = actors.get('big');
    await expectFailure(ref.add('x'.repeat(2 ** 20)), 'RangeError', /the most is 1048576/);
    expect(await ref.add('x'.repeat(2 ** 20 - 16))).to.equal(1);
  });

  it('have a timeoutMs for all calls, which get can set aside', async () => {
    const actors = await start({ timeoutMs: 10 });
    const patient = actors.get('key', { timeoutMs: Infinity });
    const calls = [actors.get('key').steps(['mark'], ['pass', 'gate']), actors.get('key').add('never')];
    const items = patient.list();
    actors.awaitMark();
    await Promise.all(calls.map((call, i) => expectCut(call, 'TimeoutError', i === 0)));
    await actors.get('opener', { timeoutMs: Infinity }).open('gate');
    expect(await items).to.eql(['gate']);
  });
});
