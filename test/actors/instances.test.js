import { expect } from 'chai';
import { eventually, failureOf, range } from '../support/helpers.js';
import Probe from './classes/probe.js';
import { expectFailure, shareProbes } from './probes.js';

const LONG_MS = 60_000;
const USES = [['emit', 'late'], ['setTimer', 'ring', 0], ['clearTimer', 'ring'], ['end']];

describe("an actor's instance", () => {
  let actors;
  shareProbes({}, (started) => (actors = started));
  const plan = (...args) => actors.get('planner').plan(...args);
  /** Resolves once the timers of this thread that were due within `ms` have run. */
  async function outwait(ms) {
    const count = actors.notesOf('clock').length || 1;
    await actors.get('clock').arm('ring', ms + 2);
    await actors.notes('clock', count + 1);
  }

  it('cannot be made with new', () => {
    expect(() => new Probe()).to.throw(TypeError, /startActors/);
  });

  it('emits in order, and ahead of its reply', async () => {
    await Promise.all(['a', 'b'].map((key) => actors.get(key).say(...range(2000), undefined)));
    for (const key of ['a', 'b']) expect(actors.notesOf(key)).to.eql(['start', ...range(2000), undefined]);
  });

  it('counts in stats from its first call to its end', async () => {
    const before = actors.stats().actors;
    await Promise.all(range(50).map((key) => actors.get(key).add('a')));
    expect(actors.stats()).to.eql({ actors: before + 50, pendingCalls: 0, restarts: 0 });
    await Promise.all(range(50).map((key) => actors.get(key).finish()));
    expect(actors.stats().actors).to.equal(before);
  });

  describe('timers', () => {
    it('run their method once on the same instance, with its arguments, and not early', async () => {
      const start = performance.now();
      await actors.get('once').steps(['add', 'a'], ['arm', 'ring', 20, new Date(5), undefined]);
      await actors.notes('once', 2);
      expect(performance.now() - start).to.be.at.least(19);
      await outwait(20);
      expect(actors.notesOf('once')).to.eql(['start', ['ring', 1, new Date(5), undefined]]);
    });

    it('are one for each method, which moves either way and takes the new arguments', async () => {
      await actors
        .get('sooner')
        .steps(['arm', 'ring', LONG_MS, 'old'], ['arm', 'ring', 1], ['arm', 'say', 5, 'b']);
      await actors.get('later').steps(['arm', 'ring', 1], ['arm', 'ring', LONG_MS]);
      await outwait(5);
      expect(await actors.notes('sooner', 3)).to.eql(['start', ['ring', 0], 'b']);
      expect(actors.notesOf('later')).to.eql(['start']);
    });

    it('wait for the method under way, which can still clear or move them', async () => {
      const due = [
        ['arm', 'ring', 0],
        ['sleep', 10],
      ];
      await Promise.all([
        actors.get('waits').steps(...due, ['add', 'a']),
        actors.get('cleared').steps(...due, ['disarm', 'ring'], ['disarm', 'ring']),
        actors.get('moved').steps(...due, ['arm', 'ring', LONG_MS]),
      ]);
      await outwait(0);
      expect(await actors.notes('waits', 2)).to.eql(['start', ['ring', 1]]);
      expect([actors.notesOf('cleared'), actors.notesOf('moved')]).to.eql([['start'], ['start']]);
    });

    it('hold the calls back while their method awaits', async () => {
      await actors.get('holds').arm('pass', 0, 'holds');
      await actors.notes('holds', 2);
      const [items] = await Promise.all([actors.get('holds').list(), actors.get('opener').open('holds')]);
      expect(items).to.eql(['holds']);
    });

    it('can be armed by their own method', async () => {
      await actors.get('again').countDown(3);
      expect(await actors.notes('again', 5)).to.eql(['start', 3, 2, 1, 0]);
    });

    it("tell a throw as an 'error' with the key, and the state stays", async () => {
      await actors.get('throws').steps(['add', 'a'], ['arm', 'failInDetail', 0], ['arm', 'failLater', 0]);
      const errors = await actors.errors('throws', 2);
      expect(errors.map(({ code, cause }) => `${code} ${cause.code}`)).to.eql(
        Array(2).fill('E_OUTER E_INNER'),
      );
      expect(await actors.get('throws').list()).to.eql(['a']);
    });

    it('stay as they were if a move is refused', async () => {
      await failureOf(actors.get('refused').steps(['arm', 'ring', 1, 'first'], ['armProduced', 'function']));
      expect(await actors.notes('refused', 2)).to.eql(['start', ['ring', 0, 'first']]);
    });
  });

  describe('end', () => {
    it('lets the method finish, and gives the calls behind it a new instance', async () => {
      const ref = actors.get('ends');
      expect(await Promise.all([ref.add('a'), ref.finish(), ref.add('b'), ref.list()])).to.eql([
        1,
        2,
        1,
        ['b'],
      ]);
      expect(actors.notesOf('ends')).to.eql(['start', 'end ended 2', 'start']);
    });

    it('drops the timers that are due, and lets none be set afterwards', async () => {
      const steps = [['arm', 'ring', 0], ['sleep', 5], ['end'], ['end'], ['arm', 'say', 0, 'x']];
      expect((await failureOf(actors.get('drops').steps(...steps))).message).to.match(/has called end\(\)/);
      await outwait(0);
      expect(actors.notesOf('drops')).to.eql(['start', 'end ended 0']);
    });

    it('holds though the method then throws', async () => {
      expect(await failureOf(actors.get('both').steps(['end'], ['fail', 7]))).to.equal(7);
      expect(actors.notesOf('both')).to.eql(['start', 'end ended 0']);
    });

    it("works in a timer's method, and between methods", async () => {
      await actors.get('by timer').arm('finish', 0);
      await actors.get('between').remember();
      await actors.get('other').useRemembered('between', ['setTimer', 'ring', 0], ['end']);
      await outwait(0);
      expect(await actors.notes('by timer', 2)).to.eql(['start', 'end ended 1']);
      expect(actors.notesOf('between')).to.eql(['start', 'end ended 0']);
    });

    it('lets the instance be collected, though it had a timer and a signal', async () => {
      await actors.get('kept').watch();
      await actors.get('freed').steps(['watch'], ['watchSignal'], ['arm', 'ring', LONG_MS], ['end']);
      await outwait(0);
      expect(await actors.get('other').survivors()).to.equal(1);
    });

    it('aborts the signal', async () => {
      expect(await actors.get('signal').watchSignal()).to.equal(false);
      await actors.get('signal').finish();
      expect(await actors.get('watcher').pass('aborted signal')).to.equal(1);
    });

    it('leaves the old instance no way to act, on its successor either', async () => {
      await actors.get('old').steps(['remember'], ['end']);
      const busy = actors.get('old').steps(['arm', 'ring', 0, 'new'], ['pass', 'old']);
      await actors.notes('old', 4);
      const outcomes = await actors.get('other').useRemembered('old', ...USES);
      expect(outcomes).to.eql([true, 'ERR_HTIMER_CLOSED', 'ERR_HTIMER_CLOSED', 'done', 'done']);
      await Promise.all([busy, actors.get('other').open('old')]);
      expect((await actors.notes('old', 5)).slice(2)).to.eql(['start', 'waiting', ['ring', 1, 'new']]);
    });
  });

  describe('hooks', () => {
    it('are awaited: the method waits for onStart, and the reply and the next call for onEnd', async () => {
      await Promise.all([plan('async', 'onStart', 'sleep'), plan('async', 'onEnd', 'sleep')]);
      const ref = actors.get('async');
      const [, atReply] = await Promise.all([
        ref.say('method'),
        ref.finish().then(() => actors.notesOf('async')),
        ref.say('next'),
      ]);
      expect(atReply).to.include('end ended 1');
      expect(actors.notesOf('async')).to.eql(['start', 'method', 'end ended 1', 'start', 'next']);
    });

    for (const [step, act] of [
      ['constructor', 'throw'],
      ['onStart', 'throw'],
      ['onStart', 'reject'],
    ]) {
      it(`a ${act} of ${step} costs that call, with no onEnd, and the next tries anew`, async () => {
        const key = `${step} ${act}`;
        await plan(key, step, act);
        const before = actors.stats().actors;
        const calls = [actors.get(key).say('first'), actors.get(key).say('second')];
        await Promise.all([expectFailure(calls[0], 'Error', /^planned$/), calls[1]]);
        expect([actors.notesOf(key), actors.errorsOf(key)]).to.eql([['start', 'second'], []]);
        expect(actors.stats().actors).to.equal(before + 1);
      });
    }

    for (const act of ['throw', 'reject']) {
      it(`a ${act} of onEnd is an 'error', and rejects the call that has waited for it`, async () => {
        const key = `onEnd ${act}`;
        await plan(key, 'onEnd', act);
        expect((await failureOf(actors.get(key).finish())).message).to.equal('planned');
        expect(actors.errorsOf(key).map(({ message }) => message)).to.eql(['planned']);
        expect(await actors.get(key).list()).to.eql([]);
      });
    }
  });
});

describe('actors with idleMs', () => {
  let actors;
  shareProbes({ idleMs: 20 }, (started) => (actors = started));

  it('end an idle instance, whose timers stay and make it anew', async () => {
    await actors.get('idle').steps(['add', 'a'], ['arm', 'ring', 150]);
    expect(await actors.notes('idle', 5)).to.eql(['start', 'end idle 1', 'start', ['ring', 0], 'end idle 0']);
    await eventually(() => actors.stats().actors === 0);
  });

  it('count from the end of the last method, however long that took', async () => {
    const ref = actors.get('busy');
    const calls = [actors.get('holder').hold(), ref.add('a'), ref.addLater('b', 40), ref.add('c')];
    const start = performance.now();
    actors.release();
    await Promise.all(calls);
    expect(await actors.notes('busy', 2)).to.eql(['start', 'end idle 3']);
    expect(performance.now() - start).to.be.at.least(57);
  });

  it('keep a call waiting while onEnd is under way', async () => {
    const ref = actors.get('saving');
    await ref.steps(['plan', 'saving', 'onEnd', 'gate'], ['add', 'a']);
    await actors.notes('saving', 2);
    const [count] = await Promise.all([ref.add('b'), actors.get('opener').open('saving')]);
    expect(count).to.equal(1);
    expect(actors.notesOf('saving').slice(0, 4)).to.eql(['start', 'waiting', 'end idle 1', 'start']);
  });
});
