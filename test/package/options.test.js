import { expect } from 'chai';
import { TimerManager } from 'htimer';
import { asyncAdd, interval, sleep, timeoutSignal } from 'htimer/promises';
import { promises } from 'htimer/timers';
import { noop } from '../support/helpers.js';

describe('an option that is misspelt or has the wrong type', () => {
  const timers = new TimerManager({ clock: 'manual', handlers: { run: noop } });
  const [one, ids] = [new Int8Array(1), new Float64Array(1)];
  const THROWING = {
    add: (options) => timers.add(5, noop, 0, options),
    addAt: (options) => timers.addAt(5, noop, 0, options),
    asyncAdd: (options) => timers.asyncAdd(0, 5, 'run', 0, null, options),
    asyncAddBurst: (options) => timers.asyncAddBurst(0, 5, 'run', one, ids, null, options),
    timeoutSignal: (options) => timeoutSignal(timers, 5, options),
  };
  const REJECTING = {
    sleep: (options) => sleep(timers, 5, options),
    interval: (options) => interval(timers, 5, options).next(),
    'the awaited asyncAdd': (options) => asyncAdd(timers, 0, 5, 'run', 0, options),
  };
  const UNKNOWN = /^'period' is not an option here; the options are .*\bref\b/;
  const MISTYPED = /^ref must be true or false, but is 0$/;

  async function expectRejection(promise, message) {
    const error = await promise.then(noop, (thrown) => thrown);
    expect(error).to.be.instanceOf(TypeError);
    expect(error.message).to.match(message);
  }

  afterEach('and nothing is armed', () => {
    expect(timers.process()).to.equal(0);
    expect(timers.pending).to.equal(0);
  });

  for (const [name, call] of Object.entries(THROWING)) {
    it(`makes ${name} throw a TypeError, every time`, () => {
      expect(() => call({ period: 5 })).to.throw(TypeError, UNKNOWN);
      expect(() => call({ period: 5 })).to.throw(TypeError, UNKNOWN);
      expect(() => call({ ref: 0 })).to.throw(TypeError, MISTYPED);
    });
  }

  for (const [name, call] of Object.entries(REJECTING)) {
    it(`makes ${name} reject with a TypeError`, async () => {
      await expectRejection(call({ period: 5 }), UNKNOWN);
      await expectRejection(call({ ref: 0 }), MISTYPED);
    });
  }

  const DROP_IN = {
    setTimeout: (options) => promises.setTimeout(1, 'done', options),
    setInterval: async (options) => {
      for await (const value of promises.setInterval(1, 'done', options)) return value;
    },
  };
  for (const [name, call] of Object.entries(DROP_IN)) {
    it(`makes the drop-in's promises.${name} reject where Node's does`, async () => {
      await expectRejection(call({ ref: 0 }), MISTYPED);
      await expectRejection(call({ signal: {} }), /^signal must be an AbortSignal/);
      await expectRejection(call(null), /^options must be an object/);
      expect(await call({ retries: 3 })).to.equal('done');
    });
  }
});
