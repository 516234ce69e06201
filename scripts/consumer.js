// A project outside the checkout that installs the package as a user would.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** @type {string[]} */
const folders = [];
process.once('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

export class Consumer {
  folder = mkdtempSync(join(tmpdir(), 'htimer-'));

  constructor() {
    this.write('package.json', '{ "private": true, "type": "module" }');
    folders.push(this.folder);
  }

  /** @type {(name: string, text: string) => void} */
  write = (name, text) => writeFileSync(join(this.folder, name), text);

  /** @type {(command: string, ...args: string[]) => string} Returns what it printed; throws if it fails. */
  run = (command, ...args) => this.runWith(process.env, command, ...args);

  /** @type {(env: NodeJS.ProcessEnv, command: string, ...args: string[]) => string} */
  runWith = (env, command, ...args) =>
    execFileSync(command, args, { cwd: this.folder, env, encoding: 'utf8', stdio: 'pipe', timeout: 300_000 });

  /** Packs the checkout into this project, and returns the tarball's path. */
  pack() {
    const [{ filename }] = JSON.parse(this.run('npm', 'pack', '--json', root));
    return join(this.folder, filename);
  }
}
