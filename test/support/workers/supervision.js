import { createGroup, TimerManager } from 'htimer';
import { createScheduler } from 'htimer/events';
import { startWorkers } from 'htimer/workers';
import { MARKS } from './marks.js';

const FILE = new URL('./failing.js', import.meta.url);

/** For a `describe`. Returns the warnings of the present test, which are kept off the console. */
export function collectWarnings() {
  const { emitWarning } = process;
  const warnings = [];
  beforeEach(() => {
    warnings.length = 0;
    process.emitWarning = (message, { code }) => warnings.push(`${code}: ${message}`);
  });
  afterEach(() => {
    process.emitWarning = emitWarning;
  });
  return warnings;
}

/** For a `describe`. It starts threads of failing.js, and closes them after each test. */
export function supervision() {
  const started = [];
  afterEach(() => Promise.all(started.splice(0).map((workers) => workers.close())));
  const warnings = collectWarnings();

  async function start({ threads = 1, hasQueues = false, ...data } = {}, options = {}) {
    const group = createGroup({ workers: threads + 1, handlers: ['act'], maxDataBytes: 64 });
    const timers = new TimerManager({ group, workerId: 0 }).start();
    const queue = { schedule: 'atomic', workers: [1] };
    const scheduler = hasQueues
      ? createScheduler(group, { queues: { brief: queue, stuck: queue } })
      : undefined;
    const marks = new Int32Array(new SharedArrayBuffer(32));
    const workers = await startWorkers(group, FILE, { data: { ...data, marks, scheduler }, ...options });
    const count = (name) => Atomics.load(marks, MARKS[name]);
    started.push(workers);
    return { group, timers, scheduler, workers, count, act: (name) => timers.asyncAdd(1, 0, 'act', name) };
  }
  return { start, warnings };
}
