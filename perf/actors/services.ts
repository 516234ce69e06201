// The ways to call a cart on one other thread. Each call has a timeout.
import { Worker } from 'node:worker_threads';
import { startActors } from 'htimer/actors';
import { ACTORS, COMLINK, HAND_WRITTEN, PISCINA, PISCINA_UNBLOCKED } from '../report/names.js';
import type { Item, Receipt } from './cart.js';
import type Cart from './cart-actor.js';

export type Add = (key: number, item: Item) => Promise<Receipt>;

const TIMEOUT_MS = 30_000;

const fileOf = (name: string): URL => new URL(name, import.meta.url);
const timedOut = (): Error => new Error('a call has timed out');

/** Cheaper than `Promise.race`, and than a signal, with which Piscina would give a thread one task at a time. */
const withTimeout = (call: Promise<Receipt>): Promise<Receipt> =>
  new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(timedOut()), TIMEOUT_MS);
    call.then(
      (receipt) => {
        clearTimeout(timer);
        resolve(receipt);
      },
      (error) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });

async function actors(): Promise<Add> {
  const carts = await startActors<Cart>(fileOf('cart-actor.js'), { threads: 1, timeoutMs: TIMEOUT_MS });
  return (key, item) => carts.get(key).add(item);
}

async function handWritten(): Promise<Add> {
  const worker = new Worker(fileOf('replier.js'));
  const open = new Map<number, { resolve(receipt: Receipt): void; timer: NodeJS.Timeout }>();
  let calls = 0;
  worker.on('message', ({ id, receipt }: { id: number; receipt: Receipt }) => {
    const call = open.get(id);
    open.delete(id);
    clearTimeout(call?.timer);
    call?.resolve(receipt);
  });
  return (key, item) =>
    new Promise((resolve, reject) => {
      const id = calls++;
      const timer = setTimeout(() => {
        open.delete(id);
        reject(timedOut());
      }, TIMEOUT_MS);
      open.set(id, { resolve, timer });
      worker.postMessage({ id, key, item });
    });
}

async function comlink(): Promise<Add> {
  const { wrap } = await import('comlink');
  const { endpointOf } = await import('./endpoint.js');
  const add = wrap<(key: number, item: Item) => Receipt>(endpointOf(new Worker(fileOf('exposed.js'))));
  return (key, item) => withTimeout(add(key, item));
}

/** With 'sync', the default, the thread blocks between tasks, and so could not run a timer that fell due. */
async function piscina(atomics: 'sync' | 'disabled'): Promise<Add> {
  const { Piscina } = await import('piscina');
  const pool = new Piscina({
    filename: fileOf('plain-carts.js').href,
    minThreads: 1,
    maxThreads: 1,
    // It sends each task at once, and does not wait for the last one's answer.
    concurrentTasksPerWorker: 1024,
    recordTiming: false,
    atomics,
  });
  return (key, item) => withTimeout(pool.run({ key, item }));
}

/** Each starts its thread, which lasts as long as the process. */
export const SERVICES: Record<string, () => Promise<Add>> = {
  [ACTORS]: actors,
  [HAND_WRITTEN]: handWritten,
  [COMLINK]: comlink,
  [PISCINA]: () => piscina('sync'),
  [PISCINA_UNBLOCKED]: () => piscina('disabled'),
};
