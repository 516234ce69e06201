// A group as plain data, and one thread's view of it.

import { checkInteger, outOfRange, wrongType } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import type { ClockKind } from '../../util/base/types.js';
import { hashOfText } from '../../util/containers/bits.js';
import { isSharedBuffer } from '../../util/runtime/memory.js';
import { INTERNAL_VERSION } from '../../util/runtime/runtime.js';
import { gaugeView, int32View } from '../../util/runtime/shared.js';
import { type Clock, fakeClock, realClock } from '../../util/time/clock.js';
import { type Fakes, presentFakes } from '../../util/time/fakes.js';
import { TickScale } from '../../util/time/ticks.js';
import * as at from './layout.js';
import { isNameList } from './options.js';

/** @internal */
export const MAGIC = 0x68_74_69_6d_65_72; // "htimer"

/** @internal The fake timers under which a group was made, by the group's buffer. */
export const fakesOfGroups = new WeakMap<ArrayBufferLike, Fakes>();

declare const dataTypes: unique symbol;

/** What workers share. It is plain data: hand it to a thread by `workerData` or `postMessage`. */
export interface TimerGroup<Name extends string = string, Types = unknown> {
  /** It carries the types of the handlers' data, and has no value at run time. */
  readonly [dataTypes]?: Types;
  readonly buffer: SharedArrayBuffer;
  readonly workers: number;
  readonly tickMs: number;
  readonly ringSize: number;
  readonly handlers: readonly Name[];
  readonly clock: ClockKind;
  readonly maxDataBytes: number;
  readonly keepTimers: boolean;
  readonly monitor: boolean;
  /** @internal */
  readonly keptBuffers?: readonly SharedArrayBuffer[];
  /** @internal A getter, so that each copy that is sent to another thread has the value of that moment. */
  readonly wallStepMs?: number;
}

/** @internal One thread's view of a group. */
export interface OpenGroup {
  readonly buffer: ArrayBufferLike;
  /** The buffer that holds the rings' records and payloads. A lone manager makes it only when it needs it. */
  ringMemory(): ArrayBufferLike;
  readonly control: Int32Array;
  /** The same words, for plain reads that race on purpose. */
  readonly peeked: Int32Array;
  /** A name for the group that is the same on every thread. */
  readonly identity: string;
  readonly layout: at.GroupLayout;
  readonly scale: TickScale;
  readonly handlers: readonly string[];
  /** The manual clock is undefined here. */
  readonly clock: Clock | undefined;
  /** The fake timers under which the group was made. */
  readonly fakes: Fakes | undefined;
  /** The epoch of the first manager under each worker id. */
  readonly firstEpoch: number;
  /** Whether the group belongs to a lone manager, so that no other thread can reach it. */
  readonly isPrivate: boolean;
  /** With `keepTimers`, the buffers in which the workers write their timers down. */
  readonly keptBuffers: readonly SharedArrayBuffer[] | undefined;
}

/** @internal */
export function openGroup(group: TimerGroup): OpenGroup {
  if (typeof group !== 'object' || group === null)
    throw wrongType('group', group, 'a group from createGroup');
  const { buffer, handlers } = group;
  if (!isSharedBuffer(buffer) || buffer.byteLength < at.HEADER_WORDS * 4) {
    throw badGroup(
      'it has no shared buffer. Memory is shared only among the threads of one process, so a group cannot go to a forked process, or through JSON',
    );
  }

  const header = new Float64Array(buffer, 0, at.HEADER_VALUES);
  if (header[at.MAGIC] !== MAGIC) throw badGroup('its buffer has no htimer header');
  const version = header[at.VERSION];
  if (version !== INTERNAL_VERSION)
    throw badGroup(`another release of htimer made it (layout ${version}, not ${INTERNAL_VERSION})`);
  if (layoutOf(header).byteLength !== buffer.byteLength) throw badGroup('its header does not fit its size');
  if (!isNameList(handlers) || hashOfHandlers(handlers) !== header[at.HANDLERS_HASH]) {
    throw badGroup('its handler names were changed');
  }
  const { keptBuffers = [] } = group;
  const keepingWorkers = header[at.KEEPS_TIMERS] * header[at.WORKERS];
  if (!areKeptBuffers(keptBuffers, keepingWorkers)) {
    throw badGroup('the buffers in which it keeps its timers were changed');
  }
  return viewGroup(buffer, handlers, group.wallStepMs ?? 0, keepingWorkers > 0 ? keptBuffers : undefined);
}

/** @internal */
export function checkWorkerId({ layout }: OpenGroup, workerId: number): void {
  checkInteger('workerId', workerId, 0, layout.workers - 1);
}

/** @internal */
export function checkWorkerIds({ layout }: OpenGroup, name: string, workerIds: readonly number[]): void {
  if (!Array.isArray(workerIds)) throw wrongType(name, workerIds, 'an array of worker ids');
  for (const [index, workerId] of workerIds.entries()) {
    checkInteger(`each id in ${name}`, workerId, 0, layout.workers - 1);
    if (workerIds.indexOf(workerId) !== index) throw outOfRange(`each id in ${name}`, workerId, 'unique');
  }
}

/** @internal `stepMs` is how far the wall clock has been stepped, as the thread that made the group has seen it. */
export function viewGroup(
  buffer: ArrayBufferLike,
  handlers: readonly string[],
  stepMs: number,
  keptBuffers: OpenGroup['keptBuffers'],
): OpenGroup {
  const header = new Float64Array(buffer, 0, at.HEADER_VALUES);
  const layout = layoutOf(header);
  // Fakes do not reach other threads, so there even a group that was made under them is on real time.
  const fakes = Number.isNaN(header[at.FAKE_START_MS])
    ? undefined
    : (fakesOfGroups.get(buffer) ?? presentFakes());
  return {
    buffer,
    ringMemory: () => buffer,
    identity: [at.START_ORIGIN_MS, at.START_ELAPSED_MS, at.FIRST_EPOCH].map((index) => header[index]).join(),
    control: int32View(buffer, 0, layout.controlWords),
    peeked: gaugeView(buffer, 0, layout.controlWords),
    layout,
    scale: new TickScale(header[at.TICK_MS]),
    handlers: Object.freeze([...handlers]),
    clock: clockOf(header, fakes, stepMs),
    fakes,
    firstEpoch: header[at.FIRST_EPOCH] | 0,
    isPrivate: false,
    keptBuffers,
  };
}

function clockOf(header: Float64Array, fakes: Fakes | undefined, stepMs: number): Clock | undefined {
  if (header[at.MANUAL_CLOCK]) return undefined;
  if (fakes !== undefined) return fakeClock(fakes, header[at.FAKE_START_MS]);
  return realClock(header[at.START_ORIGIN_MS], header[at.START_ELAPSED_MS], stepMs);
}

const areKeptBuffers = (value: unknown, workers: number): boolean =>
  Array.isArray(value) &&
  value.length === 2 * workers &&
  Array.from(value).every((buffer, i) => buffer?.growable && buffer.maxByteLength === at.maxKeptBytes(i));

function layoutOf(header: Float64Array): at.GroupLayout {
  // V8 would keep the header's values as doubles, and with them every offset and slot that follows from them.
  return new at.GroupLayout(
    header[at.WORKERS] | 0,
    header[at.RING_SIZE] | 0,
    header[at.MAX_DATA_BYTES] | 0,
    header[at.MONITORS] === 1,
  );
}

/** @internal Requests name a handler by its index in the list, so all threads must have the same list. */
export function hashOfHandlers(names: readonly string[]): number {
  return hashOfText(JSON.stringify(names));
}

function badGroup(reason: string): TimerError {
  return new TimerError(
    'ERR_HTIMER_BAD_GROUP',
    `group cannot be used: ${reason}. Pass what createGroup returned, unchanged, by workerData or postMessage`,
  );
}
