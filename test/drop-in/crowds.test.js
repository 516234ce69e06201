// Many timeouts that are due in the same millisecond, which share timers in the wheel.
import { expect } from 'chai';
import { runSource } from '../support/programs.js';
import { itDoesAsNode, run } from './compare.js';

/** The program's clock moves only when it is told to, so each deadline is known exactly. */
const ON_MANUAL_CLOCK = `
  let now = 0;
  const { performance: real } = globalThis, base = Math.ceil(real.now());
  Object.getPrototypeOf(real).now = (() => base + now).bind();
  const { setTimeout, setInterval, clearTimeout } = await import(MODULE);
  const until = async (isDone) => { while (!isDone()) await new Promise((wake) => globalThis.setTimeout(wake, 1)); };`;

const model = (seed) => `${ON_MANUAL_CLOCK}
  let state = ${seed}, made = 0, runs = 0, last = { due: 0 };
  const below = (n) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * n);
  const all = [], pending = new Set(), faults = new Set();
  const storage = new AsyncLocalStorage();
  function onRun(entry) {
    runs++;
    if (!pending.delete(entry)) faults.add('ran when it was not pending');
    if (now < entry.due) faults.add('early');
    if (entry.due < last.due) faults.add('out of order by deadline');
    if (entry.due === last.due && entry.order < last.order) faults.add('out of the order made');
    if (entry.order !== undefined && storage.getStore() !== entry) faults.add('in the wrong context');
    last = { due: entry.due, order: entry.order };
    if (below(8) === 0) change();
  }
  function make(delay) {
    const entry = { delay, due: Math.ceil(now + delay), order: made++ };
    entry.timeout = storage.run(entry, setTimeout, onRun, delay, entry);
    all.push(entry), pending.add(entry);
  }
  function clear(entry) {
    clearTimeout(entry.timeout), pending.delete(entry), (entry.isCleared = true);
  }
  function change() {
    const entry = all[all.length - 1 - below(Math.min(all.length, 2000))];
    if (below(2) === 0) return clear(entry);
    entry.timeout.refresh();
    if (!entry.isCleared) pending.add(Object.assign(entry, { due: Math.ceil(now + entry.delay), order: undefined }));
  }
  const settle = () => until(() => ![...pending].some(({ due }) => due <= now));
  for (let round = 0; round < 60; round++) {
    const from = all.length, delay = 1 + below(12), spread = [1, 3, 100][below(3)];
    for (let count = 1 + below(1200); count > 0; count--) make(delay + below(spread));
    const kept = [1, 1, 5, 100][below(4)];
    for (const entry of all.slice(from)) if (below(kept) > 0) clear(entry);
    for (let count = below(100); count > 0; count--) change();
    now += [0, 0.25, 1, 3, 20][below(5)];
    if (below(3) === 0) await settle();
  }
  while (pending.size > 0) (now += 200), await settle();
  log(JSON.stringify({ faults: [...faults], hasRunThousands: runs > 2000 }));`;

describe('a crowd of timeouts in htimer/timers', () => {
  for (const seed of [1, 2, 3]) {
    it(`runs each once, by deadline and never early, through clears, refreshes and stalls (seed ${seed})`, async () => {
      const { code, lines, stderr } = await run('htimer/timers', model(seed));
      expect(code, stderr).to.equal(0);
      expect(JSON.parse(lines[0])).to.eql({ faults: [], hasRunThousands: true });
    });
  }

  it('counts an interval from each run, however late that is', async () => {
    const { lines, stderr } = await run(
      'htimer/timers',
      `${ON_MANUAL_CLOCK}
      let runs = 0;
      const intervals = Array.from({ length: 200 }, () => setInterval(() => runs++, 10));
      for (const time of [14, 20, 55, 64, 65]) {
        let hasPassed = false;
        setTimeout(() => (hasPassed = true), time - now);
        now = time;
        await until(() => hasPassed);
        log(time, runs / intervals.length);
      }
      intervals.forEach(clearTimeout);`,
    );
    expect(lines, stderr).to.eql(['14 1', '20 1', '55 2', '64 2', '65 3']);
  });

  it('runs the timeouts that are due after one that throws at their own fake time', async () => {
    const { lines, stderr } = await runSource(`
      const clock = (await import('@sinonjs/fake-timers')).default.install({ toFake: ['performance', 'setTimeout', 'clearTimeout'] });
      const timers = await import('htimer/timers');
      for (const name of ['first', 'second']) timers.setTimeout(() => { throw new Error(name); }, 10);
      timers.setTimeout(() => console.log('ran at', performance.now()), 10);
      try { clock.tick(10); } catch ({ message }) { console.log(message); }`);
    expect(lines, stderr).to.eql(['ran at 10', 'first']);
  });

  itDoesAsNode({
    'runs all that are due together before an immediate that one of them sets': `
      for (const count of [2, 300]) {
        let runs = 0;
        const seen = new Promise((resolve) => setTimeout(() => setImmediate(() => resolve(runs)), 1));
        for (let i = 0; i < count; i++) setTimeout(() => (runs++, i < 2 && stall(2)), 1);
        stall(4);
        log(await seen);
      }`,
    "leaves the async callers in the stack of each one's jobs": `
      async function query() { await new Promise((wake) => setTimeout(wake, 1)); throw new Error(); }
      async function handle() { await query(); }
      async function serve() { await handle(); }
      for (const count of [1, 2, 300]) {
        const stacks = Array.from({ length: count }, () => serve().catch(({ stack }) => stack));
        stall(3);
        log((await Promise.all(stacks)).filter((stack) => /async handle[^]*async serve/.test(stack)).length);
      }`,
    'runs the jobs of each before the next, and goes on when they throw': `
      const seen = [], fail = (word) => { throw word; };
      process.on('uncaughtException', (word) => seen.push(word)).on('exit', () => log(seen.join()));
      for (let i = 0; i < 300; i++) setTimeout(() => {
        seen.push(i);
        if (i % 50 === 7) fail('thrown');
        else queueMicrotask(() => seen.push('job'));
      }, 1);
      stall(5);`,
    'goes on when a tick throws': `
      let runs = 0, errors = 0;
      process.on('uncaughtException', () => errors++).on('exit', () => log(runs, errors));
      for (let i = 0; i < 100; i++) setTimeout(() => { if (++runs % 10 === 0) process.nextTick(() => { throw 0; }); }, 1);`,
    'lets the process end while slow intervals with no ref are always due': `
      for (let i = 0; i < 30; i++) setInterval(stall, 1, 1).unref();
      setTimeout(log, 20, 'last');`,
    'runs those with no ref while something else holds the process': `
      const hold = globalThis.setTimeout(log, 10_000, 'stuck');
      let left = 100;
      for (let i = 0; i < 100; i++) setTimeout(() => --left || log('all ran', globalThis.clearTimeout(hold)), 1).unref();`,
  });

  it('leaves each of them serializable', async () => {
    const body = `log(Array.from({ length: 300 }, () => setTimeout(() => {}, 1)).map((each) => JSON.stringify(each)).length);`;
    expect((await run('htimer/timers', body)).lines).to.eql(['300']);
  });
});
