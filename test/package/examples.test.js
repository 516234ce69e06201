import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, root, runSource } from '../support/programs.js';

async function run(example, errors = /^$/, ...args) {
  const { code, lines, stderr } = await node(`build/examples/${example}.js`, ...args);
  expect(code, stderr).to.equal(0);
  expect(stderr).to.match(errors);
  return lines;
}

describe('the examples', () => {
  it('drop a TCP connection only once it is silent', async () => {
    expect(await run('tcp-idle')).to.eql(['silent heard: idle', `chatty heard: ${'.'.repeat(15)}idle`]);
  });

  it("drop no live connection after a stall, where Node's timers drop all", async () => {
    expect(await run('stall')).to.eql([
      "of 200 live connections, Node's timers dropped 200 and htimer dropped 0",
    ]);
  });

  it('send UDP packets again until another thread has their acknowledgements', async () => {
    const [line] = await run('udp-retransmit');
    const [acknowledged, transmissions, left] = line.match(/\d+/g).map(Number);
    expect([acknowledged, left]).to.eql([50, 0]);
    expect(transmissions).to.be.at.least(99);
  });

  it('end each lease once through overload and kills, and save the extended ones', async () => {
    const file = join(root, `build/leases-${process.pid}.json`);
    const startMs = Date.now();
    // On a loaded machine, a killed thread may be slow enough to end that it causes this warning.
    const lines = await run('leases/main', /^(.*(HTIMER_WORKER_STUCK|--trace-warnings).*\n)*$/, file);
    const saved = JSON.parse(readFileSync(file, 'utf8'));
    rmSync(file);
    expect(lines).to.eql([
      ...[1, 2, 1, 2].map((owner) => `worker ${owner} was replaced`),
      `30000 leases ended once, 10000 in ${file}`,
    ]);
    const extended = Array.from({ length: 10_000 }, (_, i) => 3 * i + 2);
    expect(saved.map(({ lease }) => lease).sort((a, b) => a - b)).to.eql(extended);
    expect(Math.min(...saved.map(({ until }) => until))).to.be.within(
      startMs + 3_600_000,
      Date.now() + 3_600_000,
    );
  });

  it('count every good reading in a session that times out, report the garbled one, and show their rates', async () => {
    const lines = await run('telemetry/main', /^decode failed for device-0: .*\n$/);
    const [sent, counted, sessions, failed] = lines.at(-1).match(/\d+/g).map(Number);
    expect(lines[0]).to.match(/^decode \d+\/s, session/);
    expect([counted, failed, sessions > 200]).to.eql([sent - 1, 1, true]);
  });

  it('expire the one session that no pool thread touches', async () => {
    expect(await run('pool/main')).to.eql([
      'done-04be logged out: canceled',
      'idle-91c2 expired',
      'still logged in: busy-7f3a',
    ]);
  });

  it("serve the pool's tasks after more threads have come and gone than the group has ids", async () => {
    const { code, lines, stderr } = await runSource(`
      import { once } from 'node:events';
      import { createGroup, TimerManager } from 'htimer';
      import { Piscina } from 'piscina';
      const group = createGroup({ workers: 2, handlers: ['expire'] });
      const timers = new TimerManager({ group, workerId: 0, handlers: { expire() {} } }).start();
      const filename = ${JSON.stringify(join(root, 'build/examples/pool/tasks.js'))};
      const pool = new Piscina({ filename, workerData: group, minThreads: 0, maxThreads: 1, execArgv: [] });
      async function runOnNewThread(name, timer) {
        const exited = once(process, 'worker').then(([thread]) => once(thread, 'exit'));
        const result = await pool.run({ session: 'ada', timer, timeToLiveMs: 60_000 }, { name });
        await exited;
        return result;
      }
      const timer = await runOnNewThread('logIn', 0);
      for (const name of ['touch', 'touch', 'logOut']) console.log(await runOnNewThread(name, timer));
      timers.close();
      await pool.close();`);
    expect(code, stderr).to.equal(0);
    expect(lines).to.eql(['reset', 'reset', 'canceled']);
  });
});
