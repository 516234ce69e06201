// Compares the built package's public declarations with their snapshot. With --write, updates it.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';

const SNAPSHOT = new URL('../test/package/declarations.txt', import.meta.url);
const { exports } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));

// Every file that a user's compiler loads: the entry points, and all that they import.
const files = new Set(
  Object.values(exports).flatMap(({ require }) => (require ? [posix.normalize(require.types)] : [])),
);
const parts = [];
for (const file of files) {
  const text = readFileSync(new URL(`../${file}`, import.meta.url), 'utf8');
  for (const [, path] of text.matchAll(/(?:from |import\()['"](\..*?)\.js['"]/g)) {
    files.add(posix.join(posix.dirname(file), `${path}.d.ts`));
  }
  const code = text.replace(/^\s*\/\*\*[\s\S]*?\*\/\n/gm, '').replace(/^\s*private .*\n/gm, '');
  parts.push(`// ${file}\n${code}`);
}
const declarations = parts.sort().join('\n');

if (process.argv.includes('--write')) {
  writeFileSync(SNAPSHOT, declarations);
} else {
  process.on('exit', (code) => code && console.error('If you meant this: npm run declarations -- --write'));
  assert.equal(declarations, readFileSync(SNAPSHOT, 'utf8'));
}
