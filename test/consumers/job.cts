// The two-thread job that every kind of project must be able to run. It is copied as .ts, .cts and .mts,
// and compiled to JavaScript for the tools that take only that.
import { createGroup, TimerManager } from 'htimer';
import { asyncAdd, closed, sleep } from 'htimer/promises';
import { setTimeout } from 'htimer/timers';
import { startWorkers } from 'htimer/workers';

export interface Handlers {
  ask: string;
  answer: number;
}

export async function job(workerFile: string): Promise<number> {
  const group = createGroup<Handlers>({ workers: 2, handlers: ['ask', 'answer'] });
  let answer = 0;
  const timers = new TimerManager({
    group,
    workerId: 0,
    handlers: { answer: (length) => (answer = length) },
  }).start();
  const workers = await startWorkers(group, workerFile);
  await asyncAdd(timers, 1, 1, 'ask', 'seven!!');
  while (answer === 0) await sleep(timers, 1);
  await new Promise((resolve) => setTimeout(resolve, 1));
  await Promise.all([workers.close(), closed(timers)]);
  return answer;
}
