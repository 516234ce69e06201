import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { groupStats, TimerManager } from 'htimer';
import { eventually, manual, noop, range, recorder, settle, team } from '../support/helpers.js';
import { runSource } from '../support/programs.js';

/** Each way in which a manager calls the user's code, as a function that arranges one such call. */
const KINDS = {
  timer: (timers, callback) => timers.add(0, callback),
  'periodic timer': (timers, callback) => timers.add(0, callback, 0, { periodMs: 1e6 }),
  handler: (timers, callback, hooks) => timers.asyncAdd(0, 0, 'hook', hooks.push(callback) - 1),
  result: (timers, callback) => timers.asyncCancel(0, callback),
  notice: (timers, callback) =>
    timers.asyncAdd(0, 0, null, 0, (result) => (result === 'added' ? 0 : callback()), { notify: true }),
  'early notice’s result': (timers, callback) =>
    timers.asyncAdd(0, 9, null, 0, (result) => result === 'added' && callback(), { notify: true }),
};

function withHooks(onError) {
  const hooks = [];
  const timers = manual({ handlers: { hook: (place) => hooks[place]() }, onError });
  return { timers, arrange: (kind, callback) => KINDS[kind](timers, callback, hooks) };
}

describe('what a callback does to the async context', () => {
  for (const kind of [...Object.keys(KINDS), 'onError']) {
    it(`ends with it, if it is a ${kind}`, async () => {
      const storage = new AsyncLocalStorage();
      const seen = [];
      function meddle() {
        seen.push(storage.getStore());
        storage.enterWith('secret');
      }
      const { timers, arrange } = withHooks(meddle);
      storage.run('start', () => timers.start());
      for (const total of [3, 6]) {
        for (const _ of range(3)) kind === 'onError' ? timers.add(0, expect.fail) : arrange(kind, meddle);
        await eventually(() => seen.length === total);
      }
      timers.close();
      storage.disable();
      expect(seen).to.eql(range(6).map(() => undefined));
    });
  }
});

describe('a promise that a callback returns', () => {
  for (const kind of Object.keys(KINDS)) {
    it(`goes to onError if it rejects, from a ${kind}`, async () => {
      const onError = recorder();
      const { timers, arrange } = withHooks(onError);
      arrange(kind, () => Promise.reject('rejected'));
      settle(timers);
      await new Promise(setImmediate);
      expect(onError.seen).to.eql(['rejected']);
    });
  }

  it('is counted as an error, and other thenables are left alone', async () => {
    const { group, join } = team(1, {}, { onError: noop });
    const timers = join(0);
    // biome-ignore lint/suspicious/noThenProperty: a lazy query is such an object
    for (const value of [Promise.reject(1), Promise.resolve(), { then: expect.fail }, null])
      timers.add(0, () => value);
    timers.process();
    await new Promise(setImmediate);
    expect(groupStats(group)[0].errors).to.equal(1);
  });

  it('stays unhandled with no onError', async () => {
    const { lines } = await runSource(`import { TimerManager } from 'htimer';
      process.on('unhandledRejection', (reason) => console.log(reason));
      new TimerManager().start().add(1, () => Promise.reject('rejected'));`);
    expect(lines).to.eql(['rejected']);
  });
});

describe("one manager's id", () => {
  it('means nothing to the managers of other groups', () => {
    const managers = [...range(50).map(() => new TimerManager()), ...range(50).map(() => team(1).join(0))];
    const ids = managers.map((timers) => timers.add(1e6, noop));
    const results = managers.flatMap((timers, i) => ids.toSpliced(i, 1).map((id) => timers.cancel(id)));
    expect([new Set(results), managers.every(({ pending }) => pending === 1)]).to.eql([
      new Set(['stale']),
      true,
    ]);
  });

  it('is the same in every run, whether or not htimer/timers is in use', async () => {
    const source = (
      first,
    ) => `import { TimerManager } from 'htimer'; import { setTimeout } from 'htimer/timers';
      ${first}; for (const _ of [1, 2]) console.log(String(new TimerManager().add(1, () => {})));`;
    const [one, other] = await Promise.all(
      ['', 'setTimeout(() => {})'].map((first) => runSource(source(first))),
    );
    expect([one.lines[0], one.lines]).to.eql([String(2 ** 31 + 1025), other.lines]);
  });
});
