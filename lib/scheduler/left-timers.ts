// The kept flow timers of one queue while its workers have no threads: before the first start, and after the last end.

import { evictSupervised } from '../core/group/lifecycle.js';
import {
  type EntrySet,
  internalsOf,
  type KeptEntries,
  LeftTable,
  NO_ENTRY,
} from '../core/manager/internals.js';
import { TimerManager } from '../core/manager/timer-manager.js';
import type { TimerData } from '../util/base/types.js';
import { entryKeyOf, type KeptValues } from './dispatch/kept-flow-timers.js';
import { hashOfFlow, homeOf } from './shared/flow.js';
import { type OpenScheduler, openScheduler, type QueueSpec } from './shared/scheduler.js';
import type { Flow, Scheduler } from './shared/types.js';

export interface LeftTimer {
  readonly flow: Flow;
  readonly name: string;
  readonly data: TimerData;
  readonly timeMs: number;
  readonly note: number;
}

export class LeftTimers {
  private readonly open: OpenScheduler;
  private readonly spec: QueueSpec;
  /** The kept entries of each worker that this thread stands in for. */
  private readonly keptEntries = new Map<number, EntrySet>();

  constructor(
    private readonly scheduler: Scheduler,
    queue: string,
  ) {
    this.open = openScheduler(scheduler);
    this.spec = this.open.queues.find(({ name }) => name === queue) as QueueSpec;
  }

  /** Leaves a timer for its flow's first thread, in place of any timer of its name. Returns false if there is no room. */
  put(flow: Flow, name: string, timeMs: number, data: TimerData): boolean {
    const values: KeptValues = [this.spec.number, flow, name, data];
    return this.entriesOf(homeOf(this.spec.workers, hashOfFlow(flow))).put(timeMs, values) !== NO_ENTRY;
  }

  /** Call this after the last `put`. The threads then take the timers over as they would after a death. */
  handOver(): void {
    for (const worker of this.keptEntries.keys()) evictSupervised(this.scheduler.group, worker);
    this.keptEntries.clear();
  }

  /** Lists a worker's timers once the group has closed. A worker whose last thread died may have left two timers of one name. */
  *at(worker: number): Generator<LeftTimer> {
    for (const { timeMs, note, values } of new LeftTable(this.open.group, worker).entries(
      entryKeyOf(this.open.identity),
    )) {
      const [queue, flow, name, data] = values as KeptValues;
      if (queue === this.spec.number) yield { flow, name, data, timeMs, note };
    }
  }

  private entriesOf(workerId: number): EntrySet {
    let entries = this.keptEntries.get(workerId);
    if (entries === undefined) {
      const { keptEntries } = internalsOf(new TimerManager({ group: this.scheduler.group, workerId }));
      entries = (keptEntries as KeptEntries).entrySet(entryKeyOf(this.open.identity));
      this.keptEntries.set(workerId, entries);
    }
    return entries;
  }
}
