// New events that wait for room: sends, and the expiries of delayed events. Each flow has a line of its
// own, and the lines take turns, so a flow that is stuck holds up no other.

import type { TimerData } from '../../base/types.js';
import { type Linked, List } from '../../containers/list.js';
import type { Flow } from '../shared/types.js';
import { ALL_IS_FULL, type Router, TAKEN } from './router.js';
import type { Stage } from './stage.js';

/** An event that has been checked, with its own copy of its data. */
export interface Draft {
  readonly stage: Stage;
  readonly hash: number;
  readonly flow: Flow;
  readonly data: TimerData;
}

export interface Waiter extends Linked<Waiter> {
  readonly draft: Draft;
  /** Asked when its turn comes. */
  isWanted(): boolean;
  /** It has been taken, or was not wanted. */
  onLeft(): void;
}

class Line extends List<Waiter> implements Linked<Line> {
  previous: Line | undefined = undefined;
  next: Line | undefined = undefined;
}

export class Lines {
  private readonly router: Router;
  private readonly byFlow = new Map<Flow, Line>();
  private readonly turns = new List<Line>();
  /** Whether the last refusal of a waiter was for lack of room in the whole scheduler. */
  private isAllFull = false;

  constructor(router: Router) {
    this.router = router;
  }

  isEmpty(): boolean {
    return this.turns.length === 0;
  }

  /** Like the router's `offer`, but those that wait go first. */
  offer(stage: Stage, hash: number, flow: Flow, data: TimerData): number {
    const outcome = this.turns.length === 0 ? TAKEN : this.giveWayTo(flow);
    return outcome === TAKEN ? this.router.offer(stage, hash, flow, data) : outcome;
  }

  /** `refusal` is what `offer` has just said. */
  join(waiter: Waiter, refusal: number): void {
    let line = this.byFlow.get(waiter.draft.flow);
    if (line === undefined) {
      line = new Line();
      this.byFlow.set(waiter.draft.flow, line);
      this.turns.push(line);
    }
    line.push(waiter);
    this.isAllFull = refusal === ALL_IS_FULL;
  }

  leave(waiter: Waiter): void {
    const line = this.byFlow.get(waiter.draft.flow) as Line;
    line.remove(waiter);
    if (line.length > 0) return;
    this.byFlow.delete(waiter.draft.flow);
    this.turns.remove(line);
  }

  /** Gives out what room there is, one event to a line in turn. Returns whether there was any. */
  moveUp(): boolean {
    let hasMoved = false;
    const stuck: Line[] = [];
    this.isAllFull = false;
    while (this.turns.length > 0 && !this.isAllFull) {
      const line = this.turns.first as Line;
      const outcome = this.serve(line);
      hasMoved ||= outcome === TAKEN;
      this.isAllFull = outcome === ALL_IS_FULL;
      if (this.isAllFull || line.length === 0) continue;
      this.turns.remove(line);
      if (outcome === TAKEN) this.turns.push(line);
      else stuck.push(line);
    }
    for (const line of stuck) this.turns.push(line);
    return hasMoved;
  }

  /** Removes all of them, each flow's in order. */
  drain(): Waiter[] {
    this.byFlow.clear();
    return this.turns.drain().flatMap((line) => line.drain());
  }

  private giveWayTo(flow: Flow): number {
    if (this.isAllFull) this.moveUp();
    if (this.isAllFull) return ALL_IS_FULL;
    const line = this.byFlow.get(flow);
    let outcome = TAKEN;
    while (line !== undefined && line.length > 0 && outcome === TAKEN) outcome = this.serve(line);
    return outcome;
  }

  private serve(line: Line): number {
    const waiter = line.first as Waiter;
    const { stage, hash, flow, data } = waiter.draft;
    const outcome = waiter.isWanted() ? this.router.offer(stage, hash, flow, data) : TAKEN;
    if (outcome !== TAKEN) return outcome;
    this.leave(waiter);
    waiter.onLeft();
    return TAKEN;
  }
}
