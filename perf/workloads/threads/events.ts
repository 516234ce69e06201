// htimer/events: one stage beside its peers, a pipeline, an ordered flow on two workers, and scale.
import { setTimeout as sleep } from 'node:timers/promises';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort, type PinnedEvent } from 'htimer/events';
import type { Stage } from '../../contender.js';
import type { Way } from '../../drive.js';
import { FLOWS, openPipeline } from '../../pipeline.js';
import { bytesInUse, cpuMs, expectCount, median, NS_PER_MS, quantile } from '../../tools.js';
import type { Sample, Workload } from '../../workload.js';

const US_PER_MS = 1000;
const isOurs: Workload['accepts'] = ({ name }) => name === 'EventPort, pinned';

/** Pushes ever more events until a turn takes long enough, and returns ns for each in the later turns. */
async function timeTurns({ push, close }: Stage, effort: number): Promise<number> {
  const times: number[] = [];
  let total = 0;
  for (let count = 10_000; times.length < 9 * effort; total += count) {
    if (times.length === 0 && total > 0) count *= 2;
    const start = performance.now();
    await push(count);
    const spentMs = performance.now() - start;
    if (times.length > 0 || spentMs > 100 * effort) times.push((spentMs * NS_PER_MS) / count);
  }
  expectCount('events handled', await close(), total);
  return median(times.slice(Math.floor(times.length / 3)));
}

const oneStage: Workload = {
  id: 'events/one-stage',
  metrics: { 'for each event': 'ns' },
  isQuick: true,
  accepts: ({ stage, native }) => stage !== undefined || native !== undefined,
  run: async ({ stage, native }, effort) =>
    native?.run() ?? { 'for each event': await timeTurns((await stage?.()) as Stage, effort) },
};

/** An ordered stage, and then a pinned one. */
const pipeline = (way: Way): Workload => ({
  id: `events/pipeline/${way.slice(0, -2)}`,
  metrics: { rate: 'M events/s', 'latency p50': 'µs', 'latency p99': 'µs', 'idle CPU': '%' },
  isQuick: true,
  accepts: isOurs,
  async run(_, effort): Promise<Sample> {
    const line = await openPipeline(['ordered', 'pinned'], way);
    const lone = 2000 * effort;
    const sample = { rate: 0, 'latency p50': 0, 'latency p99': 0, 'idle CPU': 0 };

    async function measureLatencyAndClose(): Promise<number> {
      // One event at a time, so that this is the time to cross and to be forwarded, and not that of a backlog.
      for (let i = 0; i < lone; i++) {
        line.port.enqueue('0', i % FLOWS, line.timers.now());
        for (const end = performance.now() + 0.2; performance.now() < end; );
      }
      line.drain();
      const latencies = line.latencies.subarray(1, 1 + lone);
      sample['latency p50'] = quantile(latencies, 0.5) * US_PER_MS;
      sample['latency p99'] = quantile(latencies, 0.99) * US_PER_MS;
      line.timers.start();
      await sleep(200);
      const before = cpuMs();
      await sleep(1000 * effort);
      sample['idle CPU'] = (cpuMs() - before) / (10 * effort);
      return (await line.close()) - lone;
    }
    async function push(count: number): Promise<void> {
      for (let sent = 0; sent < count; ) if (line.port.enqueue('0', sent % FLOWS, 0)) sent++;
      line.drain();
    }
    sample.rate = US_PER_MS / (await timeTurns({ push, close: measureLatencyAndClose }, effort));
    return sample;
  },
});

/** One ordered flow whose handlers take 100 µs. The producer is one of the workers. */
async function timeOrdered(workers: number[], effort: number): Promise<number> {
  const { port, timers, drain, close } = await openPipeline(['ordered'], 'wait()', workers, 0.1);
  function send(count: number): void {
    for (let sent = 0; sent < count; timers.manage(64))
      while (sent < count && port.enqueue('0', 0, 0)) sent++;
  }
  const count = 10_000 * effort;
  send(count / 2);
  drain();
  const start = performance.now();
  send(count);
  drain();
  const spentMs = performance.now() - start;
  expectCount('events handled', await close(), 1.5 * count);
  return (spentMs * US_PER_MS) / count;
}

const ordered: Workload = {
  id: 'events/ordered-100us',
  metrics: { 'one worker': 'µs', 'two workers': 'µs', 'speed-up': '×' },
  isQuick: true,
  accepts: isOurs,
  async run(_, effort) {
    const [one, two] = [await timeOrdered([0], effort), await timeOrdered([0, 1], effort)];
    return { 'one worker': one, 'two workers': two, 'speed-up': one / two };
  },
};

/** Flows with state and a timer each come, and then go. Its bounds on memory are checks. */
const scale: Workload = {
  id: 'events/scale',
  metrics: { 'bytes a flow': 'B', 'left behind': 'B a flow', 'memory for ten times the flows': '×' },
  isQuick: true,
  isCheck: true,
  accepts: isOurs,
  async run() {
    const group = createGroup({ workers: 1, clock: 'manual' });
    const scheduler = createScheduler(group, { queues: { session: { schedule: 'pinned' } } });
    const timers = new TimerManager({ group });
    function session(event: PinnedEvent): void {
      event.state = event.timer === undefined ? 1 : undefined;
      if (event.timer === undefined) event.setTimer('idle', 1000);
    }
    const port = new EventPort(timers, scheduler, { handlers: { session } });

    async function bytesWith(flows: number): Promise<number> {
      for (let sent = 0; sent < flows; timers.process())
        while (sent < flows && port.enqueue('session', sent, 0)) sent++;
      const bytes = await bytesInUse();
      expectCount('timers', timers.pending, flows);
      for (const end = timers.now() + 1000; timers.manageTime(end, 1000) > 0; );
      return bytes - empty;
    }
    const empty = await bytesInUse();
    await bytesWith(1e5);
    const [few, many] = [await bytesWith(1e5), await bytesWith(1e6)];
    const [bytes, growth] = [many / 1e6, many / few];
    const left = ((await bytesInUse()) - empty) / 1e6;
    expectCount('timers', timers.pending, 0);
    if (bytes > 300 || left > 10 || growth > 12)
      throw new Error(
        `a flow takes ${bytes} B and leaves ${left} B, and ten times as many take ${growth} times as much`,
      );
    return { 'bytes a flow': bytes, 'left behind': left, 'memory for ten times the flows': growth };
  },
};

export default [oneStage, ...(['manage()', 'wait()', 'start()'] as const).map(pipeline), ordered, scale];
