import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { expect } from 'chai';
import { startActors, testActors } from 'htimer/actors';
import Traced from './classes/traced.js';

const FILE = new URL('classes/traced.js', import.meta.url);
const STARTERS = {
  startActors: (options) => startActors(FILE, { threads: 1, ...options }),
  testActors: async (options) => testActors(Traced, options),
};
const caught = (promise) =>
  promise.then(
    () => expect.fail('it did not reject'),
    (error) => error,
  );

function eventsOf(trace, outcome) {
  const last = [...('error' in outcome ? ['error'] : []), 'asyncStart', 'asyncEnd'];
  return [['start', trace], ['end', trace], ...last.map((event) => [event, { ...trace, ...outcome }])];
}

for (const [name, start] of Object.entries(STARTERS)) {
  describe(`the tracing of ${name}`, () => {
    const request = new AsyncLocalStorage();
    let actors;
    before(async () => {
      actors = await start({ maxDataBytes: 1000, context: () => request.getStore()?.() });
      await actors.get('tracer').subscribe();
    });
    beforeEach(() => actors.get('tracer').forget());
    after(async () => {
      await actors.close();
      request.disable();
    });
    const callWith = (context, method, ...args) => request.run(context, () => actors.get(1)[method](...args));

    it('has the same events for a method whether it is async or not', async () => {
      const outcomes = { returns: 'result', resolves: 'result', throws: 'error', rejects: 'error' };
      for (const [method, field] of Object.entries(outcomes)) {
        const call = callWith(() => new Map([['id', 3]]), method, 'value');
        expect(await (field === 'error' ? caught(call) : call), method).to.equal('value');
        const trace = { key: 1, method, kind: 'call', context: new Map([['id', 3]]) };
        expect(await actors.get('tracer').take(), method).to.eql(eventsOf(trace, { [field]: 'value' }));
      }
    });

    it('shows each call its own bound store, across awaits', async () => {
      const calls = ['a', undefined, 'b'].map((id) => callWith(() => id, 'stores'));
      expect(await Promise.all(calls)).to.eql(['a', 'call', 'b'].map((store) => [store, store]));
    });

    it("covers a timer's run, which has no context", async () => {
      const heard = Promise.all([
        new Promise((resolve) => actors.once('message', resolve)),
        once(actors, 'error'),
      ]);
      await callWith(() => 'arming', 'arm');
      await actors.advance?.(1);
      const [stores, [error]] = await heard;
      expect({ stores, error }).to.eql({ stores: ['timer', 'timer'], error: 'rung' });
      const events = (await actors.get('tracer').take()).filter(([, { method }]) => method !== 'arm');
      expect(events).to.eql(
        eventsOf({ key: 1, method: 'ring', kind: 'timer', context: undefined }, { error }),
      );
    });

    it('does not put off the copy of a result', async () => {
      expect(await actors.get(2).changesLater()).to.eql([]);
    });

    it('rejects only the call whose context throws, cannot be copied or does not fit beside the arguments', async () => {
      const cause = new Error('no span');
      const text = 'x'.repeat(600);
      const [thrown, uncopied, large, ...good] = await Promise.all([
        caught(
          callWith(() => {
            throw cause;
          }, 'returns'),
        ),
        caught(callWith(() => ({ end() {} }), 'returns')),
        caught(callWith(() => text, 'returns', text)),
        callWith(() => text, 'returns', 'short'),
        callWith(() => 'short', 'returns', text),
      ]);
      expect(thrown).to.include({
        cause,
        hasBegun: false,
        message: 'the option context has thrown for a call of returns: no span',
      });
      expect(uncopied).to.be.instanceOf(TypeError).and.include({ hasBegun: false });
      expect(uncopied.message).to.match(/^the option context gave a value that cannot be sent/);
      expect(large).to.be.instanceOf(RangeError).and.include({ hasBegun: false });
      expect(large.message).to.match(/^the option context .* raise maxDataBytes/);
      expect(good).to.eql(['short', text]);
      expect(actors.stats().pendingCalls).to.equal(0);
    });

    it('refuses a context that is no function', async () => {
      for (const context of [null, {}, 'id'])
        expect((await caught(start({ context }))).message).to.match(/^context must be a function/);
    });
  });
}
