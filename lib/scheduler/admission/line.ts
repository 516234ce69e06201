// The new events of one producer that wait for room. The events of each flow wait in order, and the flows take turns,
// so a flow that is stuck holds up no other.

import type { TimerData } from '../../util/base/types.js';
import { type Linked, List } from '../../util/containers/list.js';
import type { EventContext } from '../shared/context.js';
import { hashOfFlow } from '../shared/flow.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { type Admission, TAKEN } from './admission.js';
import { Turns, WaitingFlow } from './turns.js';

/** An event that has been checked, and may have to wait. Nobody else may change its data meanwhile. */
export class Waiter implements Linked<Waiter> {
  readonly hash: number;
  tag: number;
  /** The line that the event is in, while it waits. */
  line: WaitingLine | undefined = undefined;
  previous: Waiter | undefined = undefined;
  next: Waiter | undefined = undefined;
  /** Whether a caller awaits the event, and so hears if it is dropped. */
  isAwaited = false;
  /** Is called when an event that has waited is taken or dropped. */
  onLeft: ((wasTaken: boolean) => void) | undefined = undefined;

  constructor(
    readonly spec: QueueSpec,
    readonly flow: Flow,
    readonly data: TimerData,
    tag: number,
  ) {
    this.hash = hashOfFlow(flow);
    this.tag = tag;
  }

  /** Is asked when the event's turn comes. */
  isWanted(): boolean {
    return true;
  }
}

const bytesOf = ({ data }: Waiter): number => (typeof data === 'number' ? 0 : data.length);

class FlowWaiters extends WaitingFlow {
  readonly waiters = new List<Waiter>();

  queue(): QueueSpec {
    return (this.waiters.first as Waiter).spec;
  }

  offerFirst(): number {
    const first = this.waiters.first as Waiter;
    return (first.line as WaitingLine).offerWaiter(first);
  }
}

/** Where a line's events go. */
interface LineOwner extends Pick<Admission, 'offer'> {
  /** Is called when the line has got its first waiter, or lost its last. */
  onChange(): void;
}

export class WaitingLine {
  readonly turns: Turns;
  /** How many events wait, and the length of their data. */
  length = 0;
  bytes = 0;
  private readonly byFlow = new Map<Flow, FlowWaiters>();

  constructor(
    context: EventContext,
    admission: Admission,
    private readonly owner: LineOwner,
  ) {
    this.turns = new Turns(context, admission);
  }

  /** The oldest event that a flow has waiting. */
  firstOf(flow: Flow): Waiter | undefined {
    return this.length === 0 ? undefined : this.byFlow.get(flow)?.waiters.first;
  }

  join(waiter: Waiter): void {
    const waiting = this.byFlow.get(waiter.flow) ?? new FlowWaiters(waiter.hash);
    waiter.line = this;
    waiting.waiters.push(waiter);
    this.bytes += bytesOf(waiter);
    if (this.length++ === 0) this.owner.onChange();
    if (waiting.waiters.length > 1) return;
    this.byFlow.set(waiter.flow, waiting);
    this.turns.add(waiting);
  }

  leave(waiter: Waiter, wasTaken: boolean): void {
    const waiting = this.byFlow.get(waiter.flow) as FlowWaiters;
    const wasFirst = waiting.waiters.first === waiter;
    waiter.line = undefined;
    waiting.waiters.remove(waiter);
    if (waiting.waiters.length === 0) {
      this.byFlow.delete(waiter.flow);
      this.turns.remove(waiting);
    } else if (wasFirst && waiting.queue() !== waiter.spec) {
      // The flow's next event may be for another worker.
      this.turns.add(waiting);
    }
    this.bytes -= bytesOf(waiter);
    if (--this.length === 0) this.owner.onChange();
    waiter.onLeft?.(wasTaken);
  }

  /** Drops all that wait, or all that are chosen, and returns them, each flow's in order. */
  drain(isChosen: (waiter: Waiter) => boolean = () => true): Waiter[] {
    const all: Waiter[] = [];
    for (const { waiters } of this.byFlow.values()) {
      for (let waiter = waiters.first; waiter !== undefined; waiter = waiter.next)
        if (isChosen(waiter)) all.push(waiter);
    }
    for (const waiter of all) this.leave(waiter, false);
    return all;
  }

  /** Lets the waiters for a new event's worker, and those of its flow, go first. Returns TAKEN if none is left. */
  giveWay(spec: QueueSpec, hash: number, flow: Flow): number {
    let outcome = this.turns.giveWay(spec, hash);
    const own = this.byFlow.get(flow);
    while (outcome === TAKEN && own !== undefined && own.waiters.length > 0) outcome = own.offerFirst();
    return outcome;
  }

  offerWaiter(waiter: Waiter): number {
    const { spec, hash, flow, data, tag } = waiter;
    const isWanted = waiter.isWanted();
    const outcome = isWanted ? this.owner.offer(spec, hash, flow, data, tag) : TAKEN;
    if (outcome === TAKEN) this.leave(waiter, isWanted);
    return outcome;
  }
}
