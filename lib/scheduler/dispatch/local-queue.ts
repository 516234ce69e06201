// One queue as one worker sees it: the events that are ready, and the order within each flow.

import { assert } from '../../util/base/assert.js';
import { List } from '../../util/containers/list.js';
import type { EventContext } from '../shared/context.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { type Event, OVER } from './event.js';
import { Fifo } from './fifo.js';
import { FlowRecord, Place } from './flow-record.js';

/** A gate is asked about each own event whose turn has come, and returns true if it has taken the event over. */
type Gate = (event: Event, queue: LocalQueue) => boolean;

/** This stands for no limit, and lets the comparison use small integers. */
const MAX_CONCURRENCY = 2 ** 30 - 1;

export class LocalQueue {
  /** This worker's own events, in the order of their arrival. */
  readonly ready = new Fifo<Event>();
  /** The events of other workers that may run here. Own and borrowed events take turns. */
  readonly borrowed = new Fifo<Event>();
  /** Says whether a borrowed event may begin, when its turn has come. */
  mayBorrowedBegin: (event: Event) => boolean = () => false;
  readonly flows = new Map<Flow, FlowRecord<Event>>();
  /** How many events each flow has waiting on this worker. Undefined unless the queue drops forwards. */
  readonly backlogs = this.spec.whenFull === 'drop' ? new Map<Flow, number>() : undefined;
  /** How many of the queue's handlers are under way here. */
  running = 0;
  /** How many events wait behind others of their flows. */
  blocked = 0;
  /** How many handlers may be under way: the queue's concurrency while it is linked, and otherwise 0. */
  private limit = 0;
  private wasOwnLast = true;
  private places = 0;
  private readonly isExclusive = this.spec.schedule === 'pinned' || this.spec.schedule === 'atomic';
  private gates: readonly Gate[] = [];

  constructor(
    private readonly context: EventContext,
    readonly spec: QueueSpec,
  ) {}

  setLinked(isLinked: boolean): void {
    this.limit = isLinked ? Math.min(this.spec.concurrency, MAX_CONCURRENCY) | 0 : 0;
  }

  isLinked(): boolean {
    return this.limit > 0;
  }

  /** How many more handlers could start now. */
  vacancies(): number {
    return Math.max(this.limit - this.running, 0);
  }

  canRun(): boolean {
    return this.running < this.limit && (this.ready.length > 0 || this.borrowed.length > 0);
  }

  addGate(gate: Gate): void {
    if (!this.gates.includes(gate)) this.gates = [...this.gates, gate];
  }

  removeGate(gate: Gate): void {
    this.gates = this.gates.filter((other) => other !== gate);
  }

  /** Returns false, and counts nothing, if the event may be dropped and its flow is full. */
  joinBacklog({ flow }: Event, mayDrop: boolean): boolean {
    const waiting = this.backlogs?.get(flow) ?? 0;
    if (mayDrop && waiting >= this.context.scheduler.maxFlowEvents) return false;
    this.backlogs?.set(flow, waiting + 1);
    return true;
  }

  leaveBacklog({ flow }: Event): void {
    const waiting = this.backlogs?.get(flow) ?? 0;
    if (waiting > 1) this.backlogs?.set(flow, waiting - 1);
    else this.backlogs?.delete(flow);
  }

  /** Takes the next event. Returns undefined if the event has to wait, or is not wanted any more. */
  take(): Event | undefined {
    return this.borrowed.length > 0 ? this.takeInTurn() : this.takeOwn();
  }

  /** Like `take`, but only among this worker's own events. */
  takeOwn(): Event | undefined {
    const event = this.ready.shift();
    return this.flows.size === 0 && this.gates.length === 0 && event.phase !== OVER
      ? event
      : this.admit(event);
  }

  /** Makes an event that has been taken keep its place in its flow until `leave`. */
  hold(event: Event): void {
    if (this.spec.schedule !== 'parallel' && !event.isBorrowed) this.recordOf(event);
  }

  /** Returns the record of the flow of an event that has been taken, and makes the record if there is none. */
  recordOf(event: Event): FlowRecord<Event> {
    if (event.record !== undefined) return event.record;
    const record = this.addRecord(event.flow);
    this.join(event, record);
    return record;
  }

  addRecord(flow: Flow): FlowRecord<Event> {
    DEV: assert(!this.flows.has(flow), 'a flow has one record');
    const record = new FlowRecord<Event>(this.spec, flow);
    this.flows.set(flow, record);
    this.countRecord(flow, 1);
    return record;
  }

  /** Ends an event's place in its flow, and passes on the forwards whose turn has thereby come. */
  leave(event: Event): void {
    const { record } = event;
    if (record === undefined) return;
    DEV: assert(!this.isExclusive || record.holder === event, 'only its holder passes a flow on');
    if (this.isExclusive) this.passTurn(record);
    else this.leaveOrder(event, record);
  }

  /** Removes this worker's own events that have not begun, each flow's in order. */
  takeWaiting(): Event[] {
    const ready = this.ready.drain();
    const blocked = [...this.flows.values()].flatMap(({ behind }) => behind?.drain() ?? []);
    // An event that has its flow's turn is older than those behind it, and the rest are newer.
    const [first, rest] = [ready.filter(({ record }) => record), ready.filter(({ record }) => !record)];
    // Events that were lent come back in any order.
    first.sort((a, b) => (a.place?.number ?? 0) - (b.place?.number ?? 0));
    this.blocked = 0;
    return [...first, ...blocked, ...rest];
  }

  forgetIfUnused(record: FlowRecord<Event>): void {
    if (record.isUnused() && this.flows.delete(record.flow)) this.countRecord(record.flow, -1);
  }

  private countRecord(flow: Flow, change: number): void {
    if (this.spec.schedule === 'pinned') this.context.counters.countState(flow, change);
  }

  private takeInTurn(): Event | undefined {
    this.wasOwnLast = !this.wasOwnLast && this.ready.length > 0;
    if (this.wasOwnLast) return this.takeOwn();
    const event = this.borrowed.shift();
    return this.mayBorrowedBegin(event) ? event : undefined;
  }

  private admit(event: Event): Event | undefined {
    if (event.phase === OVER) return void (event.record && this.passTurn(event.record));
    const record = event.record === undefined ? this.flows.get(event.flow) : undefined;
    if (record?.holder !== undefined) {
      record.behind ??= new Fifo();
      record.behind.push(event);
      this.blocked++;
      return undefined;
    }
    if (record !== undefined) this.join(event, record);
    return this.gates.some((gate) => gate(event, this)) ? undefined : event;
  }

  private join(event: Event, record: FlowRecord<Event>): void {
    event.record = record;
    if (this.isExclusive) {
      record.holder = event;
    } else {
      event.place = new Place(this.places++);
      record.places ??= new List();
      record.places.push(event.place);
    }
  }

  private passTurn(record: FlowRecord<Event>): void {
    const next = record.behind?.length ? record.behind.shift() : undefined;
    record.holder = next;
    if (next === undefined) {
      record.behind = undefined;
      this.forgetIfUnused(record);
    } else {
      // The next event goes to the front, since it is older than all that are ready.
      next.record = record;
      this.blocked--;
      this.ready.unshift(next);
    }
  }

  private leaveOrder(event: Event, record: FlowRecord<Event>): void {
    const places = record.places as List<Place>;
    const place = event.place as Place;
    place.isOver = true;
    if (place.held === undefined) places.remove(place);
    for (let first = places.first; first !== undefined; first = places.first) {
      for (const release of first.held ?? []) release();
      first.held = undefined;
      if (!first.isOver) return;
      places.remove(first);
    }
    this.forgetIfUnused(record);
  }
}
