// Installs the package from a tarball and from a git URL (of the last commit), and uses it from there.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Consumer, root } from './consumer.js';

const USE = `
  const timers = new htimer.TimerManager({ clock: 'manual' });
  timers.add(5, (word) => console.log(word), 'ran');
  timers.manageTime(5);`;

const TYPED_USE = `
  import { createGroup, TimerManager } from 'htimer';
  const group = createGroup({ workers: 2, handlers: ['idle', 'retry'] });
  const timers = new TimerManager({ group, workerId: 0, handlers: { idle(session: number) {} } });
  timers.asyncAdd(1, 5, 'retry', 1);
  new TimerManager({ handlers: { tick() {} } }).asyncAdd(0, 5, 'tick', 1);
  // @ts-expect-error
  new TimerManager({ handlers: { tick() {} } }).asyncAdd(0, 5, 'tock', 1);
  // @ts-expect-error
  timers.asyncAdd(1, 5, 'idel', 1);
  // @ts-expect-error
  new TimerManager({ group, workerId: 1, handlers: { idel() {} } });
  // @ts-expect-error
  timers.cancel(5);`;

for (const source of ['a tarball', 'a git URL']) {
  const consumer = new Consumer();
  consumer.run('npm', 'install', source === 'a tarball' ? consumer.pack() : `git+${pathToFileURL(root)}`);
  consumer.write('import.js', `import * as htimer from 'htimer';${USE}`);
  consumer.write('require.cjs', `const htimer = require('htimer');${USE}`);
  consumer.write('typed.ts', TYPED_USE);
  for (const file of ['import.js', 'require.cjs'])
    assert.equal(consumer.run(process.execPath, file), 'ran\n');
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  consumer.run(process.execPath, tsc, '--noEmit', '--strict', '--module', 'nodenext', 'typed.ts');
  console.log(`From ${source}: import, require and the types work`);
}
