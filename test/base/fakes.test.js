import { expect } from 'chai';
import { runSource } from '../support/programs.js';

/** Each runs in a process of its own, since it matters what was faked when htimer was loaded. */
async function linesOf(body) {
  const { code, lines, stderr } = await runSource(`
    import FakeTimers from '@sinonjs/fake-timers';
    const { log } = console, realTimeout = setTimeout;
    const pause = (ms) => new Promise((resolve) => realTimeout(resolve, ms));
    const install = () => FakeTimers.install({ toNotFake: ['nextTick'] });
    ${body}`);
  expect(code, stderr).to.equal(0);
  return lines;
}

const ORDERS = {
  before: (module, fake) => `const lib = await import('${module}'); ${fake};`,
  after: (module, fake) => `${fake}; const lib = await import('${module}');`,
};

describe('under fake timers', () => {
  for (const [when, load] of Object.entries(ORDERS)) {
    for (const tick of ['tickAsync', 'tick']) {
      it(`a new manager follows ${tick}, and wait returns, if htimer was loaded ${when}`, async () => {
        const lines = await linesOf(`${load('htimer', 'const clock = install()')}
          clock.tick(777);
          const group = lib.createGroup({ workers: 1 });
          for (const timers of [new lib.TimerManager(), new lib.TimerManager({ group })]) {
            const start = timers.start().now();
            timers.add(60_000, () => log(String(timers.now() - start)));
            await clock.${tick}(59_999);
            log('before');
            await clock.${tick}(5000);
            log(String(timers.wait(20)));
          }`);
        expect(lines).to.eql(['before', '60000', 'false', 'before', '60000', 'false']);
      });
    }

    it(`htimer/timers is on real time once they are gone, if it was loaded ${when}`, async () => {
      const lines = await linesOf(`${load('htimer/timers', 'const clock = install()')}
        const far = lib.setTimeout(log, 60_000, 'fake');
        clock.tick(60_000);
        clock.uninstall();
        far.close();
        lib.setTimeout(log, 5, 'real');`);
      expect(lines).to.eql(when === 'after' ? ['fake', 'real'] : ['real']);
    });
  }

  it('a manager is on time for each period, lets runAll end, and outlives a reset of the fakes', async () => {
    const lines = await linesOf(`import { createGroup, TimerManager } from 'htimer';
      const clock = install();
      const timers = new TimerManager({ group: createGroup({ workers: 2 }) }).start();
      let runs = 0;
      const id = timers.add(0.5, () => runs++, 0, { periodMs: 0.5 });
      setTimeout(() => timers.add(1, () => log(String(timers.now()))), 10);
      clock.tick(1500);
      log(String(runs), timers.cancel(id));
      for (const waitMs of [0, 1]) {
        timers.add(10, () => {});
        clock.tick(waitMs), clock.reset();
        timers.add(50, () => log('ran'));
        clock.runAll();
      }`);
    expect(lines).to.eql(['11', '3000 canceled', 'ran', 'ran']);
  });

  it('a group that was made before stays on real time', async () => {
    const lines = await linesOf(`import { createGroup, TimerManager } from 'htimer';
      const group = createGroup({ workers: 1 });
      const clock = install();
      const timers = new TimerManager({ group }).start();
      timers.add(60_000, () => log('far'));
      const near = new Promise((resolve) => timers.add(20, resolve, 'near'));
      await clock.tickAsync(1e6);
      log(await near, String(timers.close().length));`);
    expect(lines).to.eql(['near 1']);
  });

  it('a group from an unfaked thread is on real time, even if htimer was loaded under them', async () => {
    const lines = await linesOf(`import { createGroup } from 'htimer';
      const group = structuredClone(createGroup({ workers: 1 }));
      install();
      const { TimerManager } = await import('./build/lib/index.js');
      new TimerManager({ group }).start().add(5, () => log('ran'));`);
    expect(lines).to.eql(['ran']);
  });
});

describe("under node:test's mock timers, which leave performance alone", () => {
  const mock = `const { mock } = await import('node:test'); mock.timers.enable()`;

  it('managers and htimer/timers stay on real time', async () => {
    const lines =
      await linesOf(`import { TimerManager } from 'htimer'; import * as dropIn from 'htimer/timers';
      ${mock};
      new TimerManager().start().add(5, () => dropIn.setTimeout(log, 5, 'ran'));
      dropIn.setTimeout(log, 60_000, 'far').unref();
      mock.timers.tick(1e6);`);
    expect(lines).to.eql(['ran']);
  });

  it('a manager follows them once performance.now is mocked too', async () => {
    const lines = await linesOf(`import { TimerManager } from 'htimer'; ${mock};
      mock.method(performance, 'now', () => Date.now());
      const timers = new TimerManager().start();
      timers.add(60_000, () => log(String(timers.now())));
      for (let i = 0; i < 61; i++) mock.timers.tick(1000);`);
    expect(lines).to.eql(['60000']);
  });
});

describe('a step of the wall clock', () => {
  // A runtime whose threads have origins of their own is played by a second copy of the clock module.
  for (const stepMs of [3_600_000, -3_600_000]) {
    it(`by ${stepMs} between two threads' starts moves no deadline`, async () => {
      const lines = await linesOf(`
        const { timeOrigin } = performance, wall = Date.now;
        const group = (await import('htimer')).createGroup({ workers: 1 });
        Date.now = (() => wall() + ${stepMs}).bind();
        const sent = structuredClone(group);
        Object.defineProperty(performance, 'timeOrigin', { value: timeOrigin + ${stepMs} });
        const { TimerManager } = await import('./build/lib/index.js');
        const now = new TimerManager({ group: sent }).now();
        log(String(now > 0 && now < 20_000));`);
      expect(lines).to.eql(['true']);
    });
  }
});
