// The latest release, set up so that this suite can run against it.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The built suite, in which 'htimer' names today's dist/. */
export const SUITE = fileURLToPath(new URL('.', import.meta.url));

export interface Release {
  commit: string;
  dist: string;
  /** A copy of the suite inside the release's package, where 'htimer' names the release's dist/. */
  suite: string;
}

/** The label of a contender when it runs the release. */
export const released = (name: string): string => `${name} (released)`;

export function prepareRelease(): Release {
  const script = join(SUITE, '../../scripts/release.js');
  const folder = execFileSync(process.execPath, [script], { encoding: 'utf8' }).trim();
  const suite = join(folder, 'build/suite');
  // The catalog would load a workload that an earlier copy had left behind.
  rmSync(suite, { recursive: true, force: true });
  cpSync(SUITE, suite, { recursive: true });
  return { commit: basename(folder), dist: join(folder, 'dist'), suite };
}
