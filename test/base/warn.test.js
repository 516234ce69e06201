import { expect } from 'chai';
import { runSource } from '../support/programs.js';

/** Makes a call twice, and returns the warnings. */
async function warningsOf(call, prelude = '') {
  const { code, lines, stderr } = await runSource(`
    import { TimerManager } from 'htimer';
    import { asyncAdd, sleep } from 'htimer/promises';
    process.on('warning', ({ message }) => console.log(message));
    ${prelude}
    const f = () => {};
    const timers = new TimerManager({ handlers: { f } }), id = timers.add(1, f), wall = Date.now() + 5;
    for (const _ of [1, 2]) ${call};
    timers.start().unref();`);
  expect(code, stderr).to.equal(0);
  return lines;
}

describe('a mistake that cannot throw', () => {
  const MISTAKES = {
    timeOf: [
      'timers.addAt(wall, f)',
      'timers.add(wall, f)',
      'timers.resetAt(id, wall)',
      `timers.asyncAddAt(0, wall, 'f', 0)`,
      'timers.asyncResetAt(id, wall)',
      'timers.manageTime(wall)',
    ],
  };
  for (const [advice, calls] of Object.entries(MISTAKES)) {
    for (const call of calls) {
      it(`gets one warning, which names ${advice}: ${call}`, async () => {
        expect((await warningsOf(call)).map((line) => line.includes(advice))).to.eql([true]);
      });
    }
  }

  it('is not seen in good calls', async () => {
    const calls = `timers.addAt(2 ** 52, f, 0, { ref: false, missed: 'skip', periodMs: 1 }),
      timers.addAt(timers.timeOf(wall), f), sleep(timers, 1, new AbortController()),
      new TimerManager({ clock: 'manual' }).addAt(wall, f)`;
    expect(await warningsOf(calls)).to.eql([]);
  });

  it('goes to the console where there is no emitWarning', async () => {
    const prelude = 'process.emitWarning = undefined; console.warn = console.log;';
    expect((await warningsOf('timers.addAt(wall, f)', prelude)).join('\n')).to.match(/^htimer: .*timeOf.*$/);
  });
});
