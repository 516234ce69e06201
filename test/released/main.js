// npm run test:released [-- [--no-repeats] COMMIT…]. Runs each release's tests of the public entry points,
// and type-checks its examples, against today's build. --no-repeats leaves out what `npm test` runs unchanged.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildRelease, RELEASES } from '../../scripts/release.js';
import { root } from '../support/programs.js';
import { EXCEPTIONS } from './exceptions.js';
import { repeatedTests } from './repeats.js';
import { stage } from './stage.js';

const options = { 'no-repeats': { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
for (const commit of positionals) assert.ok(RELEASES.includes(commit), `the releases are ${RELEASES}`);

for (const commit of positionals.length > 0 ? positionals : RELEASES) {
  console.log(`The tests of ${commit}`);
  const { internalFiles, internalTests, wrongResults } = EXCEPTIONS[commit];
  const cwd = stage(commit);
  const run = (stdio, tool, ...args) =>
    execFileSync(process.execPath, [join('node_modules', tool), ...args], { cwd, stdio, timeout: 900_000 });
  for (const file of internalFiles) rmSync(join(cwd, `test/${file}.test.js`));
  run('inherit', 'typescript/bin/tsc');

  const { tests } = JSON.parse(run('pipe', 'mocha/bin/mocha.js', '--dry-run', '--reporter', 'json'));
  const leftOut = [...internalTests, ...Object.keys(wrongResults)];
  for (const words of leftOut) {
    assert.ok(
      tests.some(({ fullTitle }) => fullTitle.includes(words)),
      `no test says '${words}'`,
    );
  }
  const repeats = values['no-repeats'] ? repeatedTests(buildRelease(commit), root) : [];
  for (const file of repeats) rmSync(join(cwd, file), { force: true });
  if (repeats.length > 0)
    console.log(`${repeats.length} of its files are left to npm test, which has them unchanged`);
  const pattern = leftOut.map((words) => words.replace(/\W/g, '\\$&')).join('|');
  run('inherit', 'mocha/bin/mocha.js', '--reporter', 'dot', '--invert', '--grep', `/${pattern}/`);
}
