import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect } from 'chai';
import { TimerManager } from 'htimer';
import { root } from '../support/programs.js';

/** From the bottom up. A folder imports only from those before it. */
const FLOORS = {
  util: ['runtime', 'base', 'containers', 'time'],
  core: ['wheel', 'group', 'member', 'local', 'table', 'ring', 'remote', 'kept', 'driver', 'manager'],
  scheduler: ['shared', 'channels', 'dispatch', 'balance', 'admission', 'streams', '.'],
  features: [
    'map',
    'drop-in',
    'promises',
    'workers',
    'sockets',
    'actors/codec',
    'actors/shared',
    'actors/thread',
    'actors/caller',
    'actors',
  ],
};
const ORDER = Object.entries(FLOORS).flatMap(([floor, all]) => all.map((one) => posix.join(floor, one)));

/** What the floors above may import of each. */
const FRONTS = {
  util: ['util/'],
  core: [
    'core/manager/timer-manager.ts',
    'core/manager/hidden.ts',
    'core/manager/internals.ts',
    'core/manager/options.ts',
    'core/group/',
    'core/member/',
  ],
  scheduler: ['scheduler/port.ts', 'scheduler/internals.ts', 'scheduler/shared/types.ts'],
};
/** The only features that build on another. */
const BUILDS_ON = { actors: ['workers', 'promises'] };

const read = (file) => readFileSync(join(root, 'lib', file), 'utf8');
const files = readdirSync(join(root, 'lib'), { recursive: true }).filter((file) => file.endsWith('.ts'));
const folderOf = (file) => posix.dirname(file);
const importsOf = (file) =>
  [...read(file).matchAll(/from '(\..*)\.js'/g)].map(([, path]) => posix.join(folderOf(file), `${path}.ts`));

function mayImport(from, to) {
  const [upper, lower] = [folderOf(from), folderOf(to)];
  if (upper === '.') return lower !== '.';
  if (!ORDER.includes(lower) || ORDER.indexOf(lower) > ORDER.indexOf(upper)) return false;
  const [[floor, part], [lowerFloor, lowerPart]] = [from.split('/'), to.split('/')];
  if (floor !== lowerFloor) return FRONTS[lowerFloor].some((allowed) => to.startsWith(allowed));
  return floor !== 'features' || part === lowerPart || BUILDS_ON[part]?.includes(lowerPart);
}

describe('lib/', () => {
  it('has imports that point downwards only', () => {
    const all = files.flatMap((from) => importsOf(from).map((to) => [from, to]));
    expect(all).to.have.length.above(100);
    expect(all.filter(([from, to]) => !mayImport(from, to))).to.eql([]);
  });

  it('gives no two classes or types the same name', () => {
    const names = files
      .filter((file) => folderOf(file) !== '.')
      .flatMap((file) => [
        ...read(file).matchAll(/^(?:export )?(?:abstract )?(?:class|interface|type) (\w+)/gm),
      ])
      .map(([, name]) => name);
    expect(names).to.have.length.above(200);
    // The class ActorRef implements the type of that name, and shows in logs.
    expect(names.filter((name, index) => names.indexOf(name) !== index)).to.eql(['ActorRef']);
  });

  it('has no folder of more than 14 files', () => {
    const folders = files.map(folderOf);
    const isCrowded = (folder) => folders.filter((other) => other === folder).length > 14;
    expect([...new Set(folders)].filter(isCrowded)).to.eql([]);
  });

  it('has a scheduler whose path for a plain event imports nothing of streams or loans', () => {
    const plain = files.filter((file) => /^scheduler\/(shared|channels|dispatch|admission)\//.test(file));
    expect(plain).to.have.length.above(20);
    expect(plain.flatMap(importsOf).filter((file) => /streams|balance/.test(file))).to.eql([]);
  });

  it('names Atomics in its seam only', () => {
    const usesAtomics = (file) => /\bAtomics\b/.test(read(file).replace(/\/\/.*|\/\*[\s\S]*?\*\/|'.*'/g, ''));
    expect(files.filter(usesAtomics)).to.eql(['util/runtime/shared.ts']);
  });

  it('has an engine and drivers that name no source of work', () => {
    const generic = files.filter((file) => folderOf(file) === 'core/driver');
    const named = generic
      .flatMap(importsOf)
      .filter((file) => /^core\/(remote|kept|wheel)|local-timers/.test(file));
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
