// TCP echo servers on the loopback address. The load comes from another process, whose CPU time is left out.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { Contender, EchoJob } from '../../contender.js';
import { cpuMs, median } from '../../tools.js';
import type { Workload } from '../../workload.js';

const US_PER_MS = 1000;
const CONNECTIONS = 50;
const accepts: Workload['accepts'] = ({ echo }) => echo !== undefined;

/** Returns a way to have each connection make some round trips, one after the other. */
async function serve({ echo }: Contender, job: EchoJob): Promise<(trips: number) => Promise<unknown>> {
  const server = createServer({ noDelay: true });
  await echo?.(server, job);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const args = [(server.address() as AddressInfo).port, CONNECTIONS].map(String);
  const clients = fork(new URL('../../threads/echo-clients.js', import.meta.url), args);
  clients.on('exit', () => clients.emit('error', new Error('the clients have failed')));
  await once(clients, 'message');
  return (trips) => {
    clients.send(trips);
    return once(clients, 'message');
  };
}

const busy = (id: string, job: EchoJob, trips: number): Workload => ({
  id,
  metrics: { 'CPU for each': 'µs', 'time for each': 'µs' },
  isQuick: job.workMs === 0,
  accepts,
  async run(contender, effort) {
    const load = await serve(contender, job);
    const each = Math.ceil(trips * effort);
    const cpu: number[] = [];
    const time: number[] = [];
    await load(3 * each);
    while (cpu.length < 5) {
      const [cpuBefore, start] = [cpuMs(), performance.now()];
      await load(each);
      cpu.push(cpuMs() - cpuBefore);
      time.push(performance.now() - start);
    }
    const forEach = (ms: number[]): number => (median(ms) * US_PER_MS) / (each * CONNECTIONS);
    return { 'CPU for each': forEach(cpu), 'time for each': forEach(time) };
  },
});

export default [
  busy('sockets/echo', { workMs: 0, threads: 1 }, 400),
  ...[10, 30, 100, 300].map((us) =>
    busy(`sockets/work-${us}us`, { workMs: us / US_PER_MS, threads: 2 }, 6000 / (us + 20)),
  ),
];
