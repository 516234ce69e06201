// Builds the package into dist/, and everything that is not shipped into build/.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { foldConstants } from './constants.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// build/cache holds what does not change with today's code.
for (const folder of ['dist', 'build/lib', 'build/examples', 'build/perf'])
  rmSync(folder, { recursive: true, force: true });

/** @type {import('esbuild').BuildOptions} */
const common = { format: 'esm', target: 'es2022', sourcemap: true, logLevel: 'warning' };

const bundle = await build({
  ...common,
  entryPoints: ['lib/index.ts', 'lib/promises.ts', 'lib/timers.ts'],
  outdir: 'dist',
  platform: 'neutral',
  bundle: true,
  // One copy of each class, whichever entry points a program imports.
  splitting: true,
  sourcemap: 'inline',
  sourcesContent: false,
  write: false,
});
mkdirSync('dist');
for (const { path, text } of bundle.outputFiles) {
  const { code, map } = await foldConstants(text, { sourcefile: basename(path) });
  writeFileSync(path, `${code}//# sourceMappingURL=${basename(path)}.map\n`);
  writeFileSync(`${path}.map`, map);
}

execFileSync(
  process.execPath,
  ['node_modules/typescript/bin/tsc', '-p', 'scripts/tsconfig.declarations.json'],
  {
    stdio: 'inherit',
  },
);

// File by file, so that tests can reach inside lib/. The rest imports the package by its name.
await build({
  ...common,
  entryPoints: ['lib/**/*.ts', 'examples/**/*.ts', 'perf/**/*.ts'],
  outdir: 'build',
  outbase: '.',
});
