// Whose turn it is, among flows that wait for room. A flow is tried only if the room that it lacked may be back.
//
// Flows wait by destination, so a full worker costs one try in a round however many wait for it. A flow that has
// used up its own room is parked, and costs nothing until its bucket shows up in a log of freed room.

import { type Linked, List } from '../../util/containers/list.js';
import { hasHomes } from '../dispatch/router.js';
import type { EventContext } from '../shared/context.js';
import { homeOf } from '../shared/flow.js';
import type { QueueSpec } from '../shared/scheduler.js';
import { type Admission, ALL_IS_FULL, FLOW_IS_FULL, TAKEN, WORKER_IS_FULL } from './admission.js';
import { FreedRoom } from './freed-room.js';

/** The events of one flow that wait for room. */
export abstract class WaitingFlow implements Linked<WaitingFlow> {
  /** The list that the flow waits in. */
  list: KeyedList | undefined = undefined;
  previous: WaitingFlow | undefined = undefined;
  next: WaitingFlow | undefined = undefined;

  constructor(readonly hash: number) {}

  /** The queue of the flow's first event. */
  abstract queue(): QueueSpec;
  /** Offers the flow's first event, and returns the outcome. A flow must leave its turns with its last event. */
  abstract offerFirst(): number;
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

export class Turns {
  /** The waiting flows by their destinations, in the order of their turns. */
  private readonly byDestination = new Map<number, KeyedList>();
  private readonly parkedByBucket = new Map<number, KeyedList>();
  /** Set while flows are parked. */
  private freed: FreedRoom | undefined = undefined;
  private round = 0;

  constructor(
    private readonly context: EventContext,
    private readonly admission: Admission,
  ) {}

  /** Puts a flow last in turn. The flow may be waiting already. */
  add(flow: WaitingFlow): void {
    const destination = this.destinationOf(flow.queue(), flow.hash);
    this.moveTo(flow, this.byDestination, destination);
  }

  remove(flow: WaitingFlow): void {
    const { list } = flow;
    flow.list = undefined;
    list?.remove(flow);
    if (list?.length === 0) list.map.delete(list.key);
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

  /** Lets the flows that wait for the same worker go ahead of a new event. Returns TAKEN if none is left. */
  giveWay(spec: QueueSpec, hash: number): number {
    for (;;) {
      const list = this.byDestination.get(this.destinationOf(spec, hash));
      const outcome = list === undefined ? undefined : this.moveOneOf(list);
      if (outcome !== TAKEN && outcome !== FLOW_IS_FULL) return outcome ?? TAKEN;
    }
  }

  /** Returns FLOW_IS_FULL if all the flows of the list are parked now. */
  private moveOneOf(list: KeyedList): number {
    for (let flow = list.first; flow !== undefined; flow = list.first) {
      const outcome = flow.offerFirst();
      if (outcome === FLOW_IS_FULL) {
        this.park(flow);
        continue;
      }
      if (outcome === WORKER_IS_FULL) list.fullRound = this.round;
      if (outcome !== TAKEN) return outcome;
      if (flow.list !== undefined) this.add(flow);
      if (list.length > 0 && list.map.size > 1 && list.map.delete(list.key)) list.map.set(list.key, list);
      return TAKEN;
    }
    return FLOW_IS_FULL;
  }

  private park(flow: WaitingFlow): void {
    const bucket = flow.hash >>> this.context.scheduler.layout.bucketShift;
    if (this.freed === undefined) {
      this.freed = new FreedRoom(this.context);
      // Room that has come back since the refusal is logged before the point from which `freed` reads.
      if (this.admission.hasRoomIn(bucket)) return;
    }
    this.moveTo(flow, this.parkedByBucket, bucket);
  }

  private readonly wake = (bucket: number): void => {
    const list = this.parkedByBucket.get(bucket);
    while (list?.first !== undefined) this.add(list.first);
  };

  /** A destination is a worker, or a queue that chooses a worker anew for each event. */
  private destinationOf(spec: QueueSpec, hash: number): number {
    return hasHomes(spec) ? homeOf(spec.workers, hash) : ~spec.number;
  }

  private moveTo(flow: WaitingFlow, map: Map<number, KeyedList>, key: number): void {
    this.remove(flow);
    flow.list = map.get(key) ?? new KeyedList(map, key);
    flow.list.push(flow);
    map.set(key, flow.list);
  }
}
