// npm run test:package. Installs the packed package in a new project, and uses it as many kinds of project do.
// --quick leaves out the slowest: the install from git, htimer compare, and the older compilers on all resolutions but two.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync, transformSync } from 'esbuild';
import { Consumer, root } from '../../scripts/consumer.js';
import { nodeOfVersion } from '../../scripts/node-versions.js';

const TOOLS = [
  'jest@30',
  'vitest@4',
  'tsx@4',
  '@types/node@20.14',
  'node-types-oldest@npm:@types/node@20.0',
  'node-types-newest@npm:@types/node@latest',
  'typescript-5.4@npm:typescript@5.4',
  'typescript-6@npm:typescript@6',
];
/** A module resolution, the `module` that goes with it, and the kinds of file that it is tried on. */
const RESOLUTIONS = [
  ['node16', 'node16', 'cts', 'mts'],
  ['nodenext', 'nodenext', 'cts', 'mts'],
  ['bundler', 'esnext', 'mts'],
  ['bundler', 'preserve', 'cts'],
  ['node10', 'commonjs', 'cts'],
  ['node10', 'esnext', 'mts'],
];
const TYPES = ['types', 'actor-types', 'newer-types'];

const isQuick = process.argv.includes('--quick');
const source = (file) => readFileSync(new URL(file, import.meta.url), 'utf8');
const bin = (name) => join(root, 'node_modules/.bin', name);
const project = new Consumer();
/** Node reads extra certificates at each start, and only npm needs them. */
const offline = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
const node = (...args) => project.runWith(offline, process.execPath, ...args).trim();
const tarball = project.pack();

function check(what, action) {
  try {
    action();
    console.log(`${what}: works`);
  } catch (error) {
    console.log(`${what}: FAILED\n${error.stdout ?? ''}${error.message}`);
    process.exitCode = 1;
  }
}

/** A program that runs the job, and that of the actors if it is given a class's file, and prints their answers. */
const mainFor = (job, worker) =>
  `import { actorJob, job } from './${job}';
  Promise.all([job('./${worker}'), ...process.argv.slice(2).map(actorJob)]).then((all) => console.log(all.join()));`;

/** The last argument is the class's file. One process runs both jobs, which saves time. */
const checkBoth = (...args) => assert.equal(node(...args), '7,12');

/** Bundles the jobs as .cjs or .mjs, and checks their answers where htimer is not installed. */
function checkBundled(kind, fileOf) {
  const elsewhere = new Consumer();
  buildSync({
    absWorkingDir: project.folder,
    entryPoints: ['main', 'worker', 'tally'].map(fileOf),
    bundle: true,
    platform: 'node',
    format: kind === 'c' ? 'cjs' : 'esm',
    outdir: elsewhere.folder,
    outExtension: { '.js': `.${kind}js` },
  });
  assert.equal(elsewhere.run(process.execPath, `main.${kind}js`, `tally.${kind}js`), '7,12\n');
}

project.write('package.json', '{ "private": true }');
project.run('npm', 'install', '--no-audit', tarball, ...TOOLS);
for (const [kind, format] of [
  ['c', 'cjs'],
  ['m', 'esm'],
]) {
  const files = {
    job: source('job.cts').replace('tally.cjs', `tally.${kind}js`),
    tally: source('tally.cts'),
    worker: source('worker.cts'),
    main: mainFor(`job.${kind}js`, `worker.${kind}js`),
  };
  for (const [name, text] of Object.entries(files)) {
    project.write(`${name}.${kind}ts`, text);
    project.write(`${name}.${kind}js`, transformSync(text, { loader: 'ts', format }).code);
  }
  for (const name of TYPES) project.write(`${name}.${kind}ts`, source(`${name}.cts`));
  // It has no JavaScript beside it.
  project.write(`uncompiled.${kind}ts`, files.tally);
}
project.write('uncompiled.ts', source('tally.cts'));
project.write('jest.test.js', source('job.spec.cjs'));
project.write(
  'vitest.test.mjs',
  source('job.spec.cjs')
    .replace(/const (.*) = require\((.*)\)/g, 'import $1 from $2')
    .replace(/(job|tally)\.cjs/g, '$1.mjs'),
);

check('publint', () => project.run(bin('publint'), '--strict', tarball));
check('arethetypeswrong', () => project.run(bin('attw'), tarball));
check('import', () => checkBoth('main.mjs', 'tally.mjs'));
check('require', () => checkBoth('main.cjs', 'tally.cjs'));
check('require, as CommonJS', () => checkBoth('--no-experimental-require-module', 'main.cjs', 'tally.cjs'));
check('a class whose types Node strips, and advice where it does not', () => {
  const run = (...flags) => project.run(nodeOfVersion(24), ...flags, 'main.mjs', 'uncompiled.ts');
  assert.equal(run(), '7,12\n');
  assert.throws(() => run('--no-strip-types'), /Compile it first/);
});
check('one instance for both', () => {
  assert.equal(
    node(
      '-e',
      "import('htimer').then((m) => console.log(String(m.TimerManager === require('htimer').TimerManager)))",
    ),
    'true',
  );
});
check('Jest', () => node('node_modules/jest/bin/jest.js', 'jest.test.js'));
check('Vitest', () => node('node_modules/vitest/vitest.mjs', 'run', '--globals', 'vitest.test.mjs'));
for (const kind of ['c', 'm']) {
  check(`tsx, on .${kind}ts`, () =>
    checkBoth('node_modules/tsx/dist/cli.mjs', `main.${kind}ts`, `uncompiled.${kind}js`),
  );
  check(`an esbuild bundle, as .${kind}js`, () => checkBundled(kind, (name) => `${name}.${kind}ts`));
}
check('a bundle for browsers, which says that actors do not run there', () => {
  const outfile = join(project.folder, 'page.js');
  for (const line of [
    "import { startActors } from 'htimer/actors'",
    "const { startActors } = require('htimer/actors')",
  ]) {
    const contents = `${line}; startActors('tally.js');`;
    buildSync({
      stdin: { contents, resolveDir: project.folder },
      bundle: true,
      platform: 'browser',
      outfile,
    });
    assert.throws(() => node(outfile), /Error: htimer\/actors needs .* not in a browser/);
  }
});
check('tsx as a preload, on Node 24', () => {
  const args = ['--import', 'tsx', 'main.mts', 'uncompiled.mjs'];
  assert.equal(project.run(nodeOfVersion(24), ...args), '7,12\n');
});

for (const [resolution, module, ...kinds] of RESOLUTIONS) {
  // TypeScript 7 has dropped node10, so the last version that has it stands in for today's.
  const today =
    resolution === 'node10'
      ? ['typescript-6', '--ignoreDeprecations', '6.0']
      : [join(root, 'node_modules/typescript')];
  for (const [compiler, ...flags] of [['typescript-5.4'], today]) {
    if (isQuick && !compiler.startsWith('/') && !['nodenext', 'commonjs'].includes(module)) continue;
    const tsc = (...args) =>
      node(
        join(compiler.startsWith('/') ? '' : 'node_modules', compiler, 'bin/tsc'),
        ...flags,
        '--strict',
        '--target',
        'es2022',
        '--lib',
        'es2022',
        '--module',
        module,
        '--moduleResolution',
        resolution,
        ...args,
      );
    check(
      `${compiler === today[0] ? "today's TypeScript" : 'TypeScript 5.4'}, with ${resolution} and ${module}`,
      () => {
        const types = TYPES.filter((name) => name !== 'newer-types' || compiler.startsWith('/'));
        const files = kinds.flatMap((kind) => ['main', 'worker', ...types].map((name) => `${name}.${kind}`));
        // Node's own types are not under test here. Ours are checked in full below.
        tsc('--skipLibCheck', '--outDir', 'out', ...files);
        for (const [kind] of kinds) {
          // With `preserve`, the imports are left for a bundler.
          if (module === 'preserve') checkBundled(kind, (name) => `out/${name}.${kind}js`);
          // The other resolutions compile the class to the same code.
          else if (resolution === 'nodenext') checkBoth(`out/main.${kind}js`, `out/tally.${kind}js`);
          else assert.equal(node(`out/main.${kind}js`), '7');
        }
        if (resolution === 'nodenext') tsc('--noEmit', '--types', 'htimer', 'types.cts', 'types.mts');
      },
    );
  }
}

for (const age of ['oldest', 'newest']) {
  check(`htimer/timers in the place of node:timers, with the ${age} @types/node`, () => {
    const files = ['cts', 'mts'].map((kind) => `drop-in-types.${kind}`);
    for (const file of files) project.write(file, source('drop-in-types.cts'));
    const flags = '--strict --noEmit --skipLibCheck --target es2022 --lib es2022 --module nodenext --types';
    node(join(root, 'node_modules/typescript/bin/tsc'), ...flags.split(' '), `node-types-${age}`, ...files);
  });
}

check('the links of the packed docs', () => {
  const folder = join(project.folder, 'node_modules/htimer');
  for (const page of [
    'README.md',
    'CONTRIBUTING.md',
    ...readdirSync(join(folder, 'docs')).map((file) => `docs/${file}`),
  ]) {
    for (const [, path] of readFileSync(join(folder, page), 'utf8').matchAll(/\]\((?!http)([^)# ]+)[)#]/g)) {
      assert.ok(existsSync(join(folder, dirname(page), path)), `${page} links to ${path}`);
    }
  }
});
if (!isQuick) check('htimer compare', () => checkCompare(project));
if (!isQuick) check('an install from a git URL, of the last commit', checkGitInstall);

function checkCompare(consumer) {
  const args = '--no htimer compare --timers 1000 --seconds 0.1 --json'.split(' ');
  assert.ok(JSON.parse(consumer.run('npx', ...args)).rows.some(({ cpuNs }) => cpuNs > 0));
}

function checkGitInstall() {
  const consumer = new Consumer();
  consumer.run('npm', 'install', '--no-audit', `git+${pathToFileURL(root)}`);
  for (const file of ['main.cjs', 'job.cjs', 'worker.cjs', 'tally.cjs'])
    consumer.write(file, readFileSync(join(project.folder, file), 'utf8'));
  assert.equal(consumer.run(process.execPath, 'main.cjs', 'tally.cjs'), '7,12\n');
  checkCompare(consumer);
}
