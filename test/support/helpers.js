import { expect } from 'chai';
import { createGroup, TimerError, TimerManager } from 'htimer';

export const noop = () => {};
export const range = (length) => Array.from({ length }, (_, i) => i);

/** fast-check's settings. Set SEED to try other cases, and RUNS to try more. */
export const seeded = (numRuns) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? numRuns),
});

export const manual = (options) => new TimerManager({ clock: 'manual', ...options });

/** A callback that keeps its first argument in `.seen`. */
export function recorder() {
  const record = (value) => void record.seen.push(value);
  record.seen = [];
  return record;
}

/** Managers of one group, all in this thread. Each serves 'run', and keeps the data in `.ran`. */
export function team(workers, groupOptions, managerOptions) {
  const group = createGroup({ workers, clock: 'manual', handlers: ['run', 'unserved'], ...groupOptions });
  const join = (workerId) => {
    const run = recorder();
    const manager = new TimerManager({ group, workerId, handlers: { run }, ...managerOptions });
    return Object.assign(manager, { ran: run.seen });
  };
  return { group, join, all: () => range(workers).map(join) };
}

/** Lets the managers work until all are idle. */
export function settle(...managers) {
  for (let round = 0; round < 1000; round++) {
    if (managers.reduce((work, manager) => work + manager.process(), 0) === 0) return;
  }
  throw new Error('the managers never became idle');
}

export function expectCode(action, code) {
  expect(action).to.throw(TimerError).with.property('code', `ERR_HTIMER_${code}`);
}

/** How many of the weakly held objects outlive a full collection. */
export async function survivors(weakRefs) {
  await new Promise(setImmediate);
  globalThis.gc();
  return weakRefs.filter((ref) => ref.deref() !== undefined).length;
}

export async function eventually(isDone) {
  for (const end = performance.now() + 20_000; !isDone(); ) {
    if (performance.now() > end) throw new Error(`never true: ${isDone}`);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

/** What a promise rejects with. */
export const failureOf = (promise) =>
  promise.then(
    () => expect.fail('it resolved'),
    (error) => error,
  );

/** Blocks this thread. */
export const stall = (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
