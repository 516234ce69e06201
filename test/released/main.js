// npm run test:released. Runs the released commit's tests of the public entry points, and type-checks
// its examples, against today's build.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildRelease } from '../../scripts/release.js';
import { root } from '../support/programs.js';
import { INTERNAL_FILES, INTERNAL_TESTS, WRONG_RESULTS } from './exceptions.js';

const release = buildRelease('5a83d28');
const folder = join(root, 'build/released-tests');
const run = (stdio, tool, ...args) =>
  execFileSync(process.execPath, [join(root, 'node_modules', tool), ...args], { cwd: folder, stdio });

// The release's files, around today's package. There, 'htimer' names today's build.
rmSync(folder, { recursive: true, force: true });
for (const part of ['test', 'examples', 'build', 'docs', 'README.md', '.mocharc.json']) {
  cpSync(join(release, part), join(folder, part), { recursive: true });
}
for (const part of ['dist', 'package.json'])
  cpSync(join(root, part), join(folder, part), { recursive: true });
for (const file of INTERNAL_FILES) rmSync(join(folder, 'test', file));

const [, typedUse] = /TYPED_USE = `(.*?)`/s.exec(
  readFileSync(join(release, 'scripts/check-package.js'), 'utf8'),
);
writeFileSync(join(folder, 'examples/typed-use.ts'), typedUse);
const compilerOptions = { paths: {}, noUnusedParameters: false };
writeFileSync(
  join(folder, 'tsconfig.json'),
  JSON.stringify({ extends: join(release, 'tsconfig.json'), compilerOptions, include: ['examples'] }),
);
run('inherit', 'typescript/bin/tsc');

const titles = JSON.parse(run('pipe', 'mocha/bin/mocha.js', '--dry-run', '--reporter', 'json')).tests.map(
  ({ fullTitle }) => fullTitle,
);
const leftOut = [...INTERNAL_TESTS, ...Object.keys(WRONG_RESULTS)];
for (const words of leftOut)
  assert.ok(
    titles.some((title) => title.includes(words)),
    `no test says '${words}'`,
  );
const pattern = leftOut.map((words) => words.replace(/\W/g, '\\$&')).join('|');
run('inherit', 'mocha/bin/mocha.js', '--reporter', 'dot', '--invert', '--grep', `/${pattern}/`);
