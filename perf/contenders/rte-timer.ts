import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Contender } from '../contender.js';

const SOURCE = fileURLToPath(new URL('../../../perf/native/rte-timer.c', import.meta.url));
const PROGRAM = fileURLToPath(new URL('./rte-timer', import.meta.url));

const output = (command: string, args: string[]): string =>
  execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe' }).trim();

function dpdkFlags(): string[] {
  try {
    output('cc', ['--version']);
    return output('pkg-config', ['--cflags', '--libs', 'libdpdk']).split(/\s+/);
  } catch {
    throw new Error(
      '--native needs DPDK and a C compiler. On Debian: apt-get install libdpdk-dev pkg-config gcc',
    );
  }
}

export default {
  name: 'DPDK rte_timer',
  native: {
    workloads: ['operations/', 'steady/'],
    build: () => void output('cc', ['-O3', '-o', PROGRAM, SOURCE, ...dpdkFlags()]),
    run: (...args) => JSON.parse(output(PROGRAM, args.map(String))),
  },
} satisfies Contender;
