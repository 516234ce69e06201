// A scheduler with one producer and one consumer thread.
import { createGroup, createWorkerLocal, TimerManager } from 'htimer';
import { createScheduler, EventPort, type Schedule, type Scheduler, schedulerStats } from 'htimer/events';
import { startWorkers } from 'htimer/workers';
import type { Way } from './drive.js';

export const FLOWS = 1024;
export const MAX_OPEN = 4096;

/** What the consumer gets. It writes each latency that it measures to `latencies`, and counts them in place 0. */
export interface Plan {
  scheduler: Scheduler;
  way: Way;
  latencies: Float64Array;
  /** How long each handler is busy. */
  workMs: number;
}

export interface Pipeline {
  timers: TimerManager;
  port: EventPort;
  latencies: Float64Array;
  /** Polls until nothing is in flight. */
  drain(): void;
  /** Ends the other thread, and returns how many events have come through the last stage. */
  close(): Promise<number>;
}

export function busyFor(workMs: number): void {
  if (workMs > 0) for (const end = performance.now() + workMs; performance.now() < end; );
}

/** The stages are named by their places. `workers` may have 0, and the producer then has the same handler. */
export async function openPipeline(
  stages: readonly string[],
  way: Way,
  workers = [1],
  workMs = 0,
): Promise<Pipeline> {
  const group = createGroup({ workers: 2 });
  const queues = Object.fromEntries(
    stages.map((schedule, place) => [place, { schedule: schedule as Schedule, workers }]),
  );
  const scheduler = createScheduler(group, { queues, maxEvents: MAX_OPEN });
  const timers = new TimerManager({ group, workerId: 0 });
  const port = new EventPort(timers, scheduler, {
    handlers: workers.includes(0) ? { 0: () => busyFor(workMs) } : {},
  });
  const latencies = createWorkerLocal(group, Float64Array, 10_000)[1];
  const data: Plan = { scheduler, way, latencies, workMs };
  const workerIds = workers.filter((worker) => worker !== 0);
  const threads = await startWorkers(group, new URL('./threads/event-consumer.js', import.meta.url), {
    data,
    workerIds,
    restart: false,
  });
  return {
    timers,
    port,
    latencies,
    drain() {
      do timers.manage();
      while (timers.pending > 0 || schedulerStats(scheduler).some(({ inFlight }) => inFlight > 0));
    },
    async close() {
      await threads.close();
      return schedulerStats(scheduler)[stages.length - 1].finished;
    },
  };
}
