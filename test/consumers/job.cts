// The two-thread jobs that every kind of project must be able to run. This file is copied as .cts and .mts,
// and compiled to JavaScript for the tools that take only that.
import { createGroup, TimerManager } from 'htimer';
import { startActors } from 'htimer/actors';
import { asyncAdd, closed, sleep } from 'htimer/promises';
import { setTimeout } from 'htimer/timers';
import { startWorkers } from 'htimer/workers';
import type Tally from './tally.cjs';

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

export async function actorJob(classFile: string): Promise<number> {
  const tallies = await startActors<Tally>(classFile, { threads: 1, data: { start: 1 } });
  const reported = new Promise<number>((resolve, reject) =>
    tallies.on('message', resolve).on('error', reject),
  );
  const tally = tallies.get('ada');
  await Promise.all([tally.add({ apples: 2 }), tally.add(new Map([['pears', 3]])), tally.finish()]);
  return reported.finally(() => tallies.close());
}
