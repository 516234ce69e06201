import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';
import { root } from './programs.js';

export const MAIN = 'build/examples/key-value/main.js';
export const bulk = (word) => `$${word.length}\r\n${word}\r\n`;
export const command = (...words) => `*${words.length}\r\n${words.map(bulk).join('')}`;

/** Starts the example on a free port. `errors` is what it has complained of so far. */
export async function startExample(...flags) {
  const child = spawn(process.execPath, [MAIN, '--port', '0', ...flags], { cwd: root });
  const exit = once(child, 'exit');
  const example = {
    child,
    errors: '',
    async stop() {
      child.kill();
      expect([(await exit)[0], example.errors]).to.eql([0, '']);
    },
  };
  child.stderr.on('data', (chunk) => (example.errors += chunk));
  const [line] = await Promise.race([once(child.stdout, 'data'), exit]);
  expect(String(line), example.errors).to.match(/^Listening/);
  example.port = Number(/-p (\d+)/.exec(line)[1]);
  return example;
}
