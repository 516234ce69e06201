// One thread's view of a scheduler.

import { type OpenGroup, openGroup } from '../../core/group/group.js';
import { wrongType } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { hashOfText } from '../../util/containers/bits.js';
import { isSharedBuffer } from '../../util/runtime/memory.js';
import { INTERNAL_VERSION } from '../../util/runtime/runtime.js';
import { int32View } from '../../util/runtime/shared.js';
import * as at from './layout.js';
import type { QueueOptions, Scheduler } from './types.js';

/** @internal "hev" and the version of the layout. */
export const MAGIC = 0x68_65_76_00 + INTERNAL_VERSION;

/** @internal */
export interface QueueSpec extends Required<QueueOptions> {
  readonly name: string;
  readonly number: number;
  /** Whether one worker may ask another to run the queue's events. */
  readonly isShared: boolean;
}

/** @internal One thread's view of a scheduler. */
export type OpenScheduler = Readonly<ReturnType<typeof openScheduler>>;

export type SchedulerSettings = Omit<Scheduler, 'buffer' | 'group'>;

/** @internal */
export function openScheduler(scheduler: Scheduler) {
  if (typeof scheduler !== 'object' || scheduler === null)
    throw wrongType('scheduler', scheduler, 'a scheduler from createScheduler');
  const { buffer, queues, maxEvents, maxFlowEvents, maxDataBytes } = scheduler;
  if (!isSharedBuffer(buffer) || buffer.byteLength < 4 * at.HEADER_WORDS) {
    throw badScheduler('it has no shared buffer, so it may have been to another process, or through JSON');
  }
  const header = new Int32Array(buffer, 0, at.HEADER_WORDS);
  if (header[at.MAGIC] !== MAGIC)
    throw badScheduler('it is no scheduler, or another release of htimer made it');
  const group = openGroup(scheduler.group);
  const limits = {
    maxEvents: maxEvents | 0,
    maxFlowEvents: maxFlowEvents | 0,
    maxDataBytes: maxDataBytes | 0,
  };
  if (hashOf({ queues, ...limits }, group) !== header[at.SETTINGS_HASH])
    throw badScheduler('its settings were changed');

  const layout = new at.SchedulerLayout(group.layout.workers, limits);
  const specs: readonly QueueSpec[] = Object.entries(queues).map(([name, queue], number) => ({
    ...queue,
    workers: [...queue.workers],
    name,
    number,
    isShared: queue.schedule !== 'pinned' && queue.workers.length > 1,
  }));
  return {
    ...limits,
    buffer,
    control: int32View(buffer, 0, layout.controlWords),
    layout,
    group,
    queues: specs,
    /** The ids of all the group's workers, and of those that handle some queue. */
    workerIds: Array.from({ length: layout.workers }, (_, worker) => worker),
    consumers: [...new Set(Object.values(queues).flatMap(({ workers }) => workers))],
    /** A number that is the same on every thread, and different for every scheduler. */
    identity: header[at.IDENTITY],
  };
}

/** Records name a queue by its index in the list, so all threads must have the same settings. */
export const hashOf = (settings: SchedulerSettings, group: OpenGroup): number =>
  hashOfText(group.identity + JSON.stringify(settings));

function badScheduler(reason: string): TimerError {
  return new TimerError(
    'ERR_HTIMER_BAD_GROUP',
    `scheduler cannot be used: ${reason}. Pass what createScheduler returned, unchanged, by workerData or postMessage`,
  );
}
