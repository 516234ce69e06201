// Keeps a successor from starting an atomic flow that a peer may still be running. borrower.ts says how.

import { atomics } from '../../group/shared.js';
import * as at from '../shared/layout.js';
import { NONE, type OwnPost } from '../shared/posts.js';
import type { OpenScheduler } from '../shared/scheduler.js';
import { classOf, mayHold } from './borrower.js';
import type { Event } from './event.js';

/** The classes of flows whose events a peer may still be running for an earlier manager of this worker. */
export class Fence {
  private readonly scheduler: OpenScheduler;
  private readonly post: OwnPost;
  /** For each such class, the events that wait for it. Each holds its flow. */
  private readonly parked = new Map<number, Event[]>();

  constructor(scheduler: OpenScheduler, post: OwnPost) {
    this.scheduler = scheduler;
    this.post = post;
  }

  /** Comes after the lender has voided the old loans. */
  raise(): void {
    for (let flowClass = 0; flowClass < at.FLOW_CLASSES; flowClass++) {
      if (this.isBorrowed(flowClass)) this.parked.set(flowClass, []);
    }
  }

  isUp(): boolean {
    return this.parked.size > 0;
  }

  /** Returns whether an event that has been admitted must wait here. */
  parks(event: Event): boolean {
    const parked =
      event.stage.schedule === 'atomic' && event.lender < 0
        ? this.parked.get(classOf(event.hash))
        : undefined;
    if (parked === undefined || !this.isFenced(event)) return false;
    event.stage.hold(event);
    parked.push(event);
    return true;
  }

  /** Makes the events ready whose flows are free now. */
  lower(): void {
    for (const [flowClass, events] of this.parked) {
      const isFree = !this.isBorrowed(flowClass);
      // Those that are still fenced off are parked again when they come up.
      if (isFree || !events.every((event) => this.isFenced(event))) this.unpark(flowClass);
      if (isFree) this.parked.delete(flowClass);
    }
  }

  /** Puts all parked events back among the ready ones, and leaves the fence up. */
  unparkAll(): void {
    for (const flowClass of this.parked.keys()) this.unpark(flowClass);
  }

  private unpark(flowClass: number): void {
    for (const event of this.parked.get(flowClass)?.splice(0).reverse() ?? [])
      event.stage.ready.unshift(event);
  }

  private isFenced({ hash }: Event): boolean {
    return this.isBorrowed(classOf(hash), (word) => mayHold(word, hash));
  }

  private isBorrowed(flowClass: number, counts = (word: number): boolean => word !== 0): boolean {
    const { control, layout } = this.scheduler;
    for (let peer = 0; peer < layout.workers; peer++) {
      const word = layout.loansWord(this.post.worker, peer) + at.BORROWED + flowClass;
      if (counts(atomics.load(control, word)) && this.post.epochOf(peer) > NONE) return true;
    }
    return false;
  }
}
