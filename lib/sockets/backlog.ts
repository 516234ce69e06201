// What one receiver has received and the scheduler has had no room for. Each flow has a lane of its own, and
// the lanes take turns, so a flow that is stuck holds up no other.

import { type Linked, List } from '../containers/list.js';
import { Queue } from '../containers/queue.js';
import { ALL_IS_FULL, FLOW_IS_FULL, TAKEN } from '../events/local/router.js';
import type { Stage } from '../events/local/stage.js';
import { hashOfFlow } from '../events/shared/flow.js';
import type { Flow } from '../events/shared/types.js';
import { realNow } from '../time/fakes.js';
import type { Contender, Intake } from './intake.js';
import type { Counts } from './transport.js';

class Lane extends Queue<Uint8Array> implements Linked<Lane> {
  readonly flow: Flow;
  readonly onEmpty: (() => void) | undefined;
  previous: Lane | undefined = undefined;
  next: Lane | undefined = undefined;

  constructor(flow: Flow, onEmpty: (() => void) | undefined) {
    super();
    this.flow = flow;
    this.onEmpty = onEmpty;
  }
}

export class Backlog implements Contender {
  readonly weight: number;
  /** How many pieces wait. */
  length = 0;
  private readonly intake: Intake;
  private readonly stage: Stage;
  private readonly counts: Counts;
  private readonly byFlow = new Map<Flow, Lane>();
  private readonly turns = new List<Lane>();
  /** The lanes whose flows have had no room in this round. */
  private readonly stuck: Lane[] = [];
  private waitingSinceMs = 0;
  private waitedMs = 0;

  constructor(intake: Intake, stage: Stage, weight: number, counts: Counts) {
    this.intake = intake;
    this.stage = stage;
    this.weight = weight;
    this.counts = counts;
  }

  has(flow: Flow): boolean {
    return this.length > 0 && this.byFlow.has(flow);
  }

  /** Enqueues a piece if nothing is ahead of it and there is room. Returns whether it did. */
  pass(flow: Flow, bytes: Uint8Array): boolean {
    if (this.has(flow) || this.intake.offerNew(this.stage, hashOfFlow(flow), flow, bytes) !== TAKEN)
      return false;
    this.counts.enqueued++;
    return true;
  }

  /** For a piece that `pass` has refused. `onEmpty` is called once its flow has nothing waiting. */
  keep(flow: Flow, bytes: Uint8Array, onEmpty?: () => void): void {
    let lane = this.byFlow.get(flow);
    if (lane === undefined) {
      lane = new Lane(flow, onEmpty);
      this.byFlow.set(flow, lane);
      this.turns.push(lane);
    }
    lane.push(bytes);
    if (this.length++ === 0) this.waitingSinceMs = realNow();
    this.intake.enter(this);
  }

  /** Drops what a flow has waiting, but for the empty piece that ends it. */
  dropBytesOf(flow: Flow): void {
    const lane = this.byFlow.get(flow);
    while (lane !== undefined && lane.length > 0 && lane.peek().length > 0) {
      this.counts.dropped++;
      this.shift(lane);
    }
  }

  dropAll(): void {
    this.counts.dropped += this.length;
    for (const lane of this.byFlow.values()) while (lane.length > 0) this.shift(lane);
  }

  pausedMs(): number {
    return this.waitedMs + (this.length > 0 ? realNow() - this.waitingSinceMs : 0);
  }

  moveOne(): number {
    for (let lane = this.turns.first; lane !== undefined; lane = this.turns.first) {
      const outcome = this.intake.offer(this.stage, hashOfFlow(lane.flow), lane.flow, lane.peek());
      if (outcome === ALL_IS_FULL) return outcome;
      this.turns.remove(lane);
      if (outcome === TAKEN) {
        this.counts.enqueued++;
        this.turns.push(lane);
        this.shift(lane);
        return outcome;
      }
      this.stuck.push(lane);
    }
    return FLOW_IS_FULL;
  }

  endRound(): void {
    for (const lane of this.stuck.splice(0)) this.turns.push(lane);
  }

  private shift(lane: Lane): void {
    lane.shift();
    if (--this.length === 0) {
      this.waitedMs += realNow() - this.waitingSinceMs;
      this.intake.leave(this);
    }
    if (lane.length > 0) return;
    this.turns.remove(lane);
    this.byFlow.delete(lane.flow);
    lane.onEmpty?.();
  }
}
