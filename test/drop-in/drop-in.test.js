import { expect } from 'chai';
import { node, runSource } from '../support/programs.js';
import { itDoesAsNode, onBoth, run } from './compare.js';

const SAME = {
  'passes arguments and this': `
    const timeout = setTimeout(function (...args) { log(this === timeout, args); }, 1, 'a', 2, null, [3], 4);
    setTimeout((...args) => log(args), 1);
    setInterval(function (word) { log(word); clearInterval(this); }, 1, 'b');`,
  'coerces delays': `
    for (const delay of [undefined, null, NaN, -5, 0, 0.5, 'soon', {}, true, '300', { valueOf: () => 150 }])
      setTimeout(log, delay, typeof delay, String(delay));`,
  'refuses bad callbacks and delays': `
    for (const args of [['code'], [], [log, 1n], [log, Symbol()]])
      for (const set of [setTimeout, setInterval])
        try { set(...args); } catch (error) { log(error.name, error.code); }`,
  'clears anything harmlessly': `
    const ran = setTimeout(() => setTimeout(() => log(clearTimeout(ran)), 1), 1);
    for (const junk of [undefined, null, 0, -1, 1e9, 'x', {}, [], log, Symbol(), Object.create(null)])
      log(clearTimeout(junk), clearInterval(junk));
    const [a, b] = [setInterval(log, 1, 'no'), setTimeout(log, 1, 'no')];
    clearTimeout(a), clearTimeout(a), clearInterval(b);`,
  'clears by number, string, close and dispose': `
    const [a, b, c, d, e] = [1, 2, 3, 4, 5].map((n) => setTimeout(log, 1, n));
    log(typeof +a, +a === +a, +a !== +b, c.close() === c, d[Symbol.dispose](), +e > 0);
    clearTimeout(+a), clearTimeout(\`\${b}\`);`,
  'clears a timer that is due in the same turn': `
    setTimeout(() => log(clearTimeout(second)), 1);
    const second = setTimeout(log, 1, 'no');
    stall(5);`,
  'refreshes a pending timer': `
    const start = performance.now();
    const timeout = setTimeout(() => log(performance.now() - start > 75), 50);
    stall(30);
    log(timeout.refresh() === timeout);`,
  'refreshes in and after the callback, but not after a clear': `
    let runs = 0;
    const timeout = setTimeout(() => {
      log(++runs);
      if (runs === 1) timeout.refresh();
      if (runs === 2) setImmediate(() => timeout.refresh());
      if (runs === 3) timeout.close().refresh();
    }, 1);
    setTimeout(log, 1, 'no').close().refresh();`,
  'holds the process only for timers that have a ref': `
    const far = setInterval(log, 1e6, 'no');
    log(far.hasRef(), far.unref().unref() === far, far.hasRef());
    setTimeout(log, 5, 'unref, but in time').unref();
    setTimeout(log, 150, 'ref').unref().ref().ref();
    log(setTimeout(log, 1e6).close().unref().ref().hasRef());`,
  'does nothing when a method is called on another object': `
    const timeout = setTimeout(log, 1, 'ran'), other = { state: 'open', close: () => log('no') };
    log(!timeout.hasRef.call(other));
    for (const name of ['ref', 'unref', 'refresh', 'close', Symbol.dispose]) log(timeout[name].call(other) === other);
    log(Object.keys(other), other.state, timeout.hasRef());`,
  'throws when a method is called on nothing, unless it clears': `
    const timeout = setTimeout(log, 1, 'ran');
    for (const name of ['ref', 'unref', 'hasRef', 'refresh', 'close', Symbol.dispose])
      try { log(timeout[name].call(undefined)); } catch (error) { log(error.name); }`,
  'lets the process end when the last timer is cleared': `
    const far = setTimeout(log, 1e6, 'no');
    setImmediate(() => log(clearTimeout(far)));`,
  'repeats an interval through a throw': `
    process.on('uncaughtException', (error) => log(error.message));
    let runs = 0;
    const repeating = setInterval(() => {
      if (++runs === 3) clearInterval(repeating);
      throw new Error(runs);
    }, 2);`,
  'makes up no runs of an interval after a stall': `
    const start = performance.now();
    let runs = 0;
    setInterval(function () { if (++runs === 2) log(performance.now() - start > 115, !!this.close()); }, 20);
    stall(100);`,
  'ends the process on a throw': `setTimeout(() => { log('ran'); throw new Error(); }, 1); setTimeout(log, 500, 'no');`,
  'runs ticks and then promise jobs after each timer': `
    for (const n of [1, 2]) setTimeout(() => {
      log(n);
      Promise.resolve().then(() => 0).then(() => process.nextTick(log, 'last'));
      queueMicrotask(() => log('job'));
      process.nextTick(log, 'tick');
    }, 1);
    stall(5);`,
  'lets a promise job clear the next timer': `
    setTimeout(async () => log(await 'first', clearTimeout(second)), 1);
    const second = setTimeout(log, 1, 'no');
    stall(5);`,
  'goes on when a tick or a job throws, with async hooks in use': `
    new AsyncLocalStorage().enterWith(1);
    process.on('uncaughtException', (error) => log(error.message));
    setTimeout(() => process.nextTick(() => { throw new Error('tick'); }), 1);
    setTimeout(() => queueMicrotask(() => { throw new Error('job'); }), 1);
    setTimeout(log, 1, 'ran');
    stall(5);`,
  'leaves a rejection unhandled': `
    process.on('unhandledRejection', (error) => log(error));
    setTimeout(() => Promise.reject('rejected'), 1);`,
  'ends what a callback does to the async context': `
    const storage = new AsyncLocalStorage();
    setTimeout(() => { storage.enterWith('secret'); process.nextTick(() => log(storage.getStore())); }, 1);
    for (const delay of [1, 20]) setTimeout(() => log(storage.getStore()), delay);
    stall(5);`,
  "keeps the first caller's context from the others": `
    const storage = new AsyncLocalStorage();
    storage.run('secret', setTimeout, () => {}, 1);
    setTimeout(() => log(storage.getStore()), 1);`,
  'runs timers of one delay in the order made, and a nested one later': `
    setTimeout(() => setTimeout(log, 1, 'nested'), 1);
    for (let i = 0; i < 200; i++) setTimeout(log, 1, i);
    stall(5);`,
  "clears Node's handles and numbers, and is cleared by Node's function": `
    clearTimeout(globalThis.setTimeout(log, 1, 'no')), clearInterval(+globalThis.setInterval(log, 1, 'no'));
    globalThis.clearTimeout(setTimeout(log, 1, 'no')), globalThis.clearInterval(setInterval(log, 1, 'no'));
    const ours = setTimeout(log, 5, 'ran'), theirs = globalThis.setTimeout(() => {}, 1);
    log(+ours !== +theirs), clearTimeout(+theirs);`,
  'forgets the number of a timer that has run': `
    const timeout = setTimeout(() => setImmediate(() => log(clearTimeout(number), +timeout === number)), 1);
    const number = +timeout;`,
  'refreshes an interval, and one that is unref’d stays so': `
    const start = performance.now();
    const repeating = setInterval(() => log(performance.now() - start > 75, !!repeating.close()), 50);
    stall(30), repeating.refresh();
    log(setTimeout(log, 1e6).unref().refresh().hasRef());`,
  'has the names of the functions, and prints as a Timeout': `
    log([setTimeout, setInterval, clearTimeout, clearInterval].map(({ name }) => name));
    log(inspect(setTimeout(() => {}, 1)).split(' ')[0]);`,
  'takes a signal and ref when promisified': `
    const controller = new AbortController(), { signal } = controller, sleep = promisify(setTimeout);
    log(await sleep(1, 'value', { signal }), getEventListeners(signal, 'abort').length);
    const early = sleep(500, 0, { signal });
    controller.abort('why');
    for (const aborted of [early, sleep(1, 0, { signal })])
      await aborted.catch(({ name, code, cause }) => log(name, code, cause));
    sleep(1e6, 0, { ref: false }).then(log);`,
  'shows the private fields that programs read': `
    const show = (timeout) => log(timeout._idleTimeout, timeout._repeat, timeout._destroyed);
    const once = setTimeout(() => (show(once), setImmediate(show, once)), 3), repeating = setInterval(log, 1e6);
    show(once), show(repeating), clearInterval(repeating), log(repeating._idleTimeout, repeating._destroyed);`,
  'becomes an interval by _repeat': `
    let runs = 0;
    setTimeout(function () { log(++runs); this._repeat = runs < 3 ? 2 : null; }, 1);`,
  'takes a new period by _repeat, and stops by _idleTimeout': `
    let start;
    setInterval(function () {
      if (start === undefined) (start = performance.now()), (this._repeat = 40);
      else log(performance.now() - start > 20), (this._idleTimeout = -1);
    }, 1);`,
  'refreshes to a new _idleTimeout': `
    const timeout = setTimeout(log, 1e6, 'ran');
    timeout._idleTimeout = 1;
    timeout.refresh();`,
  'has the immediates of the runtime': `log(timers.setImmediate === setImmediate, timers.clearImmediate === clearImmediate);`,
  'can be promisified': `log(await promisify(setTimeout)(1, 'value'));`,
};

/** Each is listed in docs/timers.md. */
const DIFFERENT = {
  'waits out a delay above 2^31-1': [
    `for (const delay of [2 ** 31, Infinity]) setTimeout(log, delay, 'ran').unref(); setTimeout(log, 50, 'end');`,
    ['ran', 'ran', 'end'],
    ['end'],
  ],
  'gives no warning for a long delay': [
    `process.on('warning', ({ name }) => log(name)); setTimeout(log, 2 ** 31, 'ran').unref(); setTimeout(log, 50, 'end');`,
    ['TimeoutOverflowWarning', 'ran', 'end'],
    ['end'],
  ],
  'gives the loop a turn before an overdue timer': [
    `setImmediate(() => { setTimeout(log, 1, 'timer'); stall(5); setImmediate(log, 'immediate'); });`,
    ['timer', 'immediate'],
    ['immediate', 'timer'],
  ],
};

describe('htimer/timers', () => {
  itDoesAsNode(SAME);

  it('rejects a promisified signal or ref of the wrong type, as Node does', async () => {
    const body = `for (const options of [{ signal: 5 }, { ref: 0 }, { other: 1 }])
      log(await promisify(setTimeout)(1, 'resolved', options).catch(({ code }) => code));`;
    for (const { lines } of await onBoth(body))
      expect(lines).to.eql(['ERR_INVALID_ARG_TYPE', 'ERR_INVALID_ARG_TYPE', 'resolved']);
  });

  for (const [title, [body, ...expected]] of Object.entries(DIFFERENT)) {
    it(`${title}, unlike Node`, async () => {
      expect((await onBoth(body)).map(({ lines }) => lines)).to.eql(expected);
    });
  }

  it("warns once of NaN and once of a negative delay, in Node 24's words", async () => {
    const warnings = [
      'TimeoutNaNWarning NaN is not a number.',
      'TimeoutNegativeWarning -5 is a negative number.',
    ];
    const expected = warnings.flatMap((line) => [line, 'Timeout duration was set to 1.']);
    const hasWarnings = Number.parseInt(process.versions.node, 10) >= 24;
    const calls = [
      'setTimeout(() => {}, delay)',
      'setInterval(log, delay).close()',
      'promisify(setTimeout)(delay)',
    ];
    const results = await Promise.all(
      calls.map((call) =>
        onBoth(`process.on('warning', ({ name, message }) => log(name, message));
          for (const delay of [undefined, 0, -0, 0.5, NaN, -5, NaN, -Infinity]) ${call};`),
      ),
    );
    for (const [theirs, ours] of results) {
      expect(ours.lines).to.eql(expected);
      if (hasWarnings) expect(theirs.lines).to.eql(expected);
    }
  });

  it('starts nothing when it is only imported', async () => {
    const { lines } = await runSource(`
      const { SharedArrayBuffer: Real } = globalThis;
      globalThis.SharedArrayBuffer = class extends Real { constructor(size) { super(size); if (size > 1000) console.log('made'); } };
      const { setTimeout } = await import('htimer/timers');
      console.log('imported');
      setTimeout(() => {}, 1);`);
    expect(lines).to.eql(['imported', 'made']);
  });

  it('runs jobs between timers with no warning under --pending-deprecation', async () => {
    const source = `import { setTimeout } from 'htimer/timers';
      for (const n of [1, 2]) setTimeout(() => { console.log(n); queueMicrotask(() => console.log('job')); }, 1);`;
    const { lines, stderr } = await node('--pending-deprecation', '--input-type=module', '--eval', source);
    expect([lines, stderr]).to.eql([['1', 'job', '2', 'job'], '']);
  });

  it('can stand behind a wrapper that stands in for the global', async () => {
    const body = `const host = globalThis.setTimeout(log, 5, 'no');
      globalThis.clearTimeout = (handle) => clearTimeout(handle); globalThis.clearTimeout(host); log('cleared');`;
    expect((await run('htimer/timers', body)).lines).to.eql(['cleared']);
  });

  it('can stand in for the globals', async () => {
    const body = `Object.assign(globalThis, { setTimeout, clearTimeout }); globalThis.setTimeout(log, 5, 'ran');`;
    expect((await run('htimer/timers', body)).lines).to.eql(['ran']);
  });
});
