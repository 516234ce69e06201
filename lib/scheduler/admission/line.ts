// The new events of one producer that wait for room. The events of each flow wait in order, and the flows take turns,
// so a flow that is stuck holds up no other. A flow is tried only if the room that it lacked may be back.
//
// Flows wait by destination, so a full worker costs one try in a round however many wait for it. A flow that has
// used up its own room is parked, and costs nothing until its bucket shows up in a log of freed room.

import type { TimerData } from '../../util/base/types.js';
import { type Linked, List } from '../../util/containers/list.js';
import { hasHomes } from '../dispatch/router.js';
import { hashOfFlow, homeOf } from '../shared/flow.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { type Admission, ALL_IS_FULL, FLOW_IS_FULL, TAKEN, WORKER_IS_FULL } from './admission.js';
import { FreedRoom } from './freed-room.js';

/** An event that has been checked, and may have to wait. Nobody else may change its data meanwhile. */
export class Waiter implements Linked<Waiter> {
  readonly hash = hashOfFlow(this.flow);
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
    public tag: number,
  ) {}

  /** Is asked when the event's turn comes. */
  isWanted(): boolean {
    return true;
  }
}

/** The events of one flow that wait, oldest first. A flow leaves its line with its last event. */
class WaitingFlow extends List<Waiter> implements Linked<WaitingFlow> {
  /** The list that the flow waits in. */
  list: KeyedList | undefined = undefined;
  previous: WaitingFlow | undefined = undefined;
  next: WaitingFlow | undefined = undefined;
}

/** A list that is in its map for as long as it is not empty. */
class KeyedList extends List<WaitingFlow> {
  /** The last round in which the list's destination was full. */
  fullRound = -1;

  constructor(
    readonly map: Map<number, KeyedList>,
    readonly key: number,
  ) {
    super();
  }
}

const bytesOf = ({ data }: Waiter): number => (typeof data === 'number' ? 0 : data.length);

/** A destination is a worker, or a queue that chooses a worker anew for each event. */
const destinationOf = (spec: QueueSpec, hash: number): number =>
  hasHomes(spec) ? homeOf(spec.workers, hash) : ~spec.number;

export class WaitingLine {
  /** How many events wait, and the length of their data. */
  length = 0;
  bytes = 0;
  private readonly byFlow = new Map<Flow, WaitingFlow>();
  /** The waiting flows by their destinations, in the order of their turns. */
  private readonly byDestination = new Map<number, KeyedList>();
  private readonly parkedByBucket = new Map<number, KeyedList>();
  /** Set while flows are parked. */
  private freed: FreedRoom | undefined = undefined;
  private round = 0;

  constructor(
    private readonly admission: Admission,
    /** Where the line's events go. */
    private readonly exit: Pick<Admission, 'offer'>,
    /** Is called when the line has got its first waiter, or lost its last. */
    private readonly onChange: () => void,
  ) {}

  /** The oldest event that a flow has waiting. */
  firstOf(flow: Flow): Waiter | undefined {
    return this.length === 0 ? undefined : this.byFlow.get(flow)?.first;
  }

  join(waiter: Waiter): void {
    const flow = this.byFlow.get(waiter.flow) ?? new WaitingFlow();
    waiter.line = this;
    flow.push(waiter);
    this.bytes += bytesOf(waiter);
    if (this.length++ === 0) this.onChange();
    if (flow.length > 1) return;
    this.byFlow.set(waiter.flow, flow);
    this.putLast(flow);
  }

  leave(waiter: Waiter, wasTaken: boolean): void {
    const flow = this.byFlow.get(waiter.flow) as WaitingFlow;
    const wasFirst = flow.first === waiter;
    waiter.line = undefined;
    flow.remove(waiter);
    if (flow.first === undefined) {
      this.byFlow.delete(waiter.flow);
      this.unlist(flow);
    } else if (wasFirst && flow.first.spec !== waiter.spec) {
      // The flow's next event may be for another worker.
      this.putLast(flow);
    }
    this.bytes -= bytesOf(waiter);
    if (--this.length === 0) this.onChange();
    waiter.onLeft?.(wasTaken);
  }

  /** Drops all that wait, or all that are chosen, and returns them, each flow's in order. */
  drain(isChosen: (waiter: Waiter) => boolean = () => true): Waiter[] {
    const all = [...this.byFlow.values()].flatMap((flow) => flow.toArray()).filter(isChosen);
    for (const waiter of all) this.leave(waiter, false);
    return all;
  }

  /** There may be new room, so every destination gets another try. */
  beginRound(): void {
    this.round++;
    if (this.parkedByBucket.size > 0 && this.freed?.read(this.wake)) return;
    this.freed = undefined;
    for (const bucket of this.parkedByBucket.keys()) this.wake(bucket);
  }

  /** Moves one event in. Returns TAKEN, ALL_IS_FULL, or else WORKER_IS_FULL if no flow has room in this round. */
  moveOne(): number {
    for (const list of this.byDestination.values()) {
      const outcome = list.fullRound === this.round ? WORKER_IS_FULL : this.moveOneOf(list);
      if (outcome === TAKEN || outcome === ALL_IS_FULL) return outcome;
    }
    return WORKER_IS_FULL;
  }

  /** Lets the waiters for a new event's worker, and those of its flow, go first. Returns TAKEN if none is left. */
  giveWay(spec: QueueSpec, hash: number, flow: Flow): number {
    const destination = destinationOf(spec, hash);
    while (this.byDestination.has(destination)) {
      const outcome = this.moveOneOf(this.byDestination.get(destination) as KeyedList);
      if (outcome !== TAKEN && outcome !== FLOW_IS_FULL) return outcome;
    }
    const own = this.byFlow.get(flow);
    let outcome = TAKEN;
    while (outcome === TAKEN && own?.first !== undefined) outcome = this.offer(own.first);
    return outcome;
  }

  private offer(waiter: Waiter): number {
    const { spec, hash, flow, data, tag } = waiter;
    const isWanted = waiter.isWanted();
    const outcome = isWanted ? this.exit.offer(spec, hash, flow, data, tag) : TAKEN;
    if (outcome === TAKEN) this.leave(waiter, isWanted);
    return outcome;
  }

  /** Returns FLOW_IS_FULL if all the flows of the list are parked now. */
  private moveOneOf(list: KeyedList): number {
    for (let flow = list.first; flow !== undefined; flow = list.first) {
      const waiter = flow.first as Waiter;
      const outcome = this.offer(waiter);
      if (outcome === FLOW_IS_FULL) {
        this.park(flow, waiter.hash);
        continue;
      }
      if (outcome === WORKER_IS_FULL) list.fullRound = this.round;
      if (outcome !== TAKEN) return outcome;
      if (flow.list !== undefined) this.putLast(flow);
      if (list.length > 0 && list.map.size > 1 && list.map.delete(list.key)) list.map.set(list.key, list);
      return TAKEN;
    }
    return FLOW_IS_FULL;
  }

  private park(flow: WaitingFlow, hash: number): void {
    const { context } = this.admission;
    const bucket = hash >>> context.scheduler.layout.bucketShift;
    if (this.freed === undefined) {
      this.freed = new FreedRoom(context);
      // Room that has come back since the refusal is logged before the point from which `freed` reads.
      if (this.admission.hasRoomIn(bucket)) return;
    }
    this.moveTo(flow, this.parkedByBucket, bucket);
  }

  private readonly wake = (bucket: number): void => {
    const list = this.parkedByBucket.get(bucket);
    while (list?.first !== undefined) this.putLast(list.first);
  };

  /** Puts a flow last in turn. The flow may be waiting already. */
  private putLast(flow: WaitingFlow): void {
    const { spec, hash } = flow.first as Waiter;
    this.moveTo(flow, this.byDestination, destinationOf(spec, hash));
  }

  private moveTo(flow: WaitingFlow, map: Map<number, KeyedList>, key: number): void {
    this.unlist(flow);
    flow.list = map.get(key) ?? new KeyedList(map, key);
    flow.list.push(flow);
    map.set(key, flow.list);
  }

  private unlist(flow: WaitingFlow): void {
    const { list } = flow;
    flow.list = undefined;
    list?.remove(flow);
    if (list?.length === 0) list.map.delete(list.key);
  }
}
