import { getEventListeners } from 'node:events';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { failureOf, range } from '../support/helpers.js';
import { expectCut, expectFailure, shareProbes } from './probes.js';

describe('calls to actors', () => {
  const MAX_BYTES = 100_000;
  let actors;
  shareProbes({ maxDataBytes: MAX_BYTES }, (started) => (actors = started));

  describe('get', () => {
    it('makes no actor and no call, even when it is awaited, printed or made JSON', async () => {
      const before = actors.stats();
      const ref = actors.get('unused');
      expect((await ref) === ref).to.equal(true);
      expect([ref.then, `${ref}`, JSON.stringify(ref)]).to.eql([undefined, "actor 'unused'", '{}']);
      expect(inspect(ref)).to.match(/^(Proxy\()?ActorRef {}\)?$/);
      expect(actors.stats()).to.eql(before);
    });

    it('reaches one instance for each key, which gets that very key', async () => {
      const keys = [0, 1, '1', '', 2 ** 53 - 1, '__proto__', 'é'.repeat(128), '\ud800', '\ud801'];
      for (const key of keys) expect(await actors.get(key).add('a')).to.equal(1);
      for (const key of keys) expect(await actors.get(key).add('b')).to.equal(2);
      for (const key of keys) expect((await actors.get(key).about()).key).to.equal(key);
      for (const key of keys) expect(actors.notesOf(key)).to.eql(['start']);
    });

    it('gives methods that work apart from it, and those of base classes', async () => {
      const { inherited, overridden, echo } = actors.get('loose');
      expect(await Promise.all([inherited(), overridden(), echo()])).to.eql(['base', 'probe', []]);
    });
  });

  describe('order', () => {
    it('runs the calls of a key one at a time as they were made, async or not, short or long', async () => {
      const items = range(300).map((i) => (i % 50 === 7 ? String(i).repeat(20_000) : i));
      const calls = items.map((item, i) =>
        i % 30 === 0 ? actors.get('order').addLater(item, 2) : actors.get('order').add(item),
      );
      expect(await Promise.all(calls)).to.eql(range(300).map((i) => i + 1));
    });

    it('lets other keys go on while one awaits', async () => {
      const calls = [actors.get('slow').pass('slow'), actors.get('slow').list()];
      expect(await actors.get('quick').add('a')).to.equal(1);
      expect(actors.stats().pendingCalls).to.equal(2);
      await actors.get('quick').open('slow');
      expect(await Promise.all(calls)).to.eql([1, ['slow']]);
      expect(actors.stats().pendingCalls).to.equal(0);
    });

    it('copies the arguments when the call is made', async () => {
      const item = { count: 1 };
      const call = actors.get('copy').echo(item);
      item.count = 2;
      expect(await call).to.eql([{ count: 1 }]);
    });
  });

  describe('a throw', () => {
    for (const method of ['failInDetail', 'failLater']) {
      it(`of ${method} keeps its name, message, stack, code and cause, and costs one call`, async () => {
        const ref = actors.get(method);
        const [, error, items] = await Promise.all([ref.add('a'), failureOf(ref[method]()), ref.list()]);
        expect(error).to.be.instanceOf(Error).and.not.have.property('hasBegun');
        expect(error).to.include({ name: 'CartError', message: 'outer', code: 'E_OUTER' });
        expect(error.stack).to.match(/failInDetail .*probe\.js/);
        expect(error.cause).to.be.instanceOf(RangeError).and.include({ message: 'inner', code: 'E_INNER' });
        expect([items, actors.errorsOf(method)]).to.eql([['a'], []]);
      });
    }

    it('may be of any value', async () => {
      for (const value of [undefined, null, 0, 'text', { code: 7 }])
        expect(await failureOf(actors.get('any').fail(value))).to.eql(value);
    });

    it('never says that its call had not begun, though it passes on the error of another call', async () => {
      await expectCut(actors.get('any').failWith({ code: 'ERR_HTIMER_FULL', hasBegun: false }), 'FULL', true);
    });
  });

  describe('timeouts and signals', () => {
    it('time a call out that waits, which then never runs', async () => {
      const first = actors.get('waits').pass('waits');
      const error = await expectCut(actors.get('waits', { timeoutMs: 5 }).add('x'), 'TimeoutError', false);
      expect(error.message).to.equal("the call of add on 'waits' has timed out after 5 ms");
      await Promise.all([first, actors.get('opener').open('waits')]);
      expect(await actors.get('waits', { timeoutMs: Infinity }).list()).to.eql(['waits']);
    });

    it('abort a call that has begun, which goes on, and one that waits, which never runs', async () => {
      const controller = new AbortController();
      const ref = actors.get('abort', { signal: controller.signal });
      const calls = [ref.pass('abort'), ref.add('never')];
      await actors.notes('abort', 2);
      controller.abort('why');
      const errors = await Promise.all(calls.map((call, i) => expectCut(call, 'AbortError', i === 0)));
      expect(errors.map(({ cause }) => cause)).to.eql(['why', 'why']);
      // These take the places of the two, and must not get the late reply.
      const later = [actors.get('abort').list(), actors.get('abort').list()];
      await actors.get('opener').open('abort');
      expect(await Promise.all(later)).to.eql([['abort'], ['abort']]);
    });

    it('refuse a call whose signal has aborted', async () => {
      await expectCut(actors.get('late', { signal: AbortSignal.abort() }).add('x'), 'AbortError', false);
      expect(await actors.get('late').list()).to.eql([]);
    });

    it('leave no listener on a signal', async () => {
      const { signal } = new AbortController();
      const ref = actors.get('listeners', { signal });
      const calls = Promise.allSettled([...range(20).map((i) => ref.add(i)), ref.fail(1)]);
      expect(getEventListeners(signal, 'abort')).to.have.length(1);
      await calls;
      expect(getEventListeners(signal, 'abort')).to.eql([]);
    });
  });

  describe('long values', () => {
    it('arrive whole at each length around the ends of their pieces', async () => {
      const lengths = [16_383, 2 * 16_383].flatMap((end) => range(30).map((i) => end + 3 - i));
      const values = lengths.map((length) => Uint8Array.from({ length }, (_, i) => (i + length) % 251));
      const echoes = await Promise.all(values.map((value, i) => actors.get(`long ${i % 3}`).echo(value)));
      expect(echoes.map(([echo], i) => Buffer.compare(echo, values[i]))).to.eql(values.map(() => 0));
    });

    it('arrive as messages, errors and the arguments of timers', async () => {
      const text = range(8000).join();
      const ref = actors.get('long');
      await ref.say(text, 'short');
      expect((await failureOf(ref.fail(new Error(text)))).message).to.equal(text);
      await ref.arm('ring', 0, text);
      expect(await actors.notes('long', 4)).to.eql(['start', text, 'short', ['ring', 0, text]]);
    });

    it('may take all of maxDataBytes, and not a byte more', async () => {
      // A tag and a length come before the text.
      expect(await actors.get('edge').produce('text', MAX_BYTES - 4)).to.have.length(MAX_BYTES - 4);
      await expectFailure(actors.get('edge').produce('text', MAX_BYTES - 3), 'RangeError', /100001 bytes/);
    });
  });

  describe('bad input', () => {
    const ref = () => actors.get('bad');
    before(() => ref().add('kept'));
    afterEach(async () => {
      expect(await ref().list()).to.eql(['kept']);
      expect(actors.notesOf('bad')).to.eql(['start']);
      expect(actors.stats()).to.include({ pendingCalls: 0, restarts: 0 });
    });

    it('rejects an unknown method, names those that there are, and makes no instance', async () => {
      await expectFailure(actors.get('none').ad(), 'TypeError', /a method of Probe .*'add'.* but is 'ad'/);
      expect(actors.notesOf('none')).to.eql([]);
    });

    it('cannot reach the hooks, fields, getters, statics, or anything of Actor or Object', async () => {
      const ofActor = ['onStart', 'onEnd', 'key', 'data', 'signal', 'setTimer', 'clearTimer', 'emit', 'end'];
      const ofObject = Object.getOwnPropertyNames(Object.prototype);
      for (const name of [...ofActor, ...ofObject, 'items', 'field', 'hidden', 'make', '#hook', '']) {
        await expectFailure(ref()[name](), 'TypeError', /a method of Probe/);
        await expectFailure(ref().arm(name, 0), 'TypeError', /a method of Probe/);
        await expectFailure(ref().disarm(name), 'TypeError', /a method of Probe/);
      }
    });

    it('rejects a bad key at the call', async () => {
      for (const key of [undefined, null, {}, 1n, true, Symbol('key')])
        await expectFailure(actors.get(key).list(), 'TypeError', /^key must be/);
      for (const key of [-1, 0.5, Number.NaN, 2 ** 53, 'x'.repeat(257), 'é'.repeat(129)])
        await expectFailure(actors.get(key).list(), 'RangeError', /^key must be/);
    });

    it('rejects bad options at the call', async () => {
      for (const [options, name, message] of [
        [null, 'TypeError', /^options must/],
        [5, 'TypeError', /^options must/],
        [{ signal: {} }, 'TypeError', /^signal must/],
        [{ timeoutMs: '5' }, 'TypeError', /^timeoutMs must/],
        ...[-1, Number.NaN, 2 ** 31].map((timeoutMs) => [{ timeoutMs }, 'RangeError', /^timeoutMs must/]),
      ])
        await expectFailure(actors.get('bad', options).add('x'), name, message);
    });

    it('rejects a bad delay', async () => {
      await expectFailure(ref().arm('ring', '5'), 'TypeError', /^delayMs must/);
      await expectFailure(ref().arm('ring', Number.NaN), 'RangeError', /^delayMs must/);
    });

    it('rejects arguments that are too large or cannot be cloned', async () => {
      await expectFailure(ref().add('x'.repeat(MAX_BYTES)), 'RangeError', /arguments of add .*maxDataBytes/);
      for (const value of [() => {}, { deep: [Symbol('s')] }, new Blob([]), new SharedArrayBuffer(4)])
        await expectFailure(ref().add(value), 'DataCloneError', /could not be cloned|cannot be sent/);
    });

    for (const method of ['produce', 'sayProduced', 'armProduced']) {
      it(`rejects a value of ${method} that is too large or cannot be cloned`, async () => {
        await expectFailure(ref()[method]('text', MAX_BYTES), 'RangeError', /maxDataBytes/);
        await expectFailure(ref()[method]('function'), 'DataCloneError', /could not be cloned/);
        await expectFailure(ref()[method]('blob'), 'DataCloneError', /Blob/);
      });
    }
  });
});
