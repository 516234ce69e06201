// Sends on the events that are never refused. In an ordered flow, a forward waits until the earlier events have ended.

import { copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import type { ChannelContext } from '../channels/context.js';
import { FORWARDED } from '../channels/records.js';
import { LOST } from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import type { Event } from './event.js';
import type { Place } from './flow-record.js';
import type { Router } from './router.js';

/** Gives the tag of a forward that has waited, or undefined to drop the forward. */
type Retag = () => number | undefined;

/** What a forwarder needs from its worker. */
interface ForwarderHome {
  readonly context: ChannelContext;
  readonly router: Router;
  arrive(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number): void;
  drop(spec: QueueSpec, hash: number, flow: Flow, data: TimerData): void;
}

export class Forwarder {
  constructor(private readonly home: ForwarderHome) {}

  forward(
    tag: number,
    from: Event,
    spec: QueueSpec,
    hash: number,
    flow: Flow,
    data: TimerData,
    retag?: Retag,
  ): void {
    if (from.place?.previous === undefined) {
      this.home.context.counters.create(spec.number, hash);
      this.pass(spec, hash, flow, data, tag);
    } else {
      this.holdBack(from, spec, hash, flow, copyOf(data), retag);
    }
  }

  /** While the forward waits, it counts towards the flow that holds it up. */
  private holdBack(
    from: Event,
    spec: QueueSpec,
    hash: number,
    flow: Flow,
    data: TimerData,
    retag?: Retag,
  ): void {
    const { counters } = this.home.context;
    const place = from.place as Place;
    const fromHash = from.hash;
    counters.create(spec.number, fromHash);
    place.held ??= [];
    place.held.push(() => {
      const tag = retag === undefined ? FORWARDED : retag();
      counters.reassign(fromHash, hash);
      if (tag === undefined) counters.settle(LOST, spec.number, hash);
      else this.pass(spec, hash, flow, data, tag);
    });
  }

  /** Hands an event that has been counted to its worker. */
  private pass(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number): void {
    const { router, context } = this.home;
    const worker = router.workerFor(spec, hash);
    if (worker === context.member.worker) this.home.arrive(spec, hash, flow, data, tag);
    else if (context.status.isAbandoned(worker)) this.home.drop(spec, hash, flow, data);
    else context.outbound.forward(worker, spec.number, hash, flow, data, tag);
  }
}
