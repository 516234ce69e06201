// Runs Node 24 with this script's arguments. It comes from npm's `node` package, which is installed
// apart from the others: in node_modules/.bin it would take the place of `node` in every npm script.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const VERSION = '24.21.0';

function node24() {
  if (process.versions.node.startsWith('24.')) return process.execPath;
  const folder = fileURLToPath(new URL(`../build/cache/node-${VERSION}`, import.meta.url));
  const program = join(folder, 'node_modules/node/bin/node');
  if (!existsSync(program)) {
    execFileSync('npm', ['install', '--prefix', folder, `node@${VERSION}`], { stdio: 'pipe' });
  }
  return program;
}

process.exitCode = spawnSync(node24(), process.argv.slice(2), { stdio: 'inherit' }).status ?? 1;
