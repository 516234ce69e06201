import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

const running = new Set();

/** Calls an export of a module in ./workers on a new thread. `.result` is what it returns. */
export function spawn(module, job, input) {
  const worker = new Worker(new URL('./workers/main.js', import.meta.url), {
    workerData: { module, job, input },
  });
  running.add(worker);
  worker.exited = new Promise((resolve) => worker.once('exit', resolve));
  worker.result = once(worker, 'message').then(([result]) => result);
  return worker;
}

/** For afterEach, so that a failed test leaves no thread spinning. */
export async function stopThreads() {
  await Promise.all([...running].map((worker) => worker.terminate()));
  running.clear();
}
