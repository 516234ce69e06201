// Finds a Node of each major version that htimer supports, and installs it in build/cache if need be.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const VERSIONS = { 20: '20.20.2', 22: '22.22.3', 24: '24.16.0', 26: '26.10.0' };

const cache = fileURLToPath(new URL('../build/cache', import.meta.url));

/** @type {(program: string, installer: string, ...args: string[]) => string} Returns the program's path. */
function installOnce(program, installer, ...args) {
  if (!existsSync(program)) execFileSync(installer, args, { stdio: 'pipe', timeout: 600_000 });
  return program;
}

/** @type {(version: string) => string} */
function fromCondaForge(version) {
  const folder = join(cache, `node-${version}-conda-forge`);
  const args = ['create', '--yes', '--prefix', folder, '--override-channels', '--channel', 'conda-forge'];
  return installOnce(join(folder, 'bin/node'), 'micromamba', ...args, `nodejs=${version}`);
}

/**
 * It is no dev dependency: in node_modules/.bin it would take the place of `node` in every npm script.
 * @type {(version: string) => string}
 */
function fromNpm(version) {
  const folder = join(cache, `node-${version}-npm`);
  const program = join(folder, 'node_modules/node/bin/node');
  return installOnce(program, 'npm', 'install', '--prefix', folder, `node@${version}`);
}

/**
 * The path of a Node with this major version. npm's `node` package does not come from Node's makers, so it
 * serves only on a machine without micromamba.
 * @type {(major: 20 | 22 | 24 | 26) => string}
 */
export function nodeOfVersion(major) {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const hasMicromamba = spawnSync('micromamba', ['--version']).status === 0;
  return (hasMicromamba ? fromCondaForge : fromNpm)(VERSIONS[major]);
}
