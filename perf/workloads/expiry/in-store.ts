// Timeouts that are made inside an AsyncLocalStorage store, as under a web framework or a tracer.
import { AsyncLocalStorage } from 'node:async_hooks';
import * as node from 'node:timers';
import * as dropIn from 'htimer/timers';
import { benchmark } from '../../benchmark.js';
import { DROP_IN, NODE } from '../../report/names.js';
import { cpuMs, expectCount, NS_PER_MS } from '../../tools.js';
import type { Sample, Workload } from '../../workload.js';

const COUNT = 100_000;
const ROUNDS = 10;
const STORE = { user: 'someone' };

interface Functions {
  setTimeout(callback: () => void, delayMs: number): unknown;
  clearTimeout(timeout: never): void;
}

/** Makes COUNT timeouts, and resolves once they have all ended. */
type Round = (timers: Functions) => Promise<void>;

const storage = new AsyncLocalStorage();

function unexpected(): never {
  throw new Error('a cleared timeout ran');
}

const clear: Round = async ({ setTimeout, clearTimeout }) => {
  const timeouts = new Array<unknown>(COUNT);
  for (let i = 0; i < COUNT; i++) timeouts[i] = setTimeout(unexpected, 50);
  for (let i = 0; i < COUNT; i++) clearTimeout(timeouts[i] as never);
  await new Promise(setImmediate);
};

const expire: Round = async ({ setTimeout }) => {
  let runs = 0;
  let inStore = 0;
  await new Promise<void>((resolve) => {
    function onExpire(): void {
      if (storage.getStore() === STORE) inStore++;
      if (++runs === COUNT) resolve();
    }
    for (let i = 0; i < COUNT; i++) setTimeout(onExpire, 50);
  });
  expectCount('runs in the store', inStore, COUNT);
};

async function measure(round: Round, timers: Functions, effort: number): Promise<Sample> {
  async function play(rounds: number): Promise<number> {
    const before = cpuMs();
    for (let i = 0; i < rounds; i++) await storage.run(STORE, round, timers);
    return ((cpuMs() - before) * NS_PER_MS) / COUNT / rounds;
  }
  const rounds = Math.ceil(ROUNDS * effort);
  await play(rounds);
  return { 'CPU for each': await play(2 * rounds) };
}

const inStore = (name: string, round: Round): Workload =>
  benchmark(`in-store/${name}`, { 'CPU for each': 'ns' }, [
    { name: DROP_IN, run: (effort) => measure(round, dropIn, effort) },
    { name: NODE, run: (effort) => measure(round, node, effort) },
  ]);

export default [inStore('clear', clear), inStore('expire', expire)];
