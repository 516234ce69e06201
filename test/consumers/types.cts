// What must compile, and what must not. It uses no types of Node's or the DOM's.
import {
  type AddResult,
  createGroup,
  createWorkerLocal,
  ExpiringMap,
  type TimerGroup,
  TimerManager,
} from 'htimer';
import { createScheduler, EventPort, type Scheduler, schedulerStats } from 'htimer/events';
import { asyncAdd, sleep } from 'htimer/promises';
import { clearTimeout, setTimeout } from 'htimer/timers';

export function withNames(): void {
  const group = createGroup({ workers: 2, handlers: ['idle', 'retry'] });
  using timers = new TimerManager({ group, workerId: 0, handlers: { idle(_session: number) {} } });
  timers.asyncAdd(1, 5, 'retry', 1, (_result: AddResult) => {});
  timers.asyncAdd('any', 5, null, 'text', (result) => result === 'expired', { notify: true });
  timers.asyncAdd<true>(1, 5, 'idle', 1, (result) => result === 'expired', { notify: true });
  createWorkerLocal(group, BigInt64Array, 1)[0][0] satisfies bigint;
  sleep(timers, 1).then(() => asyncAdd(timers, 1, 5, 'idle', new Uint8Array(1)));
  new Promise<void>((resolve) => setTimeout(resolve, 1));
  new Promise((resolve) => setTimeout(resolve, 1));
  clearTimeout(setTimeout((word) => word.length, 1, 'text').unref());
  new TimerManager({ handlers: { tick() {} } }).asyncAdd(0, 5, 'tick', 1);
  // @ts-expect-error
  asyncAdd(timers, 1, 5, 'idel', 1);
  // @ts-expect-error
  new TimerManager({ handlers: { tick() {} } }).asyncAdd(0, 5, 'tock', 1);
  // @ts-expect-error
  timers.asyncAdd(1, 5, 'idel', 1);
  // @ts-expect-error
  new TimerManager({ group, workerId: 1, handlers: { idel() {} } });
  // @ts-expect-error
  timers.cancel(5);
}

export function withAnyNames<Name extends string>(
  timers: TimerManager<Name>,
  names: Name[],
): TimerGroup<Name> {
  timers.asyncAdd(1, 5, names[0], 'text');
  timers.asyncAddBurst(1, 5, names[0], new Int32Array(1), new Float64Array(1));
  asyncAdd<Name>(timers, 1, 5, names[0], 1);
  createGroup<'a' | 'b'>({ workers: 1, handlers: ['a'] }) satisfies TimerGroup<'a' | 'b'>;
  createGroup<string>({ workers: 1, handlers: ['a'] }) satisfies ReturnType<typeof createGroup>;
  createGroup<never>({ workers: 1 }) satisfies TimerGroup;
  return createGroup<Name>({ workers: 1, handlers: names });
}

interface Handlers {
  idle: string;
  retry: number;
}

export function withDataTypes(): TimerManager {
  const group = createGroup<Handlers>({ workers: 2, handlers: ['idle', 'retry'] });
  const timers = new TimerManager({
    group,
    handlers: { idle: (name) => name.length, retry: (n) => n.toFixed() },
  });
  timers.asyncAdd(1, 5, 'idle', 'text');
  timers.asyncAdd(1, 5, null, 0, () => {}, { notify: true });
  timers.asyncAddBurst(1, 5, 'retry', new Int32Array(1), new Float64Array(1));
  sleep(timers, 1).then(() => asyncAdd(timers, 1, 5, 'retry', 1));
  group satisfies TimerGroup;
  // @ts-expect-error
  timers.asyncAdd(1, 5, 'idle', 1);
  // @ts-expect-error
  timers.asyncAddAt(1, 5, 'retry', 'text');
  // @ts-expect-error
  timers.asyncAddBurst(1, 5, 'idle', new Int32Array(1), new Float64Array(1));
  // @ts-expect-error
  asyncAdd(timers, 1, 5, 'retry', 'text');
  // @ts-expect-error
  new TimerManager({ group, handlers: { idle(_name: number) {} } });
  // @ts-expect-error
  createGroup<Handlers>({ workers: 2, handlers: ['idel'] });
  return timers;
}

export function withQueues(timers: TimerManager, group: TimerGroup): EventPort {
  const scheduler = createScheduler(group, {
    queues: { decode: { schedule: 'ordered', workers: [1] }, session: { schedule: 'pinned' } },
  });
  const port = new EventPort(timers, scheduler, {
    handlers: {
      decode(event) {
        event.forward('session');
        // @ts-expect-error
        event.forward('sesion');
        // @ts-expect-error
        event.setTimer('idle', 5);
      },
      session(event) {
        event.state = (event.state ?? 0) + 1;
        event.setTimer('idle', 5);
      },
    },
  });
  // @ts-expect-error
  port.enqueue('decod', 1, 1);
  schedulerStats(scheduler)[0].queue satisfies 'decode' | 'session';
  scheduler satisfies Scheduler;
  return port;
}

export async function withFailures(
  timers: TimerManager,
  group: TimerGroup,
  signal: AbortSignal,
): Promise<void> {
  const scheduler = createScheduler(group, {
    queues: { work: { schedule: 'atomic', timeoutMs: 5, whenFull: 'drop' } },
  });
  // @ts-expect-error
  createScheduler(group, { queues: { work: { schedule: 'atomic', whenFull: 'wait' } } });
  const port = new EventPort(timers, scheduler, {
    handlers: { work: (event) => sleep(timers, 1, { signal: event.signal }) },
    onError(error, { queue, timer }) {
      queue satisfies 'work';
      timer satisfies string | undefined;
      // @ts-expect-error
      error.message;
    },
  });
  port.unlink('work') satisfies Promise<void>;
  port.link('work');
  // @ts-expect-error
  port.unlink('wrok');
  // @ts-expect-error
  port.link('wrok');
  const { events, flows } = await port.stop({ signal });
  events[0].queue satisfies 'work';
  flows[0].queue satisfies 'work';
  flows[0].timers[0].deadline satisfies number;
}

export function withExpiringMap(timers: TimerManager<'idle', Handlers>): Map<string, number> {
  const map = new ExpiringMap<string, number>({
    ttlMs: 5,
    timers,
    onExpire: async (value, key) => value.toFixed() + key.length,
  });
  map.set('a', 1, Infinity).touch('a') satisfies boolean;
  map satisfies ReadonlyMap<string, number>;
  new Map(map) satisfies Map<string, number>;
  for (const [key, value] of map) key.repeat(value);
  // @ts-expect-error
  map.set('a', 'text');
  // @ts-expect-error
  map.remainingMs('a') satisfies number;
  // @ts-expect-error
  new ExpiringMap({ timers });
  return map;
}
