// Builds the package into dist/, and everything that is not shipped into build/.
//
// dist/ holds ES modules, and dist/cjs/ the same code as CommonJS. The declarations lie in dist/cjs/, where
// both module systems can import them, so a program that uses both sees one set of types.
//
// test/build/checked/ holds the ES modules again, with their assertions. test/package.json makes 'htimer' name
// them for every file under test/, on any thread and in any process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { foldConstants } from './constants.js';
import { fingerprint } from './fingerprint.js';
import { inlineCalls } from './inline.js';
import { readMarks } from './marks.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const INPUTS = ['lib', 'examples', 'perf', 'scripts', 'package.json', 'package-lock.json', 'tsconfig.json'];
// build/cache holds what does not change with today's code.
const OUTPUTS = ['dist', 'build/lib', 'build/examples', 'build/perf', 'test/build'];
const STAMP = 'build/stamp';
const LIB_CONFIG = 'scripts/tsconfig.declarations.json';

// Most npm scripts build first. A build that is up to date is left alone, so they can run side by side.
const inputs = fingerprint(INPUTS);
const stamp = () => `${inputs} ${fingerprint(OUTPUTS)}\n`;
if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === stamp()) process.exit(0);
for (const folder of OUTPUTS) rmSync(folder, { recursive: true, force: true });

/** @type {import('esbuild').BuildOptions} */
const common = { format: 'esm', target: 'es2022', sourcemap: true, logLevel: 'warning' };
const entries = readdirSync('lib').flatMap((file) => (file.endsWith('.ts') ? basename(file, '.ts') : []));
const marks = readMarks(LIB_CONFIG);

/** @type {(folder: string, format: import('esbuild').Format, dropLabels: string[]) => Promise<void>} */
async function bundleInto(folder, format, dropLabels) {
  const { outputFiles } = await build({
    ...common,
    entryPoints: entries.map((name) => `lib/${name}.ts`),
    outdir: folder,
    platform: 'neutral',
    external: ['node:*'],
    bundle: true,
    dropLabels,
    // One copy of each class, whichever entry points a program imports.
    splitting: true,
    // As if every entry point imported it, so that all of the core is in one file, where the passes below can see it.
    inject: ['lib/core/manager/timer-manager.ts'],
    sourcemap: 'inline',
    sourcesContent: false,
    write: false,
  });
  mkdirSync(folder, { recursive: true });
  const texts = outputFiles.map(({ text }) => text);
  const flat = inlineCalls(texts, marks, dropLabels.length === 0);
  for (const [i, { path }] of outputFiles.entries()) {
    // With the platform named, the CommonJS says what it exports in a way that Node's `import` can read.
    const { code, map } = await foldConstants(flat[i], {
      sourcefile: basename(path),
      format,
      platform: 'node',
    });
    writeFileSync(path, `${code}//# sourceMappingURL=${basename(path)}.map\n`);
    writeFileSync(`${path}.map`, map);
  }
}

async function writeDeclarations() {
  const args = ['node_modules/typescript/bin/tsc', '-p', LIB_CONFIG];
  const [status] = await once(spawn(process.execPath, args, { stdio: 'inherit' }), 'close');
  if (status !== 0) throw new Error('tsc could not write the declarations');
}

await Promise.all([
  writeDeclarations(),
  bundleInto('dist', 'esm', ['DEV']),
  bundleInto('dist/cjs', 'cjs', ['DEV']),
  bundleInto('test/build/checked', 'esm', []),
  // The package's command. It imports the package by its name, so it measures what users run.
  build({
    ...common,
    entryPoints: ['main', 'sample', 'target'].map((name) => `perf/compare/${name}.ts`),
    outdir: 'dist/compare',
    platform: 'node',
    external: ['htimer'],
    bundle: true,
    sourcemap: false,
    tsconfigRaw: {},
  }),
  // File by file, so that tests can reach inside lib/. The rest imports the package by its name.
  build({
    ...common,
    entryPoints: ['lib/**/*.ts', 'examples/**/*.ts', 'perf/**/*.ts'],
    outdir: 'build',
    outbase: '.',
  }),
]);

writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
for (const name of entries) {
  const hasDefault = /^export default/m.test(readFileSync(`lib/${name}.ts`, 'utf8'));
  const lines = (hasDefault ? ['*', '{ default }'] : ['*']).map(
    (what) => `export ${what} from './cjs/${name}.js';\n`,
  );
  writeFileSync(`dist/${name}.d.ts`, lines.join(''));
  // How `require` reaches the ES modules. Under loader hooks such as tsx's, Node 20 gives a .cts file a
  // `require` that cannot load one that has imports, so this asks for the ordinary one.
  writeFileSync(
    `dist/${name}.cjs`,
    `module.exports = require('node:module').createRequire(__filename)('./${name}.js');\n`,
  );
}
// test/package.json can name nothing outside its own folder.
symlinkSync('../../build/lib', 'test/build/lib', 'junction');
writeFileSync(STAMP, stamp());
