// The rule by which room is shared, so that whoever is stuck leaves some for the others.

import type { Flow } from '../shared/types.js';

/**
 * Somebody gets more only while it holds less than is free. What it gets also comes out of what is free, and so closes
 * the gap twice as fast.
 */
export const roomFor = (held: number, free: number): number => (free - held) / 2;

/**
 * Applies that rule to work that one thread both begins and sees the end of, such as calls. So it can count each flow
 * exactly, where `Admission` has to sum the counters of many threads now and then, by buckets.
 */
export class Shares {
  free: number;
  private readonly byFlow = new Map<Flow, number>();
  private readonly byWorker: Int32Array;
  private readonly hasOneConsumer: boolean;

  constructor(room: number, consumers: readonly number[]) {
    this.free = room;
    this.byWorker = new Int32Array(Math.max(...consumers) + 1);
    this.hasOneConsumer = consumers.length === 1;
  }

  heldBy(flow: Flow): number {
    return this.byFlow.get(flow) ?? 0;
  }

  /** Returns false if there is no room. Among several workers a flow counts twice, and so leaves its worker some. */
  take(flow: Flow, worker: number, weight: number): boolean {
    const ofFlow = this.heldBy(flow);
    const held = this.hasOneConsumer ? ofFlow : Math.max(2 * ofFlow, this.byWorker[worker]);
    if (roomFor(held, this.free) <= 0) return false;
    this.count(flow, ofFlow, worker, weight);
    return true;
  }

  giveBack(flow: Flow, worker: number, weight: number): void {
    this.count(flow, this.heldBy(flow), worker, -weight);
  }

  private count(flow: Flow, ofFlow: number, worker: number, weight: number): void {
    if (ofFlow + weight === 0) this.byFlow.delete(flow);
    else this.byFlow.set(flow, ofFlow + weight);
    this.byWorker[worker] += weight;
    this.free -= weight;
  }
}
