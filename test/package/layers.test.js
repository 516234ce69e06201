import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect } from 'chai';
import { TimerManager } from 'htimer';
import { root } from '../support/programs.js';

/** From the bottom up. A folder imports only from those before it. */
const COMMON = ['runtime', 'containers', 'base', 'time'];
const CORE = [...COMMON, 'wheel', 'group', 'local', 'remote', 'kept', 'driver', 'manager'];
/** The folders of the other entry points, and what each may import besides the common ones and the manager's front. */
const BESIDE = {
  actors: ['actors/codec/', 'events/', 'workers/', 'group/group.ts', 'group/worker-local.ts'],
  'actors/codec': [],
  sockets: ['events/'],
  events: ['events/', 'group/'],
  'events/admission': ['events/dispatch/', 'events/channels/', 'events/scheduler/', 'group/shared.ts'],
  'events/balance': ['events/dispatch/', 'events/channels/', 'events/scheduler/', 'group/shared.ts'],
  'events/dispatch': ['events/channels/', 'events/scheduler/', 'group/layout.ts'],
  'events/channels': ['events/scheduler/', 'group/'],
  'events/scheduler': ['group/'],
  promises: [],
  map: [],
  'drop-in': [],
  workers: ['group/group.ts', 'group/lifecycle.ts', 'manager/options.ts'],
};
const FRONT = ['manager/timer-manager.ts', 'manager/inside.ts'];

const read = (file) => readFileSync(join(root, 'lib', file), 'utf8');
const files = readdirSync(join(root, 'lib'), { recursive: true }).filter((file) => file.endsWith('.ts'));
const folderOf = (file) => posix.dirname(file);
const importsOf = (file) =>
  [...read(file).matchAll(/from '(\..*)\.js'/g)].map(([, path]) => posix.join(folderOf(file), `${path}.ts`));

function mayImport(from, to) {
  const [upper, lower] = [folderOf(from), folderOf(to)];
  if (upper === '.') return lower !== '.';
  if (upper === lower || (upper in BESIDE && COMMON.includes(lower))) return true;
  if (upper in BESIDE) return [...FRONT, ...BESIDE[upper]].some((allowed) => to.startsWith(allowed));
  return CORE.includes(lower) && CORE.indexOf(lower) < CORE.indexOf(upper);
}

describe('lib/', () => {
  it('has imports that point downwards only', () => {
    const all = files.flatMap((from) => importsOf(from).map((to) => [from, to]));
    expect(all).to.have.length.above(100);
    expect(all.filter(([from, to]) => !mayImport(from, to))).to.eql([]);
  });

  it('has no folder of more than 14 files', () => {
    const folders = files.map(folderOf);
    const isCrowded = (folder) => folders.filter((other) => other === folder).length > 14;
    expect([...new Set(folders)].filter(isCrowded)).to.eql([]);
  });

  it('has an engine and drivers that name no source of work', () => {
    const generic = files.filter((file) => file === 'manager/engine.ts' || folderOf(file) === 'driver');
    const named = generic.flatMap(importsOf).filter((file) => /^(remote|kept|wheel)|local-timers/.test(file));
    expect(named).to.eql([]);
  });

  it('is where a stack trace of the built package leads, to the line', () => {
    let stack;
    try {
      new TimerManager().manage(0);
    } catch (error) {
      stack = error.stack;
    }
    const frames = [...stack.matchAll(/lib\/(\S+\.ts):(\d+)/g)];
    const lines = frames.map(([, file, line]) => read(file).split('\n')[line - 1]);
    const calls = ['badNumber', 'checkLimit(limit)', '.manage('];
    expect(calls.filter((call) => !lines.some((line) => line.includes(call)))).to.eql([]);
    expect(lines[0]).to.include('new RangeError');
  });
});
