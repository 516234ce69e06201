// Tells whether any file in some folders has changed, come or gone.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** @type {(paths: string[]) => string} A hash of the names and contents of all files at or under these paths. */
export function fingerprint(paths) {
  const hash = createHash('sha256');
  /** @param {string} path */
  function take(path) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) for (const name of readdirSync(path).sort()) take(join(path, name));
    else if (stats !== undefined) hash.update(`${path}\0${stats.size}\0`).update(readFileSync(path));
  }
  for (const path of paths) take(path);
  return hash.digest('hex');
}
