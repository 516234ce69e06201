// Installs the package from a tarball and from a git URL (of the last commit), and uses it from there.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Consumer, root } from './consumer.js';

const USE = `
  const timers = new htimer.TimerManager({ clock: 'manual' });
  timers.add(5, (word) => console.log(word), 'ran');
  promises.sleep(timers, 5).then(() => dropIn.setTimeout(console.log, 1, 'and so did the others'));
  timers.manageTime(5);`;

const ENTRIES = Object.entries({ htimer: 'htimer', promises: 'htimer/promises', dropIn: 'htimer/timers' });
const IMPORTS = ENTRIES.map(([name, path]) => `import * as ${name} from '${path}';`).join('');
const REQUIRES = ENTRIES.map(([name, path]) => `const ${name} = require('${path}');`).join('');

const TYPED_USE = `
  import { type AddResult, createGroup, createWorkerLocal, TimerManager } from 'htimer';
  import { asyncAdd, sleep } from 'htimer/promises';
  import { clearTimeout, setTimeout } from 'htimer/timers';
  const group = createGroup({ workers: 2, handlers: ['idle', 'retry'] });
  const timers = new TimerManager({ group, workerId: 0, handlers: { idle(session: number) {} } });
  timers.asyncAdd(1, 5, 'retry', 1, (result: AddResult) => {});
  timers.asyncAdd('any', 5, null, 'text', (result) => result === 'expired', { notify: true });
  createWorkerLocal(group, BigInt64Array, 1)[0][0] satisfies bigint;
  sleep(timers, 1).then(() => asyncAdd(timers, 1, 5, 'idle', new Uint8Array(1)));
  new Promise<void>((resolve) => setTimeout(resolve, 1));
  new Promise((resolve) => setTimeout(resolve, 1));
  clearTimeout(setTimeout((word) => word.length, 1, 'text').unref());
  // @ts-expect-error
  asyncAdd(timers, 1, 5, 'idel', 1);
  new TimerManager({ handlers: { tick() {} } }).asyncAdd(0, 5, 'tick', 1);
  // @ts-expect-error
  new TimerManager({ handlers: { tick() {} } }).asyncAdd(0, 5, 'tock', 1);
  // @ts-expect-error
  timers.asyncAdd(1, 5, 'idel', 1);
  // @ts-expect-error
  new TimerManager({ group, workerId: 1, handlers: { idel() {} } });
  // @ts-expect-error
  timers.cancel(5);`;

const bin = (/** @type {string} */ name) => join(root, 'node_modules/.bin', name);
const packer = new Consumer();
const tarball = packer.pack();
packer.run(bin('publint'), '--strict', tarball);
// The package is ESM only, which `require` loads from Node 20.19 on.
packer.run(bin('attw'), '--profile', 'esm-only', tarball);
console.log('publint and arethetypeswrong find nothing');

for (const source of ['a tarball', 'a git URL']) {
  const consumer = new Consumer();
  consumer.run('npm', 'install', source === 'a tarball' ? tarball : `git+${pathToFileURL(root)}`);
  consumer.write('import.js', IMPORTS + USE);
  consumer.write('require.cjs', REQUIRES + USE);
  consumer.write('typed.ts', TYPED_USE);
  for (const file of ['import.js', 'require.cjs'])
    assert.equal(consumer.run(process.execPath, file), 'ran\nand so did the others\n');
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  consumer.run(process.execPath, tsc, '--noEmit', '--strict', '--module', 'nodenext', 'typed.ts');
  console.log(`From ${source}: import, require and the types work`);
}
