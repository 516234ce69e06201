// Lets a test step the wall clock of one process, with Debian's faketime. No other process sees the step.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

function findLibrary() {
  const places = readdirSync('/usr/lib').map((folder) =>
    join('/usr/lib', folder, 'faketime/libfaketimeMT.so.1'),
  );
  const path = places.find(existsSync);
  if (path === undefined) throw new Error('No faketime: run `apt-get install faketime`');
  return path;
}

/** The environment of a process whose wall clock is off by the seconds in `folder`/wall-step. */
export function wallClock(folder) {
  writeFileSync(join(folder, 'wall-step'), '+0');
  return {
    ...process.env,
    LD_PRELOAD: findLibrary(),
    FAKETIME_TIMESTAMP_FILE: join(folder, 'wall-step'),
    FAKETIME_NO_CACHE: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
    FAKETIME_FORCE_MONOTONIC_FIX: '0',
  };
}

export const stepWallClock = (folder) => writeFileSync(join(folder, 'wall-step'), '+3600');
