// Making a group: its buffers, its header, and the start of its clock.

import { TimerError } from '../../util/base/errors.js';
import type { TimerData } from '../../util/base/types.js';
import { INSPECT, type Inspect, summary } from '../../util/runtime/inspect.js';
import { type MemoryType, noAddressesError, reserve } from '../../util/runtime/memory.js';
import { INTERNAL_VERSION, perThread } from '../../util/runtime/runtime.js';
import { wallStepMs } from '../../util/time/clock.js';
import { type Fakes, presentFakes, REAL_ORIGIN_MS, realNow } from '../../util/time/fakes.js';
import { fakesOfGroups, hashOfHandlers, MAGIC, type OpenGroup, type TimerGroup, viewGroup } from './group.js';
import * as at from './layout.js';
import { watchChildren } from './lifecycle.js';
import { type GroupOptions, groupSettingsOf } from './options.js';
import { IS_MAIN_THREAD } from './thread.js';

/** A manager's epoch is also the first generation of its ids. The first epochs of groups are spread over this range. */
const FIRST_EPOCHS = 2_000_000;
/** A prime near the golden section of that range, so that its multiples stay far apart. */
const EPOCH_STRIDE = 1_236_073;

/**
 * Starts the group's clock. With the type of each handler's data stated, as in
 * `createGroup<{ idle: string }>(…)`, the compiler checks both the senders and the handlers.
 */
export function createGroup<Types extends { [Name in keyof Types]: TimerData } & object = never>(
  options: [Types] extends [never] ? never : GroupOptions<NoInfer<keyof Types & string>>,
): TimerGroup<keyof Types & string, Types>;
/** Starts the group's clock. Workers join by making a `TimerManager`, in any order. */
export function createGroup<const Name extends string = never>(options: GroupOptions<Name>): TimerGroup<Name>;
export function createGroup(options: GroupOptions): TimerGroup {
  return sharedGroup(options, nextOrigin);
}

/** @internal As `createGroup`, but it does not follow the fakes that a test has installed. */
export function createUnfakedGroup(options: GroupOptions): TimerGroup {
  return sharedGroup(options, () => ({ ...nextOrigin(), fakes: undefined }));
}

function sharedGroup(options: GroupOptions, originOf: () => Origin): TimerGroup {
  const open = build(options, sharedMemory(), originOf);
  const { buffer, layout, scale, handlers, clock, keptBuffers } = open;
  watchChildren(open);
  const settings = {
    workers: layout.workers,
    tickMs: scale.tickMs,
    ringSize: layout.ringSize,
    handlers,
    clock: clock === undefined ? 'manual' : 'monotonic',
    maxDataBytes: layout.maxDataBytes,
    keepTimers: keptBuffers !== undefined,
    monitor: layout.isMonitored,
  } as const;
  const group = { buffer: buffer as SharedArrayBuffer, ...settings, keptBuffers };
  const print = (_: number, how: unknown, inspect?: Inspect) => summary('TimerGroup', settings, how, inspect);
  Object.defineProperty(group, 'wallStepMs', { enumerable: true, get: wallStepMs });
  Object.defineProperty(group, INSPECT, { value: print });
  return Object.freeze(group);
}

/** @internal What a new group takes from its thread. */
export interface Origin {
  readonly fakes: Fakes | undefined;
  readonly firstEpoch: number;
}

/**
 * Each group starts its ids at another generation, so that the ids of one group mean nothing in another. Only the main
 * thread begins at a fixed place, which keeps the ids of a test the same from run to run.
 */
function nextOrigin(): Origin {
  const earlier = perThread('groups', () => ({
    count: IS_MAIN_THREAD ? 0 : Math.floor(Math.random() * FIRST_EPOCHS),
  })).count++;
  return { fakes: presentFakes(), firstEpoch: 1 + ((earlier * EPOCH_STRIDE) % FIRST_EPOCHS) };
}

/** @internal The group of a manager that is alone. */
export function openLoneGroup(options: Omit<GroupOptions, 'workers'>, origin: Origin | undefined): OpenGroup {
  // Only `wait` needs the memory to be shared.
  const Memory = globalThis.SharedArrayBuffer ?? ArrayBuffer;
  const group = build({ ...options, workers: 1 }, Memory, () => origin ?? nextOrigin(), true);
  let rings: ArrayBuffer | undefined;
  const ringMemory = () => (rings ??= new ArrayBuffer(group.layout.byteLength));
  return { ...group, ringMemory, isPrivate: true };
}

function sharedMemory(): SharedArrayBufferConstructor {
  if (globalThis.SharedArrayBuffer !== undefined) return SharedArrayBuffer;
  throw new TimerError(
    'ERR_HTIMER_BAD_GROUP',
    "a group needs SharedArrayBuffer, which is missing here. Serve the page with the headers 'Cross-Origin-Opener-Policy: same-origin' and 'Cross-Origin-Embedder-Policy: require-corp', or use a lone TimerManager",
  );
}

function build(options: GroupOptions, Memory: MemoryType, originOf: () => Origin, isLone = false): OpenGroup {
  const { workers, tickMs, ringSize, handlers, clock, maxDataBytes, keepTimers, monitor } =
    groupSettingsOf(options);
  const { byteLength, firstRecordsByte } = new at.GroupLayout(workers, ringSize, maxDataBytes, monitor);
  const bytes = isLone ? firstRecordsByte : byteLength;
  const buffer = reserve(Memory, bytes, 'a group', 'workers, ringSize or maxDataBytes');
  const header = new Float64Array(buffer, 0, at.HEADER_VALUES);
  const { fakes, firstEpoch } = originOf();
  header[at.MAGIC] = MAGIC;
  header[at.VERSION] = INTERNAL_VERSION;
  header[at.WORKERS] = workers;
  header[at.RING_SIZE] = ringSize;
  header[at.MAX_DATA_BYTES] = maxDataBytes;
  header[at.TICK_MS] = tickMs;
  header[at.HANDLERS_HASH] = hashOfHandlers(handlers);
  header[at.FIRST_EPOCH] = firstEpoch;
  header[at.KEEPS_TIMERS] = Number(keepTimers);
  header[at.MONITORS] = Number(monitor);
  header[at.MANUAL_CLOCK] = Number(clock === 'manual');
  header[at.START_ORIGIN_MS] = REAL_ORIGIN_MS;
  header[at.START_ELAPSED_MS] = realNow();
  header[at.FAKE_START_MS] = fakes?.performance.now() ?? Number.NaN;
  if (fakes !== undefined) fakesOfGroups.set(buffer, fakes);
  return viewGroup(buffer, handlers, 0, keepTimers ? Object.freeze(createKeptBuffers(workers)) : undefined);
}

/** Two for each worker: its table, and then its cells. They begin empty, and take only addresses until they grow. */
function createKeptBuffers(workers: number): SharedArrayBuffer[] {
  const limits = Array.from({ length: 2 * workers }, (_, i) => at.maxKeptBytes(i));
  try {
    return limits.map((maxByteLength) => new SharedArrayBuffer(0, { maxByteLength }));
  } catch (cause) {
    const bytes = limits.reduce((sum, limit) => sum + limit);
    throw noAddressesError(bytes, 'keepTimers', 'workers, or set keepTimers: false', cause);
  }
}
