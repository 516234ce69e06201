// Each form of a remote add and its cancel, with default options. The workers take turns on one thread, so a figure is the sum of both sides.
import { createGroup, type RemoteOptions, type TimerData, type TimerId, TimerManager } from 'htimer';
import { benchmark } from '../../benchmark.js';
import { expectCount, median, NS_PER_MS, short } from '../../tools.js';
import type { Sample } from '../../workload.js';

const DELAY_MS = 600_000;
const BATCH = 512;
/** The first half of the turns warm up. */
const TURNS = 1000;

interface Form {
  data?: TimerData;
  options?: RemoteOptions;
  target?: 'any';
  isBurst?: boolean;
}

const FORMS: Record<string, Form> = {
  number: {},
  text: { data: 'session-1234567-eu' },
  bytes: { data: new Uint8Array(32) },
  notify: { options: { notify: true } },
  any: { target: 'any' },
  periodic: { options: { periodMs: DELAY_MS } },
  unref: { options: { ref: false } },
  'bursts, 64 workers': { target: 'any', isBurst: true },
};

function measure({ data = 0, options, target, isBurst }: Form, pending: number, turns: number): Sample {
  const workers = isBurst ? 64 : 2;
  const group = createGroup({ workers, handlers: ['expire'], clock: 'manual' });
  const all = Array.from({ length: workers }, () => new TimerManager({ group, handlers: { expire() {} } }));
  const [ids, numbers, [sender]] = [new Float64Array(BATCH), new Int32Array(BATCH), all];
  const onResult = (): void => {};
  function add(): void {
    if (isBurst) sender.asyncAddBurst('any', DELAY_MS, 'expire', numbers, ids, onResult);
    else
      for (let i = 0; i < BATCH; i++)
        ids[i] = sender.asyncAdd(target ?? 1, DELAY_MS, 'expire', data, onResult, options) ?? 0;
  }
  function cancel(): void {
    if (isBurst) sender.asyncCancelBurst(ids, onResult);
    else for (let i = 0; i < BATCH; i++) sender.asyncCancel(ids[i] as TimerId, onResult);
  }
  function timed(send: () => void): number {
    const start = performance.now();
    send();
    for (const timers of [...all, sender]) timers.process();
    return ((performance.now() - start) * NS_PER_MS) / BATCH;
  }

  const batches = Math.ceil(pending / BATCH);
  for (let i = 0; i < batches; i++) timed(add);
  const warm = Array.from({ length: turns }, () => [timed(add), timed(cancel)]).slice(turns / 2);
  expectCount(
    'pending',
    all.reduce((sum, timers) => sum + timers.pending, 0),
    batches * BATCH,
  );
  return { add: median(warm.map(([ns]) => ns)), cancel: median(warm.map(([, ns]) => ns)) };
}

export default [1000, 1_000_000].map((pending) =>
  benchmark(
    `forms/${short(pending)}`,
    { add: 'ns', cancel: 'ns' },
    Object.entries(FORMS).map(([name, form]) => ({
      name,
      run: (effort) => measure(form, pending * effort, TURNS * effort),
    })),
  ),
);
