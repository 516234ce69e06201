import { expect } from 'chai';
import { node } from '../support/programs.js';
import { run } from './compare.js';

describe("a timeout's number", () => {
  for (const [whose, clear] of Object.entries({
    "this module's": 'clearTimeout',
    "Node's": 'globalThis.clearTimeout',
  })) {
    it(`clears it for good in every state, given to ${whose} clearTimeout`, async () => {
      const { code, lines } = await run(
        'htimer/timers',
        `const runs = {};
        const STATES = {
          pending: (timeout, end) => end(),
          running: (timeout, end) => () => end(),
          refreshed: (timeout, end) => () => (timeout.refresh(), end()),
          ended: (timeout, end) => () => setImmediate(end),
          revived: (timeout, end) => () => setImmediate(() => (timeout.refresh(), end())),
        };
        for (const [state, arrange] of Object.entries(STATES)) for (const isEarly of [true, false]) {
          runs[state] = 0;
          const timeout = setTimeout(() => ++runs[state] < 9 && onRun(), 1), early = isEarly && +timeout;
          const onRun = arrange(timeout, () => { ${clear}(early || String(timeout)); timeout.refresh(); });
        }
        process.on('exit', () => log(Object.values(runs).join()));`,
      );
      expect([code, lines]).to.eql([0, ['0,2,2,2,2']]);
    });
  }

  it("is never one of Node's, however far those have counted", async () => {
    const source = `const timers = require('htimer/timers'), ran = { own: 0, node: 0 };
      const wrap = require('internal/test/binding').internalBinding('async_wrap');
      for (const start of [2 ** 30, 2 ** 31, 2 ** 40]) {
        for (let i = 0; i < 10; i++) +timers.setTimeout(() => ran.own++, 1);
        wrap.async_id_fields[wrap.constants.kAsyncIdCounter] = start;
        timers.clearTimeout(+setTimeout(() => ran.node++, 1));
      }
      process.on('exit', () => console.log(ran.own, ran.node));`;
    expect((await node('--expose-internals', '--eval', source)).lines).to.eql(['30 0']);
  });

  it('keeps neither the process nor a timeout that has run alive', async () => {
    const source = `import { setTimeout } from 'htimer/timers';
      let weak;
      await new Promise((resolve) => +(weak = new WeakRef(setTimeout(resolve, 1))).deref());
      +setTimeout(() => {}, 1e6).unref();
      for (let i = 0; i < 20 && weak.deref(); i++) await new Promise((resolve) => setImmediate(() => resolve(gc())));
      console.log(weak.deref());`;
    const { code, lines } = await node('--expose-gc', '--input-type=module', '--eval', source);
    expect([code, lines]).to.eql([0, ['undefined']]);
  });
});
