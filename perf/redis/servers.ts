// Starts the two servers on free ports of the loopback address. They end with this process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { SUITE } from '../suite.js';

export const HOST = '127.0.0.1';
const START_TIMEOUT_MS = 30_000;

async function freePort(): Promise<string> {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return String(port);
}

/** Waits for the server's own word, since an answer on the port could come from another program. Returns the port. */
async function start(program: string, args: string[], ready: RegExp): Promise<string> {
  const port = await freePort();
  const child = spawn(program, [...args, '--port', port], {
    cwd: SUITE,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.on('exit', () => child.kill('SIGKILL'));
  let output = '';
  return new Promise((resolve, reject) => {
    const fail = (why: string): void => reject(new Error(`${child.spawnargs.join(' ')} ${why}\n${output}`));
    setTimeout(fail, START_TIMEOUT_MS, 'did not start in time').unref();
    child.on('error', reject).on('close', () => fail('has ended'));
    child.stdout.on('data', (chunk) => {
      output += chunk;
      if (ready.test(output)) resolve(port);
    });
  });
}

export const startExample = (workers: number): Promise<string> =>
  start(
    process.execPath,
    [join(SUITE, '../examples/key-value/main.js'), '--workers', String(workers)],
    /listening/i,
  );

export const startRedis = (program: string): Promise<string> =>
  start(program, ['--bind', HOST, '--save', '', '--appendonly', 'no'], /ready to accept connections/i);
