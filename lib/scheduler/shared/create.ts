// Making a scheduler: its options, and its buffer.

import { checkWorkerIds, type OpenGroup, openGroup, type TimerGroup } from '../../core/group/group.js';
import { MAX_DATA_BYTES } from '../../core/group/options.js';
import { badChoice, badNumber, checkInteger, checkObject, withDefaults } from '../../util/base/check.js';
import { INSPECT, type Inspect, summary } from '../../util/runtime/inspect.js';
import { reserve } from '../../util/runtime/memory.js';
import * as at from './layout.js';
import { hashOf, MAGIC, openScheduler, type SchedulerSettings } from './scheduler.js';
import { showEventsToClose } from './totals.js';
import type { QueueOptions, Queues, Schedule, Scheduler, SchedulerOptions } from './types.js';

const MAX_EVENTS = 1_048_576;
const SCHEDULES: readonly Schedule[] = ['pinned', 'atomic', 'ordered', 'parallel'];
const WHEN_FULL = ['keep', 'drop'];
/** `maxFlowEvents` and a queue's `workers` have defaults that depend on other settings. */
const DEFAULTS = { queues: undefined, maxEvents: 4096, maxFlowEvents: undefined, maxDataBytes: 65_536 };
const QUEUE_DEFAULTS = {
  schedule: undefined,
  workers: undefined,
  priority: 128,
  concurrency: Infinity,
  timeoutMs: Infinity,
  whenFull: 'keep',
};

/** Makes a set of queues for a group. Each worker that takes part then makes an `EventPort`, in any order. */
export function createScheduler<const All extends Queues>(
  group: TimerGroup,
  options: SchedulerOptions<All>,
): Scheduler<All> {
  const open = openGroup(group);
  const settings = schedulerSettingsOf(options, open);
  const { byteLength } = new at.SchedulerLayout(open.layout.workers, settings);
  const buffer = reserve(SharedArrayBuffer, byteLength, 'a scheduler', 'maxEvents or maxDataBytes');
  const header = new Int32Array(buffer, 0, at.HEADER_WORDS);
  header[at.MAGIC] = MAGIC;
  header[at.SETTINGS_HASH] = hashOf(settings, open);
  header[at.IDENTITY] = Math.random() * 2 ** 32;

  const value = (_: number, how: unknown, inspect?: Inspect): unknown =>
    summary('Scheduler', settings, how, inspect);
  const scheduler = Object.defineProperty({ buffer, group, ...settings }, INSPECT, { value }) as Scheduler;
  showEventsToClose(openScheduler(scheduler));
  return Object.freeze(scheduler) as Scheduler<All>;
}

function schedulerSettingsOf(options: SchedulerOptions, group: OpenGroup): SchedulerSettings {
  const settings = withDefaults(options, DEFAULTS);
  const { queues, maxEvents, maxDataBytes } = settings;
  checkObject('queues', queues);
  checkInteger('the number of queues', Object.keys(queues).length, 1, at.MAX_QUEUES);
  checkInteger('maxEvents', maxEvents, 1, MAX_EVENTS);
  const { maxFlowEvents = Math.max(maxEvents >> 3, 1) } = settings;
  checkInteger('maxFlowEvents', maxFlowEvents, 1, MAX_EVENTS);
  checkInteger('maxDataBytes', maxDataBytes, 0, MAX_DATA_BYTES);
  const entries = Object.entries(queues).map(([name, queue]) => [name, queueSettingsOf(name, queue, group)]);
  return { queues: Object.freeze(Object.fromEntries(entries)), maxEvents, maxFlowEvents, maxDataBytes };
}

function queueSettingsOf(name: string, queue: QueueOptions, group: OpenGroup): Required<QueueOptions> {
  const path = `queues.${name}`;
  checkObject(path, queue);
  const settings = withDefaults(queue, QUEUE_DEFAULTS);
  const everyone = Array.from({ length: group.layout.workers }, (_, worker) => worker);
  const { schedule, workers = everyone, priority, concurrency, timeoutMs, whenFull } = settings;
  if (!SCHEDULES.includes(schedule)) throw badChoice(`${path}.schedule`, schedule, SCHEDULES);
  checkWorkerIds(group, `${path}.workers`, workers);
  checkInteger(`the length of ${path}.workers`, workers.length, 1, everyone.length);
  checkInteger(`${path}.priority`, priority, 0, 255);
  if (concurrency !== Infinity) checkInteger(`${path}.concurrency`, concurrency, 1, Number.MAX_SAFE_INTEGER);
  if (!(typeof timeoutMs === 'number' && timeoutMs > 0))
    throw badNumber(`${path}.timeoutMs`, timeoutMs, 'a number above 0');
  if (!WHEN_FULL.includes(whenFull)) throw badChoice(`${path}.whenFull`, whenFull, WHEN_FULL);
  return Object.freeze({ ...settings, workers: Object.freeze([...workers]) });
}
