import { expect } from 'chai';
import { TimerManager } from 'htimer';
import { noop, survivors } from '../support/helpers.js';
import { runSource } from '../support/programs.js';

/** The codes of a program's warnings, and what it prints. `stay(ms)` keeps it alive. */
async function outputOf(program) {
  const { code, lines, stderr } = await runSource(`
    import { closeGroup, createGroup, TimerManager } from 'htimer';
    import { sleep } from 'htimer/promises';
    process.on('warning', ({ code }) => console.log(code));
    const f = () => {}, stay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    const timers = new TimerManager();
    ${program}`);
  expect(code, stderr).to.equal(0);
  return lines;
}

const outputsOf = (programs) => Promise.all(programs.map(outputOf));

describe('a manager that nothing drives', () => {
  it('gets one warning when the process is about to end, and does not keep it alive', async () => {
    const programs = [
      'timers.add(1e9, f), new TimerManager().add(1e9, f)',
      'timers.stop().add(1e9, f, 0, { ref: false })',
      'sleep(timers, 1e9)',
      'new TimerManager({ group: createGroup({ workers: 2 }) }).add(1e9, f)',
    ];
    expect(await outputsOf(programs)).to.eql(programs.map(() => ['HTIMER_NEVER_DRIVEN']));
  });

  it('gets it in a process that goes on, but only once a timer has been due for a while', async () => {
    const untilWarned = `const alive = setInterval(f, 100); process.on('warning', () => {
      console.log(String(timers.nextExpiry() < timers.now() - 900)); clearInterval(alive); });`;
    const outputs = await outputsOf([
      `timers.add(1100, f); ${untilWarned}`,
      `timers.cancel(timers.add(0, f)); await stay(1100); timers.add(0, f); ${untilWarned}`,
      'timers.add(0, f); stall(2200); await stay(20); timers.start();',
      'timers.add(1e9, f); await stay(2200); timers.close();',
    ]);
    expect(outputs).to.eql([['HTIMER_NEVER_DRIVEN', 'true'], ['HTIMER_NEVER_DRIVEN', 'true'], [], []]);
  });

  it('is not seen in one that was driven, has no timers, is closed or has the manual clock', async () => {
    const drives = ['start().unref()', 'start().stop()', 'manage()', 'process()', 'wait(0)', 'close()'];
    const output = await outputOf(`
      ${drives.map((call) => `{ const t = new TimerManager(); t.add(1e9, f); t.${call}; }`).join('\n')}
      ${drives
        .slice(0, -1)
        .map((call) => `{ const t = new TimerManager(); t.${call}; t.add(1e9, f); }`)
        .join('\n')}
      timers.cancel(timers.add(5, f));
      new TimerManager({ clock: 'manual' }).add(0, f);
      const group = createGroup({ workers: 1 });
      new TimerManager({ group }).add(0, f);
      closeGroup(group);`);
    expect(output).to.eql([]);
  });

  it('is not kept from the collector once it is closed, or before it has a timer', async () => {
    const handlers = [false, true].map((hadTimers) => {
      const run = () => {};
      const timers = new TimerManager({ handlers: { run } });
      if (hadTimers) timers.add(1e9, noop);
      if (hadTimers) timers.close();
      return new WeakRef(run);
    });
    expect(await survivors(handlers)).to.equal(0);
  });
});
