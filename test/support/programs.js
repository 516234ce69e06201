import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Runs Node in the project's root, where 'htimer' names the built package. A hang gives code null. */
export function node(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: root, timeout: 25_000 }, (error, stdout, stderr) => {
      resolve({ code: error ? error.code : 0, lines: stdout.split('\n').slice(0, -1), stderr });
    });
  });
}

export const runSource = (source) => node('--input-type=module', '--eval', source);
