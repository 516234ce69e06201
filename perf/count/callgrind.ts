// Counts a scenario's instructions with Valgrind's Callgrind.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SUITE } from '../suite.js';
import { median } from '../tools.js';
import type { Scenario } from './scenarios.js';

const TIMEOUT_MS = 600_000;
const CALLGRIND_FLAGS = [
  '--tool=callgrind',
  '--quiet',
  // V8 writes and rewrites machine code in anonymous memory.
  '--smc-check=all-non-file',
  // What os.getPriority() calls. Nothing else in the process does, so the probe marks its passes with it.
  '--dump-before=uv_os_getpriority',
];
/** V8 then compiles and collects on the main thread, at the same points in each run. */
const NODE_FLAGS = ['--predictable'];

/** Throws, with how to get it, if there is no Valgrind. */
export function valgrindVersion(): string {
  const { status, stdout } = spawnSync('valgrind', ['--version'], { encoding: 'utf8' });
  if (status === 0) return stdout.trim();
  throw new Error(
    '--count needs Valgrind on the PATH. On Debian or Ubuntu, run apt-get install valgrind, and on Fedora,\n' +
      'dnf install valgrind. On macOS or Windows, use a Linux container.',
  );
}

/** The instructions in each part that a mark has ended, in order. */
function readParts(folder: string): number[] {
  const marks = readdirSync(folder).filter((file) => file.startsWith('part.')).length;
  return Array.from({ length: marks }, (_, i) => {
    const total = readFileSync(join(folder, `part.${i + 1}`), 'utf8').match(/^(?:summary|totals): (\d+)/m);
    if (total === null) throw new Error(`Callgrind's part ${i + 1} has no total`);
    return Number(total[1]);
  });
}

/** Instructions for each of the scenario's calls. */
export function countInstructions({ name, calls }: Scenario, node: string): number[] {
  const folder = mkdtempSync(join(tmpdir(), 'htimer-callgrind-'));
  try {
    const probe = [node, ...NODE_FLAGS, join(SUITE, 'count/probe.js'), name];
    const output = execFileSync(
      'valgrind',
      [...CALLGRIND_FLAGS, `--callgrind-out-file=${join(folder, 'part')}`, ...probe],
      { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'], timeout: TIMEOUT_MS },
    );
    const made: number[] = JSON.parse(output);
    const parts = readParts(folder);
    if (parts.length <= made.length)
      throw new Error(
        `Callgrind did not see the probe's marks. ${node} may have been stripped of its symbols`,
      );
    const each = parts.slice(-made.length).map((spent, pass) => spent / made[pass]);
    // A median leaves out a lap in which V8 happens to compile.
    return calls.map((_, call) => median(each.filter((_, pass) => pass % calls.length === call)));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
