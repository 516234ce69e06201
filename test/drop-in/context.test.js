import { itDoesAsNode } from './compare.js';

const STORE = `const storage = new AsyncLocalStorage(), show = (...words) => log(...words, storage.getStore());`;
const DOMAINS = `
  const { create } = process.getBuiltinModule('node:domain');
  const named = (name) => Object.assign(create(), { name }).on('error', (error) => log(name, 'got', error.message));
  const fail = (message) => { throw new Error(message); };
  const show = (word) => log(word, process.domain?.name);`;

describe('the async context in htimer/timers', () => {
  itDoesAsNode({
    'is that of the call that made the timer': `${STORE}
      for (const user of ['a', 'b']) storage.run(user, setTimeout, show, 1, user);
      setTimeout(show, 1, 'nobody');
      let runs = 0;
      storage.run('c', setInterval, function () { show(++runs); if (runs === 3) this.close(); }, 1);
      storage.run('d', async () => { await promisify(setTimeout)(200); show('slept'); });`,
    'is never that in which the module was loaded': `${STORE}
      const { createRequire } = await import('node:module');
      const { setTimeout } = storage.run('loader', createRequire(process.cwd() + '/'), MODULE);
      const early = Promise.withResolvers?.() ?? {};
      early.promise?.then(() => show('earlier job'));
      setTimeout(() => { show('timer'); early.resolve?.(); process.nextTick(show, 'tick'); }, 1);
      setTimeout(async () => show(await 'job'), 1);`,
    'stays through a refresh while the timer is pending or running, and is new after that': `${STORE}
      let runs = 0;
      const refreshIn = (store) => storage.run(store, () => timeout.refresh());
      const timeout = storage.run('maker', setTimeout, () => {
        show(++runs);
        if (runs === 1) refreshIn('running');
        if (runs === 2) setImmediate(refreshIn, 'ended');
        if (runs === 3) refreshIn('running again');
      }, 1);
      refreshIn('pending');`,
    'reaches the handler of an uncaught exception, and no later timer': `${STORE}
      process.on('uncaughtException', (error) => show(error));
      storage.run('a', setTimeout, () => { throw 'thrown'; }, 1);
      setTimeout(show, 1, 'next');
      stall(5);`,
    'shows each timer to async hooks, from its start to its end': `
      const seen = new Map(), events = new Map();
      const note = (event) => (id) => events.get(id)?.push(event);
      const init = (id, type, _, resource) => { seen.set(resource, id); events.set(id, [type]); };
      createHook({ init, before: note('before'), after: note('after'), destroy: note('destroy') }).enable();
      let runs = 0;
      const timeouts = [
        setTimeout(function () { log(executionAsyncResource() === this); }, 1),
        setTimeout(log, 1).close().close(),
        setInterval(function () { if (++runs === 2) this.close(); }, 1),
      ];
      setTimeout(() => {}, 100);
      process.on('exit', () => log(timeouts.map((timeout) => events.get(seen.get(timeout)).join())));`,
  });
});

describe('a domain in htimer/timers', () => {
  itDoesAsNode({
    'gets the errors of its own timers, and is not active for the next': `${DOMAINS}
      for (const name of ['a', 'b']) named(name).run(() => setTimeout(fail, 1, name));
      setTimeout(show, 1, 'next'), setTimeout(show, 30, 'later');
      stall(5);`,
    'ends with a callback that entered it and threw': `${DOMAINS}
      setTimeout(() => named('a').run(fail, 'inside'), 1);
      setTimeout(show, 1, 'next'), setTimeout(show, 30, 'later');
      stall(5);`,
    'gets what a domain inside it does not handle': `${DOMAINS}
      named('outer').run(() => setTimeout(() => create().run(fail, 'inner'), 1));
      setTimeout(show, 30, 'later');`,
    'does not get the errors of other timers, even if it loaded the module': `${DOMAINS}
      process.on('uncaughtException', (error) => log('uncaught', error.message));
      const { createRequire } = await import('node:module');
      const { setTimeout } = named('loader').run(createRequire(process.cwd() + '/'), MODULE);
      named('first').run(() => setTimeout(show, 1, 'own'));
      setTimeout(show, 1, 'next'), setTimeout(fail, 30, 'stray');`,
  });
});
