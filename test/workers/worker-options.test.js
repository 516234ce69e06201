import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { createGroup } from 'htimer';
import { startWorkers } from 'htimer/workers';
import { failureOf } from '../support/helpers.js';

const FILE = new URL('../support/workers/introspective.js', import.meta.url);

describe('the options of Worker', () => {
  const folder = process.cwd();
  let workers;

  afterEach(async () => {
    process.chdir(folder);
    await workers?.close();
  });

  it('reach a replacement too, even after the working directory has changed', async () => {
    const bytes = new ArrayBuffer(8);
    const workerOptions = {
      argv: ['first'],
      env: { COLOUR: 'red' },
      execArgv: ['--no-deprecation'],
      resourceLimits: { stackSizeMb: 2 },
      transferList: [bytes],
      stdin: true,
      stdout: true,
      stderr: true,
    };
    const file = `./${relative(folder, fileURLToPath(FILE))}`;
    workers = await startWorkers(createGroup({ workers: 2 }), file, { data: { bytes }, workerOptions });
    process.chdir(tmpdir());
    await workers.restart(1);
    const { stdin, stdout, stderr } = workers.thread(1);
    stdin.end('ping');
    for (const [text] of await Promise.all([once(stdout, 'data'), once(stderr, 'data')]))
      expect(JSON.parse(text)).to.eql(['ping', 'first', 'red', ['--no-deprecation'], 2, 8]);
  });

  it('can move a port only to one thread that is never replaced', async () => {
    const { port1, port2: port } = new MessageChannel();
    const options = { data: { port }, workerOptions: { transferList: [port] } };
    const start = (size, more) => startWorkers(createGroup({ workers: size }), FILE, { ...options, ...more });
    for (const started of [start(2), start(3, { restart: false })].map(failureOf))
      expect((await started).message).to.include('transferList');
    workers = await start(2, { restart: false });
    expect(await once(port1, 'message')).to.eql(['hello']);
    expect((await failureOf(workers.restart(1))).message).to.include('transferList');
    port1.close();
  });
});
