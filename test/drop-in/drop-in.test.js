import { expect } from 'chai';
import { runSource } from '../support/programs.js';

const run = (module, body) =>
  runSource(`
    import { setTimeout, clearTimeout, setInterval, clearInterval } from '${module}';
    import { AsyncLocalStorage } from 'node:async_hooks';
    import { promisify } from 'node:util';
    const { log } = console;
    const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    ${body}`);

const onBoth = (body) => Promise.all(['node:timers', 'htimer/timers'].map((module) => run(module, body)));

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
  'can be promisified': `log(await promisify(setTimeout)(1, 'value'));`,
};

/** Each is listed in docs/timers.md. */
const DIFFERENT = {
  'waits out a delay above 2^31-1': [
    `for (const delay of [2 ** 31, Infinity]) setTimeout(log, delay, 'ran').unref(); setTimeout(log, 50, 'end');`,
    ['ran', 'ran', 'end'],
    ['end'],
  ],
  'runs microtasks after a slice of timers, not after each': [
    `for (const n of [1, 2]) setTimeout(() => { log(n); queueMicrotask(() => log('micro')); }, 1); stall(5);`,
    ['1', 'micro', '2', 'micro'],
    ['1', '2', 'micro', 'micro'],
  ],
  'runs promise jobs before nextTick callbacks': [
    `setTimeout(() => { process.nextTick(log, 'tick'); queueMicrotask(() => log('micro')); }, 1);`,
    ['tick', 'micro'],
    ['micro', 'tick'],
  ],
  "does not carry the caller's async context": [
    `const storage = new AsyncLocalStorage(); storage.run('request', setTimeout, () => log(storage.getStore()), 1);`,
    ['request'],
    ['undefined'],
  ],
  "ignores Node's own timers": [
    `clearTimeout(globalThis.setTimeout(log, 1, 'ran')); log('end');`,
    ['end'],
    ['end', 'ran'],
  ],
};

describe('htimer/timers', () => {
  for (const [title, body] of Object.entries(SAME)) {
    it(`${title}, as Node does`, async () => {
      const [node, ours] = await onBoth(body);
      expect(node.lines).not.to.eql([]);
      expect(node.code, node.stderr).not.to.equal(null);
      expect([ours.code, ours.lines]).to.eql([node.code, node.lines]);
    });
  }

  for (const [title, [body, ...expected]] of Object.entries(DIFFERENT)) {
    it(`${title}, unlike Node`, async () => {
      expect((await onBoth(body)).map(({ lines }) => lines)).to.eql(expected);
    });
  }

  it('can stand in for the globals', async () => {
    const body = `Object.assign(globalThis, { setTimeout, clearTimeout }); globalThis.setTimeout(log, 5, 'ran');`;
    expect((await run('htimer/timers', body)).lines).to.eql(['ran']);
  });
});
