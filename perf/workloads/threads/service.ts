// Timers on a started thread, as a service uses them: resets at a steady rate, and leases with text keys and notices.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import { benchmark } from '../../benchmark.js';
import { MANAGER, TURN_BATCHED } from '../../report/names.js';
import { cpuMs, expectCount, median, NS_PER_MS, short } from '../../tools.js';
import type { Sample } from '../../workload.js';

/** Node 24 has this, and the types of the oldest supported Node do not. */
const threadCpuUsage: typeof process.cpuUsage = Reflect.get(process, 'threadCpuUsage');
const TIMERS = 1000;
const LEASES = 200_000;
const PER_TURN = 1024;

/** A call that gives null or false must be made again. `listen` hands the results to the event loop, and `poll` takes them in now. */
interface Client {
  add(key: string): number | null;
  reset(id: TimerId): boolean;
  cancel(id: TimerId): boolean;
  poll(): void;
  listen(): void;
}

/** `onNews` hears each lease's start and end, and the results of resets. */
async function connect(name: string, leaseMs: number, onNews?: (news: string) => void): Promise<Client> {
  const group =
    name === MANAGER ? createGroup({ workers: 2, handlers: ['lapse'], ringSize: 4096 }) : undefined;
  const { port1: port, port2 } = new MessageChannel();
  const workerData = { group, port: port2, leaseMs, isHeard: onNews !== undefined };
  await once(
    new Worker(new URL('../../threads/lease-target.js', import.meta.url), {
      workerData,
      transferList: [port2],
    }),
    'message',
  );
  if (group !== undefined) {
    const [timers, options] = [new TimerManager({ group, workerId: 0 }), onNews && { notify: true }];
    return {
      add: (key) => timers.asyncAdd(1, leaseMs, 'lapse', key, onNews, options),
      reset: (id) => timers.asyncReset(id, leaseMs, onNews && (() => onNews('reset'))),
      cancel: (id) => timers.asyncCancel(id),
      poll: () => timers.manage(),
      listen: () => timers.start(),
    };
  }
  let [batch, lastId] = [[] as (number | string)[], 0];
  function flush(): void {
    port.postMessage(batch);
    batch = [];
  }
  function post(id: number, request: string): true {
    if (batch.push(id, request) === 2) name === TURN_BATCHED ? setImmediate(flush) : flush();
    return true;
  }
  function hear(pairs: string[]): void {
    for (let i = 1; i < pairs.length; i += 2) onNews?.(pairs[i]);
  }
  return {
    add: (key) => post(++lastId, key) && lastId,
    reset: (id) => post(id, 'reset'),
    cancel: (id) => post(id, 'cancel'),
    poll() {
      for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port)) hear(got.message);
    },
    listen: () => port.on('message', hear),
  };
}

/** The sender's time in its calls, and the CPU time of all other threads. */
async function atRate(name: string, rate: number, isHeard: boolean, effort: number): Promise<Sample> {
  const client = await connect(name, 30_000, isHeard ? () => {} : undefined);
  const ids = Array.from({ length: TIMERS }, () => client.add('idle') as TimerId);
  const othersMs = (own = threadCpuUsage()): number => cpuMs() - (own.user + own.system) / 1000;
  async function round(count: number, gapMs: number): Promise<number> {
    let spentMs = -othersMs();
    for (let i = 0, nextMs = performance.now(); i < count; i++, nextMs += gapMs) {
      while (performance.now() < nextMs);
      spentMs -= performance.now();
      do if (isHeard) client.poll();
      while (!client.reset(ids[i % TIMERS]));
      spentMs += performance.now();
    }
    await sleep(200 * effort);
    return ((spentMs + othersMs()) * NS_PER_MS) / count;
  }
  await round(100_000 * effort, 0.002);
  await round(20_000 * effort, 0.05);
  return { 'CPU for each': await round(rate * effort, 1000 / rate) };
}

/** Three leases in ten are extended, and 19 in 20 are canceled a few turns later. The sender hears how each has ended. */
async function leases(name: string, effort: number): Promise<Sample> {
  const count = LEASES * effort;
  const keys: string[] = JSON.parse(
    JSON.stringify(Array.from({ length: count }, (_, i) => `lease-${1e6 + i}-eu`)),
  );
  const [ids, rounds] = [new Float64Array(count) as unknown as TimerId[], [] as number[]];
  let [added, ended] = [0, 0];
  const client = await connect(name, 300, (news) => {
    if (news === 'added') added++;
    else if (news === 'canceled' || news === 'expired') ended++;
  });
  client.listen();
  for (; rounds.length < 4; [added, ended] = [0, 0]) {
    const startMs = cpuMs();
    for (let [sent, extended, released] = [0, 0, 0]; ended < count; await sleep(released < count ? 1 : 20)) {
      for (const end = Math.min(sent + PER_TURN, count); sent < end; sent++) {
        ids[sent] = client.add(keys[sent]) as TimerId;
        if (!ids[sent]) break;
      }
      for (; extended < added; extended++) if (extended % 10 < 3) client.reset(ids[extended]);
      for (; released < (added < count ? added - 4 * PER_TURN : count); released++)
        if (released % 20 > 0) client.cancel(ids[released]);
    }
    expectCount('leases begun', added, count);
    rounds.push(((cpuMs() - startMs) * NS_PER_MS) / count);
  }
  return { 'CPU for each': median(rounds.slice(1)) };
}

const sides = (id: string, peers: string[], run: (name: string, effort: number) => Promise<Sample>) =>
  benchmark(
    id,
    { 'CPU for each': 'ns' },
    [MANAGER, ...peers].map((name) => ({ name, run: (effort) => run(name, effort) })),
  );

export default [
  sides('leases', [TURN_BATCHED], leases),
  ...[2000, 20_000, 200_000].flatMap((rate) =>
    [false, true].map((isHeard) =>
      sides(`rate/${isHeard ? 'heard' : 'unheard'}/${short(rate)}`, ['postMessage'], (name, effort) =>
        atRate(name, rate, isHeard, effort),
      ),
    ),
  ),
];
