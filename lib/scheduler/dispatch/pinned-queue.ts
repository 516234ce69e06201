// What a feature may do with one pinned queue on this worker, also between its events. The group must keep its
// timers, and the sizes of data are the caller's to check.

import { NOW } from '../../util/base/work.js';
import type { EventContext } from '../shared/context.js';
import { FINISHED } from '../shared/layout.js';
import type { Event } from './event.js';
import type { FlowRecord } from './flow-record.js';
import type { Home } from './home.js';
import type { KeptFlowTimers } from './kept-flow-timers.js';
import type { LocalQueue } from './local-queue.js';

/** A flow's record. It stays valid while the flow has state or timers, or an event under way. */
export type PinnedFlow = FlowRecord<Event>;

/** On this queue a flow timer is not removed when its expiry's handler begins. The handler must remove it. */
export class PinnedQueue {
  readonly timers: KeptFlowTimers;

  constructor(
    private readonly context: EventContext,
    private readonly home: Home,
    private readonly queue: LocalQueue,
  ) {
    this.timers = home.timers as KeptFlowTimers;
    queue.endsTimers = false;
  }

  /** The record of the flow whose event is under way. */
  recordOf(event: Event): PinnedFlow {
    return this.home.recordOf(event);
  }

  flows(): Iterable<PinnedFlow> {
    return this.queue.flows.values();
  }

  /** Call this after a flow has lost its state or a timer outside its own events. */
  forgetIfUnused(flow: PinnedFlow): void {
    this.queue.forgetIfUnused(flow);
  }

  /** While the queue is held, events come and timers expire, but no handler begins. */
  setHeld(isHeld: boolean): void {
    this.queue.setLinked(!isHeld);
    this.context.agenda.expectWorkAt(NOW);
  }

  /** `parks` is asked about each event whose turn has come. A parked event holds up its flow until `resume`. */
  parkIf(parks: (event: Event) => boolean): void {
    this.queue.addGate((event) => {
      const isParked = parks(event);
      if (isParked) this.queue.hold(event);
      return isParked;
    });
  }

  resume(event: Event): void {
    this.queue.ready.unshift(event);
    this.context.agenda.expectWorkAt(NOW);
  }

  /** Goes through the events that wait behind a flow's present one, in order, and ends those that are not wanted. */
  sweep(flow: Event['flow'], isUnwanted: (event: Event) => boolean): void {
    for (const event of this.queue.takeBehind(flow, isUnwanted)) this.home.end(event, FINISHED);
  }
}
