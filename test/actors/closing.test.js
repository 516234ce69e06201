import { expect } from 'chai';
import { range } from '../support/helpers.js';
import {
  catchWarnings,
  expectCut,
  expectFailure,
  FRAGILE,
  failLoads,
  keysByThread,
  ownProbes,
} from './probes.js';

describe('closing actors', () => {
  const start = ownProbes();
  const warnings = catchWarnings();
  const counts = (length) => range(length).map((i) => i + 1);

  it('refuses new calls, finishes the accepted ones, awaits each onEnd and drops the timers', async () => {
    const actors = await start({ threads: 2 });
    await expectFailure(actors.close({ timeoutMs: -1 }), 'RangeError', /^timeoutMs must/);
    await expectFailure(actors.close({ timeout: 1 }), 'TypeError', /not an option/);
    await actors.get('slow').plan('slow', 'onEnd', 'sleep');
    await actors.get('fails').plan('fails', 'onEnd', 'reject');
    const calls = [
      actors.get('slow').addLater('a', 10),
      actors.get('new').add('a'),
      actors.get('ends').finish(),
      actors.get('timer').steps(['arm', 'say', 60_000], ['hold'], ['arm', 'ring', 0], ['sleep', 5]),
    ];
    const closed = actors[Symbol.asyncDispose]();
    actors.release();
    await expectCut(actors.get('slow').add('b'), 'CLOSED', false);
    await Promise.all([closed, actors.close()]);
    expect(await Promise.all(calls)).to.eql([1, 1, 1, undefined]);
    expect(['slow', 'new', 'ends'].map(actors.notesOf)).to.eql(
      ['closed 1', 'closed 1', 'ended 1'].map((end) => ['start', `end ${end}`]),
    );
    expect(actors.notesOf('timer')).to.eql(['start', 'holding', 'end closed 0']);
    expect(actors.errorsOf('fails').map(({ message }) => message)).to.eql(['planned']);
    expect(actors.stats()).to.eql({ actors: 0, pendingCalls: 0, restarts: 0 });
    await expectCut(actors.get('slow').add('c'), 'CLOSED', false);
  });

  it('ends an instance only after its last call, wherever its calls are on their way', async () => {
    const actors = await start();
    await Promise.all(['small', 'large'].map((key) => actors.get(key).list()));
    // `end` leaves a turn in the key's queue, which the calls below come behind.
    const renewed = actors.get('renewed');
    const early = [renewed.steps(['sleep', 5], ['end']), renewed.pass('gate')];
    await actors.notes('renewed', 4);
    const held = actors.get('holder').hold();
    await actors.notes('holder', 2);
    const text = 'x'.repeat(40_000);
    const calls = [
      range(500).map((i) => actors.get('small').add(i)),
      range(20).map(() => actors.get('large').add(text)),
      [
        early[1],
        renewed.add('b'),
        actors
          .get('holder')
          .open('gate')
          .then(() => 3),
      ],
    ];
    const closed = actors.close();
    actors.release();
    await Promise.all([closed, held, early[0]]);
    expect(await Promise.all(calls.map((ofKey) => Promise.all(ofKey)))).to.eql([500, 20, 3].map(counts));
    expect(actors.notesOf('small')).to.eql(['start', 'end closed 500']);
    expect(actors.notesOf('large')).to.eql(['start', 'end closed 20']);
    expect(actors.notesOf('renewed').slice(2)).to.eql(['start', 'waiting', 'end closed 2']);
  });

  it('lets the calls that wait for room come first', async () => {
    const actors = await start();
    const ref = actors.get('key');
    await ref.list();
    const held = ref.steps(['mark'], ['hold']);
    actors.awaitMark();
    // The channel has room for fewer than half of these.
    const calls = range(40).map(() => ref.add(new Uint8Array(1_000_000)));
    const closed = actors.close();
    actors.release();
    await Promise.all([closed, held]);
    expect(await Promise.all(calls)).to.eql(counts(40));
    expect(actors.notesOf('key')).to.eql(['start', 'holding', 'end closed 40']);
  });

  it('finishes the calls on a replacement if a thread dies meanwhile', async () => {
    const actors = await start();
    const ref = actors.get('key');
    const text = 'x'.repeat(40_000);
    const [deadly, ...calls] = [ref.exit(), ...range(20).map(() => ref.add(text))];
    await Promise.all([actors.close(), expectCut(deadly, 'WORKER_GONE', true)]);
    expect(await Promise.all(calls)).to.eql(counts(20));
    expect(actors.notesOf('key')).to.eql(['start', 'start', 'end closed 20']);
  });

  it('awaits the onEnd of an instance that a replacement has made before the caller heard from it', async () => {
    const actors = await start();
    await actors.get('key').arm('mark', 300);
    await expectCut(actors.get('other').exit(), 'WORKER_GONE', true);
    await new Promise((resolve) => setTimeout(resolve, 10));
    actors.awaitMark();
    expect((await actors.stop()).unsaved).to.equal(0);
    expect(actors.notesOf('key').at(-1)).to.equal('end closed 0');
  });

  it('does not wait for a replacement that has nothing to do', async () => {
    const failures = failLoads(0);
    const actors = await start({}, FRAGILE);
    await actors.get('key').plan('key', 'onEnd', 'exit');
    failures[0] = 2 ** 30;
    await actors.close({ timeoutMs: Infinity });
    expect(actors.notesOf('key')).to.eql(['start']);
    expect(warnings).to.include('HTIMER_WORKER_DIED');
  });

  it("does not wait for a withdrawn call that lies in a dead thread's channel", async () => {
    const failures = failLoads(0);
    const actors = await start({}, FRAGILE);
    failures[0] = 2 ** 30;
    const deadly = actors.get('key').steps(['hold'], ['exit']);
    await actors.notes('key', 2);
    await expectCut(actors.get('key', { timeoutMs: 1 }).list(), 'TimeoutError', false);
    actors.release();
    await expectCut(deadly, 'WORKER_GONE', true);
    expect(await actors.close({ timeoutMs: Infinity })).to.equal(undefined);
  });

  it('rejects what is left after timeoutMs, and what is stuck keeps no other from its onEnd', async () => {
    const actors = await start({ threads: 2 });
    const [[awaits, free], [blocks]] = await keysByThread(actors);
    const begun = [actors.get(awaits).hang(), actors.get(blocks).hold()];
    await Promise.all([actors.notes(awaits, 2), actors.notes(blocks, 2)]);
    const text = 'x'.repeat(40_000);
    const waiting = [awaits, blocks].map((key) => actors.get(key).add(text));
    await Promise.all([
      actors.close({ timeoutMs: 400 }),
      ...begun.map((call) => expectCut(call, 'CLOSED', true)),
      ...waiting.map((call) => expectCut(call, 'CLOSED', false)),
    ]);
    expect(actors.notesOf(free)).to.eql(['start', 'end closed 0']);
    expect(warnings).to.include('HTIMER_CUT_SHORT');
    expect(actors.stats()).to.eql({ actors: 0, pendingCalls: 0, restarts: 0 });
  });
});
