// Finds Redis on the PATH, or installs it in build/cache.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SUITE } from '../suite.js';

const VERSION = '8.8.0';

export interface Programs {
  server: string;
  benchmark: string;
}

const programsIn = (folder: string): Programs => ({
  server: join(folder, 'redis-server'),
  benchmark: join(folder, 'redis-benchmark'),
});

const runs = (program: string): boolean => spawnSync(program, ['--version']).status === 0;

export function findRedis(): Programs {
  const onPath = programsIn('');
  if (Object.values(onPath).every(runs)) return onPath;
  const folder = join(SUITE, `../cache/redis-${VERSION}-conda-forge`);
  const cached = programsIn(join(folder, 'bin'));
  if (Object.values(cached).every(existsSync)) return cached;
  if (!runs('micromamba')) {
    throw new Error(
      'this needs redis-server and redis-benchmark on the PATH, or micromamba to install them. On Debian: apt-get install redis-server',
    );
  }
  console.error(`Installing Redis ${VERSION} from conda-forge`);
  const args = ['create', '--yes', '--prefix', folder, '--override-channels', '--channel', 'conda-forge'];
  execFileSync('micromamba', [...args, `redis-server=${VERSION}`], { stdio: 'pipe', timeout: 600_000 });
  return cached;
}

export function versionOf({ server }: Programs): string {
  const text = execFileSync(server, ['--version'], { encoding: 'utf8' }).trim();
  return /v=(\S+)/.exec(text)?.[1] ?? text;
}
