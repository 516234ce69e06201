// Making a group's buffer, and opening it on any thread.

import { badChoice, checkInteger, checkOptionNames, outOfRange, wrongType } from '../base/check.js';
import { type ClockKind, type Moment, thisMoment } from '../base/clock.js';
import { TimerError } from '../base/errors.js';
import { TickScale } from '../base/ticks.js';
import * as at from './layout.js';
import { int32View } from './shared.js';

const MAGIC = 0x68_74_69_6d_65_72; // "htimer"
const LAYOUT_VERSION = 1;
const MAX_WORKERS = 128;
/** Every record of a worker's incoming rings holds one of its ids in reserve. */
const MAX_RECORDS_PER_WORKER = 524_288;
/** @internal */
export const MAX_HANDLERS = 1024;
const MAX_DATA_BYTES = 1_048_576;
const CLOCKS: readonly ClockKind[] = ['monotonic', 'manual'];

export interface GroupOptions<Name extends string = string> {
  /** From 1 to 128. */
  workers: number;
  /** Deadlines round up to a multiple of this. A whole number of nanoseconds; default 1 ms. */
  tickMs?: number;
  /** How many requests one worker can have open at another. A power of two; default 1,024. */
  ringSize?: number;
  /** The names by which remote adds say what to run. */
  handlers?: readonly Name[];
  /** With `'manual'`, time starts at 0 and only `manageTime` moves it. */
  clock?: ClockKind;
  /** The most that a remote add can carry as `data`. Text counts as UTF-8. Default 256. */
  maxDataBytes?: number;
}

/** What workers share. It is plain data: hand it to a thread by `workerData` or `postMessage`. */
export interface TimerGroup<Name extends string = string> {
  readonly buffer: SharedArrayBuffer;
  readonly workers: number;
  readonly tickMs: number;
  readonly ringSize: number;
  readonly handlers: readonly Name[];
  readonly clock: ClockKind;
  readonly maxDataBytes: number;
}

/** @internal One thread's view of a group. */
export interface OpenGroup {
  readonly buffer: ArrayBufferLike;
  readonly control: Int32Array;
  readonly layout: at.Layout;
  readonly scale: TickScale;
  readonly handlers: readonly string[];
  /** Time 0; undefined for the manual clock. */
  readonly start: Moment | undefined;
  /** Whether it belongs to a lone manager, so that no other thread can reach it. */
  readonly isPrivate: boolean;
}

/** Starts the group's clock. Workers join by making a `TimerManager`, in any order. */
export function createGroup<const Name extends string = never>(
  options: GroupOptions<Name>,
): TimerGroup<Name> {
  checkOptionNames(options, ['workers', 'tickMs', 'ringSize', 'handlers', 'clock', 'maxDataBytes']);
  const { buffer, layout, scale, handlers, start } = build(options, sharedMemory());
  return Object.freeze({
    buffer: buffer as SharedArrayBuffer,
    workers: layout.workers,
    tickMs: scale.tickMs,
    ringSize: layout.ringSize,
    handlers: handlers as readonly Name[],
    clock: start === undefined ? 'manual' : 'monotonic',
    maxDataBytes: layout.maxDataBytes,
  });
}

/** @internal The group of a manager that is alone. */
export function openLoneGroup(options: Omit<GroupOptions, 'workers'>): OpenGroup {
  // Only `wait` needs the memory to be shared.
  const Memory = globalThis.SharedArrayBuffer ?? ArrayBuffer;
  return { ...build({ ...options, workers: 1 }, Memory), isPrivate: true };
}

/** @internal */
export function openGroup(group: TimerGroup): OpenGroup {
  if (typeof group !== 'object' || group === null)
    throw wrongType('group', group, 'a group from createGroup');
  const { buffer, handlers } = group;
  // Not instanceof: test runners load modules into realms of their own.
  const isShared = Object.prototype.toString.call(buffer) === '[object SharedArrayBuffer]';
  if (!isShared || buffer.byteLength < at.HEADER_WORDS * 4) throw badGroup('it has no shared buffer');

  const header = new Float64Array(buffer, 0, at.HEADER_VALUES);
  if (header[at.MAGIC] !== MAGIC) throw badGroup('its buffer has no htimer header');
  if (header[at.VERSION] !== LAYOUT_VERSION) {
    throw badGroup(`another release of htimer made it (layout ${header[at.VERSION]}, not ${LAYOUT_VERSION})`);
  }
  if (layoutOf(header).byteLength !== buffer.byteLength) throw badGroup('its header does not fit its size');
  if (!isNameList(handlers) || hashOf(handlers) !== header[at.HANDLERS_HASH]) {
    throw badGroup('its handler names were changed');
  }
  return view(buffer, handlers);
}

/** @internal */
export function checkWorkerId({ layout }: OpenGroup, workerId: number): void {
  checkInteger('workerId', workerId, 0, layout.workers - 1);
}

function sharedMemory(): SharedArrayBufferConstructor {
  if (globalThis.SharedArrayBuffer !== undefined) return SharedArrayBuffer;
  throw new TimerError(
    'ERR_HTIMER_BAD_GROUP',
    "a group needs SharedArrayBuffer, which is missing here. Serve the page with the headers 'Cross-Origin-Opener-Policy: same-origin' and 'Cross-Origin-Embedder-Policy: require-corp', or use a lone TimerManager",
  );
}

function build(options: GroupOptions, Memory: new (byteLength: number) => ArrayBufferLike): OpenGroup {
  const {
    workers,
    tickMs = 1,
    ringSize = 1024,
    handlers = [],
    clock = 'monotonic',
    maxDataBytes = 256,
  } = options;
  checkInteger('workers', workers, 1, MAX_WORKERS);
  checkRingSize(ringSize, workers);
  checkMaxDataBytes(maxDataBytes, workers);
  checkHandlerNames(handlers);
  if (!CLOCKS.includes(clock)) throw badChoice('clock', clock, CLOCKS);
  const scale = new TickScale(tickMs);

  const buffer = new Memory(new at.Layout(workers, ringSize, maxDataBytes).byteLength);
  const header = new Float64Array(buffer, 0, at.HEADER_VALUES);
  const start = thisMoment();
  header[at.MAGIC] = MAGIC;
  header[at.VERSION] = LAYOUT_VERSION;
  header[at.WORKERS] = workers;
  header[at.RING_SIZE] = ringSize;
  header[at.MAX_DATA_BYTES] = maxDataBytes;
  header[at.TICK_MS] = scale.tickMs;
  header[at.MANUAL_CLOCK] = Number(clock === 'manual');
  header[at.START_ORIGIN_MS] = start.originMs;
  header[at.START_ELAPSED_MS] = start.elapsedMs;
  header[at.HANDLERS_HASH] = hashOf(handlers);
  return view(buffer, handlers);
}

function view(buffer: ArrayBufferLike, handlers: readonly string[]): OpenGroup {
  const header = new Float64Array(buffer, 0, at.HEADER_VALUES);
  const layout = layoutOf(header);
  const start = { originMs: header[at.START_ORIGIN_MS], elapsedMs: header[at.START_ELAPSED_MS] };
  return {
    buffer,
    control: int32View(buffer, 0, layout.controlWords),
    layout,
    scale: new TickScale(header[at.TICK_MS]),
    handlers: Object.freeze([...handlers]),
    start: header[at.MANUAL_CLOCK] ? undefined : start,
    isPrivate: false,
  };
}

function layoutOf(header: Float64Array): at.Layout {
  // V8 would keep these as doubles, and with them every offset and slot that follows from them.
  return new at.Layout(header[at.WORKERS] | 0, header[at.RING_SIZE] | 0, header[at.MAX_DATA_BYTES] | 0);
}

function checkRingSize(ringSize: number, workers: number): void {
  checkInteger(`ringSize for ${workers} workers`, ringSize, 1, Math.floor(MAX_RECORDS_PER_WORKER / workers));
  if ((ringSize & (ringSize - 1)) !== 0) throw outOfRange('ringSize', ringSize, 'a power of two');
}

function checkMaxDataBytes(maxDataBytes: number, workers: number): void {
  const affordable = Math.floor(at.PAYLOAD_BUDGET_BYTES / workers ** 2 / at.SLOT_BYTES_PER_DATA_BYTE);
  checkInteger(`maxDataBytes for ${workers} workers`, maxDataBytes, 0, Math.min(affordable, MAX_DATA_BYTES));
}

function checkHandlerNames(names: readonly string[]): void {
  if (!isNameList(names)) throw wrongType('handlers', names, 'an array of names');
  checkInteger('the number of handlers', names.length, 0, MAX_HANDLERS);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw outOfRange('each name in handlers', repeated, 'unique');
}

function isNameList(names: unknown): boolean {
  return Array.isArray(names) && names.findIndex((name) => typeof name !== 'string') === -1;
}

/** FNV-1a. Requests name a handler by its place in the list, so all threads must have the same list. */
function hashOf(names: readonly string[]): number {
  const text = JSON.stringify(names);
  let hash = 0x811c_9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x0100_0193);
  return hash;
}

function badGroup(reason: string): TimerError {
  return new TimerError(
    'ERR_HTIMER_BAD_GROUP',
    `group cannot be used: ${reason}. Pass what createGroup returned, unchanged, by workerData or postMessage`,
  );
}
