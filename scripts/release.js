// The released commit, taken from git and built with its own scripts. Today's code is held against it.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASED_COMMIT = '5a83d28';
const root = fileURLToPath(new URL('..', import.meta.url));

/** Returns a folder that holds the release, built. It is kept from one run to the next. */
export function buildRelease() {
  const folder = join(root, 'build/cache', RELEASED_COMMIT);
  if (existsSync(join(folder, 'build/lib/index.js'))) return folder;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  execFileSync('tar', ['-x', '-C', folder], { input: archive() });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: folder, stdio: 'inherit' });
  return folder;
}

function archive() {
  try {
    return execFileSync('git', ['archive', RELEASED_COMMIT], { cwd: root, maxBuffer: 2 ** 28 });
  } catch (cause) {
    throw new Error(
      `git cannot find commit ${RELEASED_COMMIT}. In a shallow clone, run git fetch --unshallow`,
      { cause },
    );
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.log(buildRelease());
